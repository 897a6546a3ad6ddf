import numpy as np
import pytest

from streetroute import InputError, StreetrouteWarning
from streetroute.io.traffic_table import read_hours


def read(folder, header, *rows, hours=range(24)):
    lines = [header, *(row.format(hour) for row in rows for hour in hours)]
    (folder / "hours.csv").write_text("\n".join(lines) + "\n")
    return read_hours(folder / "hours.csv").reshape(7, 24)


@pytest.mark.parametrize(
    ("table", "days"),
    [
        (("hour,factor", "{},1.5E+00"), [1.5] * 7),
        (("Time;Weekdays;Weekend", "{:02}:00;1,5;2"), [1.5] * 5 + [2] * 2),
        (("hour,factor", "{0}:00-{0}:59,2"), [2] * 7),
        (("hour,factor,Fri", "{},2,3"), [2, 2, 2, 2, 3, 2, 2]),
        (("day,hour,factor", "Sunday,{},4", "weekday,{},2", "sat,{},3"), [2] * 5 + [3, 4]),
    ],
)
def test_days_are_columns_or_rows(tmp_path, table, days):
    np.testing.assert_array_equal(read(tmp_path, *table), np.repeat(days, 24).reshape(7, 24))


def test_rows_may_come_in_any_order(tmp_path):
    found = read(tmp_path, "hour,factor", "{0},1.{0:02}", hours=range(23, -1, -1))
    np.testing.assert_allclose(found[3], 1 + np.arange(24) / 100)


@pytest.mark.parametrize(
    ("table", "hours", "cause"),
    [
        (("hour,factor", "{},2"), range(22), "lacks 22, 23"),
        (("hour,factor", "{},2"), range(1, 25), "row 25, column hour: '24' is not a whole hour"),
        (("hour,factor", "{},2"), [*range(24), 5], "row 26, column hour: the hour 5 is repeated"),
        (("hour,factor", "{}:30,2"), range(24), "row 2, column hour"),
        (("hour,factor", "{},0"), range(24), "row 2, column factor: '0' is not a factor"),
        (("hour,factor", "{},"), range(24), "the value is missing"),
        (("hour,weekday", "{},2"), range(24), "no factors for saturday, sunday"),
        (("hour,speed", "{},2"), range(24), "give the columns hour and factor"),
        (("day,hour,factor", "1,{},2"), range(24), "column day: '1' is not weekday"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, table, hours, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, *table, hours=hours)


def test_shares_of_speed_draw_a_warning(tmp_path):
    with pytest.warns(StreetrouteWarning, match="quicker than free flow"):
        read(tmp_path, "hour,factor", "{},0.6")


def test_factors_may_have_full_width_digits(tmp_path):
    path = tmp_path / "hours.csv"
    path.write_text("hour,factor\n" + "".join(f"{hour},\uff11\uff0e\uff15\n" for hour in range(24)), "utf-8")
    assert read_hours(path).tolist() == [1.5] * 168
