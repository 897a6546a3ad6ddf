"""The one reader of tables: requests, fleets, stop lists and matrix points all come through here."""

import itertools
import math
import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from streetroute.formats import sheets
from streetroute.formats.columns import Layout, match_columns, only_units, recognised, unread_columns
from streetroute.formats.sheets import Score, Sheet, text_of
from streetroute.model.errors import InputError, warn
from streetroute.model.trips import Point

Value = TypeVar("Value")

_BLANK = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "\\n"}
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "t", "x", "✓", "✔", "wheelchair", "wc", "ja", "oui", "si", "sí", "sim"), 1),
    **dict.fromkeys(("no", "n", "false", "f", "ambulatory", "nein", "nee", "non", "não"), 0),
}
_TOTALS = {"total", "totals", "grand total", "sum"}
_WARNED_ROWS = 10


@dataclass
class Table:
    """The cells of each meaning as text. `faults` holds the first fault of each faulty row, by its index."""

    source: str
    headers: dict[str, str]
    numbers: list[int]
    cells: dict[str, list[str]]
    faults: dict[int, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.numbers)

    def where(self, index: int, meaning: str) -> str:
        return f"row {self.numbers[index]}, column {self.headers.get(meaning, meaning)}"

    def fault(self, index: int, meaning: str, cause: str) -> None:
        self.faults.setdefault(index, f"{self.where(index, meaning)}: {cause}")

    def warn_of_faults(self) -> None:
        warn_of_faults(self.source, [self.faults[index] for index in sorted(self.faults)])

    def refuse_faults(self) -> None:
        if self.faults:
            raise InputError(f"{self.source}, {self.faults[min(self.faults)]}")

    def ids(self, prefix: str = "", *, may_repeat: bool = False) -> list[str]:
        """Ids as typed, or the count from 1 without the column. A row is named for its number where its id is
        blank, or where the row is faulty anyway and another has that id."""
        if "id" not in self.cells:
            return [f"{prefix}{count}" for count in range(1, len(self) + 1)]
        ids, taken = list(self.cells["id"]), dict[str, int]()
        for index in sorted(range(len(self)), key=lambda index: (index in self.faults) + 2 * (not ids[index])):
            name = ids[index]
            if name in taken and may_repeat and self.cells["id"][taken[name]]:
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
            ids[index], taken[name] = name, index
        return ids

    def parsed(self, meaning: str, parse: Callable[[str], Value], *, required: bool = False) -> list[Value | None]:
        """A column's values, with None for a blank cell. One that `parse` rejects makes its row faulty."""
        values: list[Value | None] = [None] * len(self)
        for index, cell in enumerate(self.cells.get(meaning, ())):
            if len(cell) < 5 and cell.lower() in _BLANK:
                if required:
                    self.fault(index, meaning, "the value is missing")
                continue
            try:
                values[index] = parse(cell)
            except ValueError as error:
                self.fault(index, meaning, f"{cell[:40]!r} {error}")
        return values

    def points(self, lon: str, lat: str, *, required: bool = True) -> list[Point | None]:
        lons, lats = (
            _plain_numbers(self.cells.get(axis, [])) or self.parsed(axis, _degrees, required=required)
            for axis in (lon, lat)
        )
        points: list[Point | None] = []
        for index, (x, y) in enumerate(zip(lons, lats, strict=True)):
            points.append(None if x is None or y is None else (x, y))
            if (x is None) != (y is None):
                self.fault(index, lon if x is None else lat, "the value is missing")
        return points

    @cached_property
    def _thousands(self) -> str:
        """The marks between thousands. Coordinates have decimals and no thousands, so they show what a comma is."""
        cells = [cell for meaning, column in self.cells.items() if meaning.endswith("lat") for cell in column[:1000]]
        decimal_comma = sum("," in cell for cell in cells) > sum("." in cell for cell in cells)
        return r"[.'\u2019\s]" if decimal_comma else r"[,'\u2019\s]"

    def amount(self, text: str, units: Mapping[str, float] | None = None) -> float:
        """A number that is not negative, with or without marks between the thousands, and one of these units."""
        scale = 1.0
        if units and (unit := text.lower().lstrip("0123456789.,'\u2019 \xa0\u202f")) in units:
            text, scale = text[: -len(unit)].rstrip(), units[unit]
        if not text.isdecimal() and re.fullmatch(rf"[1-9]\d{{0,2}}({self._thousands}\d{{3}})+([.,]\d+)?", text):
            text = re.sub(self._thousands, "", text)
        if (value := _number(text)) < 0:
            raise ValueError("is negative")
        return value * scale

    def count(self, text: str) -> int:
        value = self.amount(text)
        if not value.is_integer() or value > 1e6:
            raise ValueError("is not a whole number up to a million")
        return int(value)

    def count_or_yes(self, text: str) -> int:
        if not any(map(str.isdigit, text)) and text.lower() not in _YES_OR_NO:
            raise ValueError("is not a number, yes or no")
        return _YES_OR_NO[text.lower()] if text.lower() in _YES_OR_NO else self.count(text)


