"""A table's column of times as an array, read without a Python call for each row."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.tables.cells import Column, cast, distinct, is_text, plain_numbers, take, text_column, to_numpy
from streetroute.io.tables.table import Table
from streetroute.io.times.time_cells import TimeCell, from_text, is_number

# The fields of a TimeCell, with its kind as one of these numbers.
TIME = np.dtype([("kind", "i1"), ("seconds", "f8"), ("offset_s", "f8"), ("zone", "S4")], align=True)
BLANK, SECONDS, TIME_OF_DAY, DATE = range(4)
_KINDS = ("blank", "seconds", "time of day", "date")
_NO_TIME = (BLANK, np.nan, np.nan, "")
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?$"
_PAST_THE_HOUR = (
    r"^(?P<before>(?:[^:]+[ T])?\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?(?P<after>[ A-Za-z+-].*)?$"
)


class TimeColumn:
    """Arrow converts plain numbers and ISO dates. The other cells are rounded down to the hour, which leaves few
    different `texts` however many rows there are, and `from_text` reads each of those once."""

    def __init__(self, table: Table, meaning: str) -> None:
        self._table = table
        self.meaning = meaning
        self._times = _converted(table, table.cells[meaning])
        self._rows = np.flatnonzero(self._times.kind == BLANK)
        hours, self._past_s = _on_the_hour(take(table.cells[meaning], self._rows))
        self.texts, self._which = distinct(hours)

    def first_row(self, text: str) -> int:
        """The index of the first row that has one of the `texts`."""
        return self._rows[self._which == self.texts.index(text)].item(0)

    def read(self, date_order: str | None) -> np.ndarray:
        """A TIME for each row. A cell that is no time makes its row faulty."""

        def parse(text: str) -> TimeCell:
            return TimeCell("seconds", self._table.amount(text)) if is_number(text) else from_text(text, date_order)

        found: list[tuple] = [_NO_TIME] * len(self.texts)
        for position, text in enumerate(self.texts):
            with suppress(ValueError):
                kind, *fields = parse(text)
                found[position] = (_KINDS.index(kind), *fields)
        times = self._times
        times[self._rows] = np.array(found, TIME)[self._which]
        times.seconds[self._rows] += self._past_s
        # The table tells a blank from a fault, and quotes the cell as it was written.
        self._table.parsed_once(self.meaning, parse, np.flatnonzero(times.kind == BLANK))
        return times


def _converted(table: Table, cells: Column) -> np.recarray:
    """The times that Arrow can convert. The others are blank."""
    times = np.full(len(cells), np.array(_NO_TIME, TIME)).view(np.recarray)
    dates = cast(cells, pa.timestamp("us"), _ISO) if is_text(cells) else cells
    if pa.types.is_timestamp(dates.type) and dates.null_count < len(dates):
        kind, seconds = DATE, to_numpy(dates.cast(pa.int64())) / 1e6
        # Outside the years 1902 to 2199, a date may be a spreadsheet's time of day, or a mistake.
        converted = (seconds > -2.14e9) & (seconds < 7.25e9)
        if dates.type.tz:
            times.offset_s[converted] = _offsets_s(seconds[converted], dates.type.tz)
            seconds += times.offset_s
    elif is_text(cells) and table.decimal_comma:
        return times
    else:
        kind, seconds = SECONDS, plain_numbers(cells)
        converted = seconds >= 0
    times.kind[converted] = kind
    times.seconds[converted] = seconds[converted]
    return times


def _on_the_hour(cells: Column) -> tuple[Column, np.ndarray | float]:
    """Cells with 8:00 in place of 8:15:30, and the seconds that were taken off each."""
    if not is_text(cells):
        return cells, 0.0
    before, minute, second, after = pc.extract_regex(cells, _PAST_THE_HOUR).flatten()
    hours = pc.binary_join_element_wise(before, after, text_column([":00"])[0])
    past_s = 60 * plain_numbers(minute) + plain_numbers(pc.utf8_lpad(second, 1, "0"))
    return pc.coalesce(hours, cells), np.nan_to_num(past_s)


def _offsets_s(utc_s: np.ndarray, zone: str) -> np.ndarray:
    """By pandas, since not every pyarrow knows fixed offsets or, on Windows, any zone."""
    import pandas

    utc = utc_s.astype("datetime64[s]")
    return (pandas.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None) - utc).total_seconds().to_numpy()
