"""A table's column of times as arrays, read without a Python call for each row."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.tables.cells import Column, cast, distinct, is_text, plain_numbers, take, text_column, to_numpy
from streetroute.io.tables.table import Table
from streetroute.io.times.time_cells import TimeCell, from_text, is_number

# The kinds of a TimeCell, as numbers.
BLANK, SECONDS, TIME_OF_DAY, DATE = range(4)
_KINDS = ("blank", "seconds", "time of day", "date")
_FIELDS = np.dtype([("kind", "i1"), ("seconds", "f8"), ("offset_s", "f8"), ("zone", "S4")])
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?$"
_PIECES = (
    r"(?i)^(?P<day>[^:]+[ T])?(?P<minute>\d\d?:\d\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r"(?P<half>\pZ*[ap]\.? ?m\.?)?(?P<zone> *(?:z|utc|[a-z]{2,3}t)?(?:[+-][\d:]+)?)$"
)


class TimeColumn:
    """An array for each field of a TimeCell, which is complete once `read` has been called.

    Arrow converts plain numbers and ISO dates. The other cells are set back to midnight, which leaves few different
    `texts` however many rows there are, and `from_text` reads each of those once.
    """

    def __init__(self, table: Table, meaning: str) -> None:
        self._table = table
        self.meaning = meaning
        self.kind = np.zeros(len(table), np.int8)
        self.seconds, self.offset_s = np.full((2, len(table)), np.nan)
        self.zone = np.zeros(len(table), "S4")
        self._convert(table.cells[meaning])
        self._rows = np.flatnonzero(self.kind == BLANK)
        days, self._since_midnight_s = _at_midnight(take(table.cells[meaning], self._rows))
        self.texts, self._which = distinct(days)

    def _convert(self, cells: Column) -> None:
        dates = cast(cells, pa.timestamp("us"), _ISO) if is_text(cells) else cells
        if pa.types.is_timestamp(dates.type) and dates.null_count < len(dates):
            self.seconds = to_numpy(dates.cast(pa.int64())) / 1e6
            # Outside the years 1902 to 2199, a date may be a spreadsheet's time of day, or a mistake.
            usual = (self.seconds > -2.14e9) & (self.seconds < 7.25e9)
            self.kind[usual] = DATE
            if dates.type.tz:
                self.offset_s[usual] = _offsets_s(self.seconds[usual], dates.type.tz)
                self.seconds += self.offset_s
        elif not (is_text(cells) and self._table.decimal_comma):
            self.seconds = plain_numbers(cells)
            self.kind[self.seconds >= 0] = SECONDS

    def first_row(self, text: str) -> int:
        """The index of the first row that has one of the `texts`."""
        return self._rows[self._which == self.texts.index(text)].item(0)

    def read(self, date_order: str | None) -> None:
        """A cell that is no time makes its row faulty."""

        def parse(text: str) -> TimeCell:
            return TimeCell("seconds", self._table.amount(text)) if is_number(text) else from_text(text, date_order)

        found = _read_each(self.texts, parse)
        for field in found.dtype.names or ():
            getattr(self, field)[self._rows] = found[field][self._which]
        self.seconds[self._rows] += self._since_midnight_s
        unread = np.flatnonzero(np.isnan(self.seconds))
        self.kind[unread] = BLANK
        # The table tells a blank from a fault, and quotes the cell as it was written.
        self._table.parsed_once(self.meaning, parse, unread)


def _read_each(texts: Sequence[str], parse: Callable[[str], TimeCell]) -> np.ndarray:
    """The fields of each text. One that is no time is blank, and its seconds are NaN."""
    found: list[tuple] = [(BLANK, np.nan, np.nan, "")] * len(texts)
    for position, text in enumerate(texts):
        with suppress(ValueError):
            kind, *fields = parse(text)
            found[position] = (_KINDS.index(kind), *fields)
    return np.array(found, _FIELDS)


def _at_midnight(cells: Column) -> tuple[Column, np.ndarray | float]:
    """Cells with 00:00 in place of 8:15:30 PM, and the seconds that were taken off each."""
    if not is_text(cells):
        return cells, 0.0
    day, minute, second, half, zone = pc.extract_regex(cells, _PIECES).flatten()
    midnight, nothing = text_column(["00:00", ""])
    minutes, which = distinct(pc.binary_join_element_wise(minute, half, nothing))
    taken_s = _read_each(minutes, lambda text: from_text(text or "00:00", None))["seconds"][which]
    taken_s += np.nan_to_num(plain_numbers(pc.utf8_lpad(second, 1, "0")))
    return pc.coalesce(pc.binary_join_element_wise(day, zone, midnight), cells), taken_s


def _offsets_s(utc_s: np.ndarray, zone: str) -> np.ndarray:
    """By pandas, since not every pyarrow knows fixed offsets or, on Windows, any zone."""
    import pandas

    utc = utc_s.astype("datetime64[s]")
    return (pandas.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None) - utc).total_seconds().to_numpy()
