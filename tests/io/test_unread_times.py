"""A table whose times stand in a column that was not read is refused."""

import re
from datetime import datetime, time

import pandas
import pytest

import streetroute
from streetroute import InputError, StreetrouteWarning
from streetroute.io.fleet_table import FleetTable
from streetroute.io.tables import header
from streetroute.io.trip_tables import read_trips
from streetroute.model.settings import Settings
from tests.io.sheets import MARCH_14, frame, read, save, with_columns, workbook

NAMED = re.escape("""the column 'Anruf' holds times. Read it with --column request_time="Anruf", or go on""")


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *(("Anruf", cell) for cell in ("08:15", "8:15:30", "8:15 AM", "8h15", "25:30", "2024-03-14 08:15+02:00")),
        *(("Anruf", cell) for cell in ("20240314T061500Z", "14/03/2024 08:15", "3/14/24 8:15 AM", "14.3.2024 8.15")),
        ("Anruf", '"March 14, 2024 at 8:15 AM"'),
        *(("Time of call", cell) for cell in ("1500.5", "1710404100", "1710404100000", "45365.34375", "00:15")),
        ("createdAt", "1710404100"),
        ("Trip time", "08:15"),
        ("Time of travel", "08:15"),
    ],
)
def test_the_column_is_named_and_can_be_waved_off(tmp_path, name, cell):
    content = with_columns(name, cell, "", "n/a")
    with pytest.raises(InputError, match=f'--column request_time="{name}", or .* --column request_time=$'):
        read(tmp_path, content)
    assert [trip.request_s for trip in read(tmp_path, content, column="request_time=").rows] == [None] * 3


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *(("customer", "1710404100"), ("phone", "040-123 4567"), ("phone", "212.555.0147"), ("zip", "02139-4307")),
        *(("fare", "12.50"), ("duration", "12:30"), ("Travel time", "14:05"), ("Kesto", "0:15:00")),
        *(("trip_time", "900"), ("Trip Seconds", "900"), ("ride time", "0:15:00"), ("wait_time_s", "30")),
        *(("born", "1990-03-14T05:00:00Z"), ("Syntynyt", "14.3.1990"), ("on_time", "1"), ("time_zone", "2")),
        *(("time slot id", "17"), ("note", "ring at 8:15")),
    ],
)
def test_other_figures_are_no_times(tmp_path, name, cell):
    assert read(tmp_path, with_columns(name, cell, cell)).unread == (name,)


@pytest.mark.parametrize("cell", [time(8, 15), datetime(2024, 3, 14, 8, 15)])
def test_typed_cells_are_times(tmp_path, cell):
    trips = frame().drop(columns="request_time").assign(Anruf=cell)
    book = workbook(Trips=[list(trips), *trips.astype(object).to_numpy().tolist()])
    for source in (trips, save(tmp_path, trips.to_parquet(), "a.parquet"), save(tmp_path, book, "a.xlsx")):
        with pytest.raises(InputError, match=NAMED):
            read_trips(source, Settings())


def test_a_blank_time_column_is_no_time_and_a_filled_one_is(tmp_path):
    with pytest.raises(InputError, match=NAMED):
        read(tmp_path, with_columns("request_time,Anruf", *[","] * 200, ",08:15"))
    assert read(tmp_path, with_columns("request_time,Anruf", "60,08:15")).unread == ("Anruf",)


def test_every_such_column_is_named(tmp_path):
    with pytest.raises(InputError, match="the columns 'Anruf', 'Ankunft' hold times"):
        read(tmp_path, with_columns("Anruf,Ankunft", "08:15,08:30"))


@pytest.mark.parametrize("dates", ["request_time", "tripdate"])
def test_the_advice_beside_dates_keeps_the_days(tmp_path, dates):
    content = with_columns(f"{dates},kello", "2024-03-14,07:30", "2024-03-15,07:30")
    with pytest.raises(InputError, match=f"'{dates}' has no times of day") as refusal:
        read(tmp_path, content)
    advised = dict(re.findall(r'--column (\w+)="(.*?)"', str(refusal.value)))
    assert [trip.request_s - MARCH_14 for trip in read(tmp_path, content, column=advised).rows] == [27_000, 113_400]


@pytest.mark.parametrize(("header", "days"), [("date", [14]), ("tripdate", [14, 14]), ("request_time", [14, 15])])
def test_dates_with_no_times_anywhere_must_be_confirmed(tmp_path, header, days):
    content = with_columns(header, *(f"2024-03-{day}" for day in days))
    with pytest.raises(InputError, match=f"'{header}' has no times of day, so every ride would be wanted at midnight"):
        read(tmp_path, content)
    rows = read(tmp_path, content, column={"request_time": header}).rows
    assert [trip.request_s - MARCH_14 for trip in rows] == [86_400 * (day - 14) for day in days]


def test_a_misspelt_deadline_is_offered_as_one(tmp_path):
    with pytest.warns(StreetrouteWarning), pytest.raises(InputError, match='--column latest_arrival="latest_arival"'):
        read(tmp_path, with_columns("latest_arival", "08:30"))


@pytest.mark.parametrize("run", [streetroute.plan_routes, streetroute.simulate])
def test_a_table_too_large_to_hold_is_refused_too(helsinki, tmp_path, monkeypatch, run):
    monkeypatch.setattr(header, "MAX_ROWS", 5)
    with pytest.raises(InputError, match=NAMED):
        run(helsinki, save(tmp_path, with_columns("Anruf", *["08:15"] * 20)), vehicles=1)


@pytest.mark.parametrize("shifts", [{"Beginn": "07:30", "Ende": "12:00"}, {"Dienst": "07:30-16:00"}])
def test_a_fleet_whose_shifts_were_not_read(tmp_path, shifts):
    path = save(tmp_path, pandas.DataFrame([{"id": "van", **shifts}]).to_csv(index=False))
    with pytest.raises(InputError, match=f"no shift was read.*'{next(iter(shifts))}'.*shift_start and shift_end"):
        FleetTable(path, Settings())
    assert FleetTable(save(tmp_path, "id,bought\nvan,2021-03-14\n"), Settings()).unread == ["bought"]
