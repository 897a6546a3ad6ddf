"""The one reader of tables: requests, fleets, stop lists and matrix points all come through here."""

import itertools
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from streetroute.formats.columns import Layout, match_columns, recognised
from streetroute.formats.grids import (
    HEADER_WITHIN,
    MAX_COLUMNS,
    MAX_ROWS,
    file_grid,
    frame_grid,
    text_of,
    too_many_rows,
)
from streetroute.model.errors import InputError, warn

_BLANK = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"}
_WARNED_ROWS = 10


@dataclass
class Table:
    """The cells of each meaning as text. `faults` holds the first fault of each faulty row, by its index."""

    source: str
    headers: dict[str, str]
    numbers: list[int]
    cells: dict[str, list[str]]
    faults: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    def fault(self, index: int, meaning: str, cause: str) -> None:
        self.faults.setdefault(
            index, f"row {self.numbers[index]}, column {self.headers.get(meaning, meaning)}: {cause}"
        )

    def warn_of_faults(self) -> None:
        for index in sorted(self.faults)[:_WARNED_ROWS]:
            warn(f"{self.source}, {self.faults[index]}")
        if len(self.faults) > _WARNED_ROWS:
            warn(f"{self.source}: {len(self.faults) - _WARNED_ROWS:,} more rows are faulty")

    def refuse_faults(self) -> None:
        if self.faults:
            raise InputError(f"{self.source}, {self.faults[min(self.faults)]}")

    def ids(self, prefix: str = "") -> list[str]:
        """Ids as typed. Without the column rows are counted from 1, and a blank id is named for its row."""
        if "id" not in self.cells:
            return [f"{prefix}{count}" for count in range(1, len(self) + 1)]
        ids = [cell or f"row-{number}" for cell, number in zip(self.cells["id"], self.numbers, strict=True)]
        seen: dict[str, int] = {}
        for name, number in zip(ids, self.numbers, strict=True):
            if seen.setdefault(name, number) != number:
                raise InputError(
                    f"{self.source}, row {number}, column {self.headers['id']}: the id {name!r} is repeated from row {seen[name]}"
                )
        return ids

    def parsed(self, meaning: str, parse: Callable[[str], Any], *, required: bool = False) -> list[Any]:
        """A column's values, with None for a blank cell. One that `parse` rejects makes its row faulty."""
        values: list[Any] = [None] * len(self)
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

    def points(self, lon: str, lat: str, *, required: bool = True) -> list[tuple[float, float] | None]:
        lons, lats = (self.parsed(axis, degrees, required=required) for axis in (lon, lat))
        for index, pair in enumerate(zip(lons, lats, strict=True)):
            if pair.count(None) == 1:
                self.fault(index, (lon, lat)[pair.index(None)], "the value is missing")
        return [None if None in pair else pair for pair in zip(lons, lats, strict=True)]

    @cached_property
    def _decimal_comma(self) -> bool:
        """Coordinates have decimals and no thousands, so they show what a comma means in this table."""
        cells = [cell for meaning, column in self.cells.items() if meaning.endswith("lat") for cell in column[:100]]
        return sum("," in cell for cell in cells) > sum("." in cell for cell in cells)

    def amount(self, text: str) -> float:
        """A number that is not negative, with or without marks between the thousands."""
        thousands = "." if self._decimal_comma else ","
        if re.fullmatch(rf"[1-9]\d{{0,2}}([{thousands}'\u2019\s]\d{{3}})+([.,]\d+)?", text):
            text = re.sub(rf"[{thousands}'\u2019\s]", "", text)
        value = _number(text)
        if value < 0:
            raise ValueError("is negative")
        return value

    def count(self, text: str) -> int:
        value = self.amount(text)
        if not value.is_integer() or value > 1e6:
            raise ValueError("is not a whole number up to a million")
        return int(value)


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", ".").replace("\u2212", "-").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number") from None
    if not math.isfinite(value):
        raise ValueError("is not a finite number")
    return value


def degrees(text: str) -> float:
    if text[-1] in "°NSEW":
        return _number(text.rstrip("°NSEW ") or "?") * (-1 if text[-1] in "SW" else 1)
    return _number(text)


def read_table(
    source: Any, layout: Layout, *, named: Mapping[str, str] | None = None, encoding: str | None = None
) -> Table:
    """Read a file or a DataFrame. Title rows above the header, and empty rows, are passed over."""
    named = named or {}

    def score(cells: Any) -> int:
        return recognised(cells[:MAX_COLUMNS], layout, named)

    if isinstance(source, str | os.PathLike):
        name, grid = str(source), file_grid(Path(source), score, encoding)
    elif hasattr(source, "itertuples"):
        name, grid = "the DataFrame", frame_grid(source)
    else:
        raise InputError(f"a table is a file name or a DataFrame, not a {type(source).__name__}")
    top = list(itertools.islice(grid.rows, HEADER_WITHIN))
    texts = [[text_of(cell) for cell in cells] for _, cells in top]
    if not any(map(any, texts)):
        raise InputError(f"{name}: the table is empty")
    at = max(range(len(top)), key=lambda index: (score(texts[index]), any(texts[index])))
    headers = texts[at]
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"{name}: more than the limit of {MAX_COLUMNS:,} columns")
    columns = match_columns(headers, layout, named, name)
    if not columns:
        raise InputError(f"{name}: no header is recognised; expected some of {', '.join(layout.spellings)}")
    table = Table(
        name,
        {meaning: headers[column] for meaning, column in columns.items()},
        [],
        {meaning: [] for meaning in columns},
    )
    targets = [(table.cells[meaning].append, column) for meaning, column in columns.items()]
    width = last_width = len(headers)
    for number, cells in itertools.chain(top[at + 1 :], grid.rows):
        if not any(map(text_of, cells)) or (
            isinstance(cells, list) and cells[0] == top[at][1][0] and cells == top[at][1]
        ):
            continue
        if len(table.numbers) == MAX_ROWS:
            raise too_many_rows(name)
        last_width = len(cells)
        if last_width > width and any(map(text_of, cells[width:])):
            table.faults[len(table.numbers)] = f"row {number}: it has {last_width} cells, and the header {width}"
        table.numbers.append(number)
        for append, column in targets:
            append(text_of(cells[column]) if column < last_width else "")
    if not table.numbers:
        raise InputError(f"{name}: there is a header, but no rows")
    if grid.cut_off and last_width < width:
        table.faults[len(table) - 1] = (
            f"row {table.numbers[-1]}: the file ends in the middle of it, before column {headers[last_width]}"
        )
    return table
