"""A column of times as arrays. What programs write is converted in bulk, and the rest once for each different cell."""

import functools
import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.tables.cells import (
    cast,
    distinct,
    is_numeric,
    is_text,
    plain_numbers,
    take,
    text_column,
    texts,
    to_numpy,
)
from streetroute.io.tables.table import Table
from streetroute.io.times.time_cells import DAY_S, TimeCell, from_text, is_number

BLANK, SECONDS, TIME_OF_DAY, DATE = range(4)
_KINDS = {"seconds": SECONDS, "time of day": TIME_OF_DAY, "date": DATE}
# The years 1902 to 2199. Outside them a date may be a spreadsheet's time of day, or a mistake.
_USUAL_S = (-2.14e9, 7.25e9)
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?$"
# However many rows there are, few days and minutes are among them.
_PIECES = r"^(?P<day>[^:]+)[ T](?P<minute>\d\d?:\d\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?(?P<rest>[ A-Za-z+-].*)?$"


class TimeColumn:
    """The fields of a TimeCell for each row, once `parse` has been called. Seconds and offsets are NaN where blank."""

    def __init__(self, table: Table, meaning: str) -> None:
        self._table, self.meaning, self._cells = table, meaning, table.cells[meaning]
        self.kind, self.zone = np.zeros(len(table), np.int8), np.zeros(len(table), "S4")
        self.seconds, self.offset_s = np.full((2, len(table)), np.nan)
        self._convert_dates()
        if not self.kind.any() and (is_numeric(self._cells) or not table.decimal_comma):
            self._convert_numbers()
        self._left = np.flatnonzero(self.kind == BLANK)
        left = take(self._cells, self._left) if is_text(self._cells) else pa.nulls(len(self._left), pa.string())
        pieces = pc.extract_regex(left, _PIECES)
        split = to_numpy(pieces.is_valid())
        self._split, self._left, self._pieces = self._left[split], self._left[~split], pieces.drop_null()
        days, self._which_day = distinct(self._pieces.field("day"))
        self._days = [f"{day} 0:00" for day in days]

    def _convert_dates(self) -> None:
        dates = cast(self._cells, pa.timestamp("us"), _ISO) if is_text(self._cells) else self._cells
        if not pa.types.is_timestamp(dates.type):
            return
        seconds = to_numpy(dates.cast(pa.int64())) / 1e6
        usual = (seconds > _USUAL_S[0]) & (seconds < _USUAL_S[1])
        self.kind[usual], self.seconds[usual] = DATE, seconds[usual]
        if dates.type.tz:
            self.offset_s[usual] = _offsets_s(seconds[usual], dates.type.tz)
            self.seconds[usual] += self.offset_s[usual]

    def _convert_numbers(self) -> None:
        numbers = plain_numbers(self._cells)
        self.kind[numbers >= 0], self.seconds[numbers >= 0] = SECONDS, numbers[numbers >= 0]

    def dates(self) -> dict[str, int]:
        """The different cells or days that may have the day or the month first, each with the first row to have it."""
        others, which = distinct(take(self._cells, self._left))
        firsts = [
            rows[np.unique(of, return_index=True)[1]]
            for rows, of in ((self._split, self._which_day), (self._left, which))
        ]
        return dict(zip(self._days + others, np.concatenate(firsts).tolist(), strict=True))

    def text(self, index: int) -> str:
        return texts(self._cells[index : index + 1])[0]

    def parse(self, date_order: str | None) -> None:
        """A cell that is no time makes its row faulty."""
        table, rows, pieces = self._table, self._split, self._pieces
        nothing = text_column([""])[0]
        minutes, which = distinct(pc.binary_join_element_wise(pieces.field("minute"), pieces.field("rest"), nothing))
        self._set(rows, [_piece(text, None, "time of day") for text in minutes], which)
        days = (_piece(text, date_order, "date") for text in self._days)
        self.seconds[rows] += np.array([day.seconds if day else np.nan for day in days])[self._which_day]
        self.seconds[rows] += plain_numbers(pc.utf8_lpad(pieces.field("second"), 1, "0"))
        self.kind[rows] = DATE

        def parse(text: str) -> TimeCell:
            return TimeCell("seconds", table.amount(text)) if is_number(text) else _from_text(text, date_order)

        rows = np.sort(np.append(self._left, rows[np.isnan(self.seconds[rows])]))
        self._set(rows, *table.parsed_once(self.meaning, parse, rows))

    def _set(self, rows: np.ndarray, times: Sequence[TimeCell | None], which: np.ndarray) -> None:
        fields = [(_KINDS[t.kind], t.seconds, t.offset_s, t.zone) if t else (BLANK, math.nan, None, "") for t in times]
        for array, values in zip(
            (self.kind, self.seconds, self.offset_s, self.zone), zip(*fields, strict=True), strict=False
        ):
            array[rows] = np.array(values, array.dtype)[which]


_from_text = functools.lru_cache(maxsize=DAY_S)(from_text)


def _piece(text: str, date_order: str | None, kind: str) -> TimeCell | None:
    with suppress(ValueError):
        if (time := _from_text(text, date_order)).kind == kind:
            return time
    return None


def _offsets_s(utc_s: np.ndarray, zone: str) -> np.ndarray:
    """By pandas, since not every pyarrow knows fixed offsets or, on Windows, any zone."""
    import pandas

    utc = pandas.DatetimeIndex(np.floor(utc_s).astype("datetime64[s]"), tz="UTC")
    return (utc.tz_convert(zone).tz_localize(None) - utc.tz_localize(None)).total_seconds().to_numpy()
