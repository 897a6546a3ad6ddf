"""The one reader of tables: requests, fleets, stop lists and matrix points all come through here."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streetroute.io.tables.cells import Column, distinct, is_text, plain_numbers, take, texts, to_numpy
from streetroute.io.tables.columns import CELL_SPELLINGS, Layout
from streetroute.io.tables.header import FAULT, NUMBER, Block, too_many_rows
from streetroute.io.tables.stream import COUNT, PART, TableStream, open_table
from streetroute.model.errors import InputError, warn

Value = TypeVar("Value")
# As users know a row: 7, or "7 of march.csv" where a zip file holds several tables.
RowNumber = int | str

WARNED_ROWS = 10


class Table:
    """Rows of a stream, with the means to read their cells as values.

    Attributes:
        cells: A pyarrow column for each meaning.
        faults: The first fault that was found in each faulty row, by the row's index.
    """

    def __init__(self, stream: TableStream, blocks: Iterable[Block]) -> None:
        self.block = block = pa.concat_tables(blocks)
        self.source = stream.source
        self.headers = dict(stream.headers)
        self.unread = list(stream.unread)
        self.samples = stream.samples
        self.cells: dict[str, Column] = {meaning: block[meaning].combine_chunks() for meaning in self.headers}
        self._numbers = to_numpy(block[NUMBER])
        self._parts = stream.parts
        self._part_indices = to_numpy(block[PART])
        misshapen = np.flatnonzero(to_numpy(block[FAULT].is_valid())).tolist()
        self.faults: dict[int, str] = {index: f"row {self.number(index)}{block[FAULT][index]}" for index in misshapen}

    def __len__(self) -> int:
        return len(self.block)

    def number(self, index: int) -> RowNumber:
        number = self._numbers.item(index)
        part = self._parts[self._part_indices.item(index)]
        return f"{number} of {part[:200]}" if part else number

    @cached_property
    def numbers(self) -> list[RowNumber]:
        return list(map(self.number, range(len(self)))) if any(self._parts) else self._numbers.tolist()

    @property
    def sound(self) -> np.ndarray:
        """Whether each row is without a fault so far."""
        sound = np.ones(len(self), bool)
        sound[list(self.faults)] = False
        return sound

    def where(self, index: int, meaning: str) -> str:
        return f"row {self.number(index)}, column {self.headers.get(meaning, meaning)}"

    def fault(self, index: int, meaning: str, cause: str) -> None:
        if index not in self.faults:
            self.faults[index] = f"{self.where(index, meaning)}: {cause}"

    def reject(self, marked: np.ndarray, meaning: str, cause: str) -> None:
        """Make the marked rows faulty for their cell of this meaning."""
        rows = np.flatnonzero(marked)
        for index, cell in zip(rows.tolist(), texts(take(self.cells[meaning], rows)), strict=True):
            self.fault(index, meaning, f"{cell[:40]!r} {cause}")

    def warn_of_faults(self, unlisted: int = 0) -> None:
        warn_of_faults(self.source, [self.faults[index] for index in sorted(self.faults)], unlisted)

    def warn_of(self, marked: np.ndarray, what: str) -> None:
        """One warning for all the marked rows that are sound."""
        warn_of_rows(self.source, list(map(self.number, np.flatnonzero(marked & self.sound).tolist())), what)

    def require_a_sound_row(self) -> None:
        if len(self.faults) == len(self):
            raise InputError(f"{self.source}: no row is usable; the first fault is in {self.faults[0]}")

    def refuse_faults(self) -> None:
        if self.faults:
            raise InputError(f"{self.source}, {self.faults[min(self.faults)]}")

    def ids(self, prefix: str = "", *, may_repeat: bool = False) -> list[str]:
        """Ids as typed, or the count from 1 without the column. A row is named for its number where its id is
        blank, or where the row is faulty anyway and another has that id."""
        if "id" not in self.cells:
            return [f"{prefix}{count}" for count in self.block[COUNT].to_pylist()]
        typed = texts(self.cells["id"])
        if all(typed) and len(set(typed)) == len(typed):
            return typed
        ids = list(typed)
        taken: dict[str, int] = {}
        # Sound rows have the first claim to their ids, and rows with a blank id the last.
        for index in sorted(range(len(self)), key=lambda index: (not typed[index], index in self.faults)):
            name = ids[index]
            if name in taken and may_repeat and typed[taken[name]]:
                continue
            if name in taken and index not in self.faults:
                raise InputError(
                    f"{self.source}, {self.where(index, 'id')}: the id {name[:60]!r} is repeated "
                    f"from row {self.numbers[taken[name]]}"
                )
            if not name or name in taken:
                name = f"row-{self.numbers[index]}"
                while name in taken:
                    name += "+"
            ids[index] = name
            taken[name] = index
        return ids

    def parsed(self, meaning: str, parse: Callable[[str], Value], *, required: bool = False) -> list[Value | None]:
        """A column's values, with None for a blank cell. One that `parse` rejects makes its row faulty."""
        values, which = self.parsed_once(meaning, parse, required=required)
        return [values[position] for position in which.tolist()]

    def floats(
        self, meaning: str, parse: Callable[[str], float], rows: np.ndarray | None = None, *, required: bool = False
    ) -> np.ndarray:
        """The same for numbers, in some rows or in all, with NaN for None."""
        values, which = self.parsed_once(meaning, parse, rows, required=required)
        return np.array(values, float)[which]

    def parsed_once(
        self, meaning: str, parse: Callable[[str], Value], rows: np.ndarray | None = None, *, required: bool = False
    ) -> tuple[list[Value | None], np.ndarray]:
        """The values of the different cells in some rows or in all, and which of them each of those rows has."""
        rows = np.arange(len(self)) if rows is None else rows
        if meaning not in self.cells:
            return [None], np.zeros(len(rows), int)
        cells, which = distinct(take(self.cells[meaning], rows))
        values: list[Value | None] = [None] * len(cells)
        causes = {}
        for position, cell in enumerate(cells):
            try:
                if cell.lower() not in CELL_SPELLINGS["blank"]:
                    values[position] = parse(cell)
                elif required:
                    causes[position] = "the value is missing"
            except ValueError as error:
                causes[position] = f"{cell[:40]!r} {error}"
        faulty = np.isin(which, list(causes))
        for index, position in zip(rows[faulty].tolist(), which[faulty].tolist(), strict=True):
            self.fault(index, meaning, causes[position])
        return values, which

    def coordinates(self, lon: str, lat: str, *, required: bool = True) -> np.ndarray:
        """Rows of (lon, lat), NaN where either is blank or faulty."""
        points = np.full((len(self), 2), np.nan, order="F")
        for degrees, axis in zip(points.T, (lon, lat), strict=True):
            if axis in self.cells:
                degrees[:] = plain_numbers(self.cells[axis], decimal_comma=self.decimal_comma)
            unusual = np.isnan(degrees)
            degrees[unusual] = self.floats(axis, _degrees, np.flatnonzero(unusual), required=required)
        blank = np.isnan(points)
        for index in np.flatnonzero(blank[:, 0] != blank[:, 1]).tolist():
            self.fault(index, lon if blank[index, 0] else lat, "the value is missing")
        points[blank.any(axis=1)] = np.nan
        return points

    @cached_property
    def decimal_comma(self) -> bool:
        """Coordinates have decimals and no thousands, so they show what a comma is."""
        columns = [cells[:1000] for meaning, cells in self.cells.items() if meaning.endswith("lat") and is_text(cells)]
        commas, points = (sum(to_numpy(pc.match_substring(cells, mark)).sum() for cells in columns) for mark in ",.")
        return bool(commas > points)

    def amount(self, text: str, units: Mapping[str, float] | None = None) -> float:
        """A number that is not negative, with or without marks between the thousands, and one of these units."""
        scale = 1.0
        if units and (unit := text.lower().lstrip("0123456789.,'\u2019 \xa0\u202f")) in units:
            text = text[: -len(unit)].rstrip()
            scale = units[unit]
        thousands = r"[.'\u2019\s]" if self.decimal_comma else r"[,'\u2019\s]"
        if not text.isdecimal() and re.fullmatch(rf"[1-9]\d{{0,2}}({thousands}\d{{3}})+([.,]\d+)?", text):
            text = re.sub(thousands, "", text)
        if (value := parse_number(text)) < 0:
            raise ValueError("is negative")
        return value * scale

    def count(self, text: str) -> int:
        value = self.amount(text)
        if not value.is_integer() or value > 1e6:
            raise ValueError("is not a whole number up to a million")
        return int(value)

    def count_or_yes(self, text: str) -> int:
        if any(map(str.isdigit, text)):
            return self.count(text)
        if text.lower() in CELL_SPELLINGS["yes"]:
            return 1
        if text.lower() in CELL_SPELLINGS["no"]:
            return 0
        raise ValueError("is not a number, yes or no")