def warn_of_faults(source: str, faults: Sequence[str]) -> None:
    for fault in faults[:_WARNED_ROWS]:
        warn(f"{source}, {fault}")
    if len(faults) > _WARNED_ROWS:
        warn(f"{source}: {len(faults):,} rows are faulty in all")


def warn_of_rows(source: str, numbers: Sequence[int], what: str) -> None:
    """One warning for all the rows that share something, if there are any."""
    if numbers:
        warn(f"{source}, row {numbers[0]}{f' and {len(numbers) - 1:,} more' if len(numbers) > 1 else ''}: {what}")


def _number(text: str) -> float:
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


def _plain_numbers(cells: Sequence[str]) -> Sequence[float] | None:
    """The quick way, for a column with nothing unusual in it."""
    with suppress(ValueError):
        values = list(map(float, cells))
        if math.isfinite(sum(values)) and "_" not in "".join(cells):
            return values
    return None


def _degrees(text: str) -> float:
    if text[-1] not in "°NSEW":
        return _number(text)
    value = _number(text.rstrip("°NSEW "))
    return -abs(value) if text[-1] in "SW" else value


def read_table(
    source: Any, layout: Layout, *, named: Mapping[str, str] | None = None, encoding: str | None = None
) -> Table:
    """Read a file or a DataFrame. Title rows above the header, empty rows and repeats of the header are passed over."""

    def score(cells: Sequence[str]) -> int:
        return recognised(cells[: sheets.MAX_COLUMNS], layout, named)

    if isinstance(source, str | os.PathLike):
        name, sheet = str(source), sheets.file_sheet(Path(source), score, encoding)
    elif hasattr(source, "itertuples"):
        name, sheet = "the DataFrame", sheets.frame_sheet(source, "the DataFrame")
    else:
        raise InputError(f"a table is a file name or a pandas DataFrame, not a {type(source).__name__}")
    with closing(sheet):
        headers, below = _find_header(sheet, score, name)
        columns = match_columns(headers, layout, named, name)
        unread = unread_columns(headers, layout, columns, name)
        return replace(_gather(itertools.chain(below, sheet), headers, columns, name), unread=unread)


def _find_header(sheet: Sheet, score: Score, source: str) -> tuple[list[str], list[Any]]:
    """The best header among the first rows, and the rows below it that were read to find it."""
    top, texts = [], []
    for row in itertools.islice(sheet, sheets.HEADER_WITHIN):
        top.append(row)
        texts.append([text_of(cell) for cell in row[1]])
        if any(texts[-1][sheets.MAX_COLUMNS :]):
            raise sheets.too_many_columns(source)
    if not any(map(any, texts)):
        raise InputError(f"{source}: the table is empty")
    # Where nothing is recognised, the fullest row is the one to show in the message.
    merits = [score(cells) for cells in texts]
    merits = merits if any(merits) else [sum(map(bool, cells)) for cells in texts]
    best = merits.index(max(merits))
    below = top[best + 1 :]
    if below and only_units(texts[best + 1]):
        warn(f"{source}, row {below.pop(0)[0]}: passed over as a row of units")
    return texts[best][: sheets.MAX_COLUMNS], below


def _gather(rows: Any, headers: list[str], columns: dict[str, int], source: str) -> Table:
    table = Table(source, {meaning: headers[column] for meaning, column in columns.items()}, [], {})
    names, wanted, width = list(table.headers.values()), list(columns.values()), len(headers)
    kept: list[str] = []
    last: Sequence[Any] = ()
    short_rows = 0
    for number, cells in rows:
        if number > sheets.MAX_ROWS + sheets.HEADER_WITHIN:
            raise sheets.too_many_rows(source)
        length = len(cells)
        picked = [text_of(cells[column]) if column < length else "" for column in wanted]
        if picked == names or not (any(picked) or any(map(text_of, cells))):
            continue
        if length > width and any(map(text_of, cells[width:])):
            table.faults[len(table)] = f"row {number}: it has {length} cells, and the header {width}"
        elif length < width:
            # People who type a table leave out empty cells at a row's end; an export does so only when cut short.
            if isinstance(cells, sheets.Unended) and len(table) and not short_rows:
                table.faults[len(table)] = f"row {number}, column {headers[length - 1]}: the file is cut short here"
            short_rows += 1
        table.numbers.append(number)
        kept += picked
        last = cells
    if next(filter(None, map(text_of, last)), "").lower().rstrip(":") in _TOTALS:
        warn(f"{source}, row {table.numbers.pop()}: passed over as a row of totals")
        table.faults.pop(len(table), None)
        del kept[-len(wanted) :]
    if not table.numbers:
        raise InputError(f"{source}: there is a header, but no rows")
    if len(table) > sheets.MAX_ROWS:
        raise sheets.too_many_rows(source)
    table.cells = {meaning: kept[position :: len(wanted)] for position, meaning in enumerate(columns)}
    return table