def warn_of_faults(source: str, faults: Sequence[str], unlisted: int = 0) -> None:
    """`unlisted` counts the further faults of a table that was too large to hold."""
    for fault in faults[:WARNED_ROWS]:
        warn(f"{source}, {fault}")
    if (count := len(faults) + unlisted) > WARNED_ROWS:
        warn(f"{source}: {count:,} rows are faulty in all")


def warn_of_rows(source: str, numbers: Sequence[RowNumber], what: str) -> None:
    """One warning for all the rows that share something, if there are any."""
    if numbers:
        warn(f"{source}, row {numbers[0]}{f' and {len(numbers) - 1:,} more' if len(numbers) > 1 else ''}: {what}")


def parse_number(text: str) -> float:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    try:
        # Python would read 1_0 as ten.
        value = float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number") from None
    if not math.isfinite(value):
        raise ValueError("is not a finite number")
    return value


def _degrees(text: str) -> float:
    if text[-1] not in "°NSEW":
        return parse_number(text)
    value = parse_number(text.rstrip("°NSEW "))
    return -abs(value) if text[-1] in "SW" else value


def read_table(
    source: Any,
    layout: Layout,
    *,
    named: Mapping[str, str] | None = None,
    encoding: str | None = None,
    name: str = "the DataFrame",
) -> Table:
    """Read a whole file or DataFrame. `name` is what messages call a DataFrame."""
    with open_table(source, layout, named=named, encoding=encoding, name=name) as stream:
        held, others = stream.head()
        if others is not None:
            raise too_many_rows(stream.source)
        return Table(stream, held)
