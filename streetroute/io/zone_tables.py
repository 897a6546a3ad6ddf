"""What demand is generated from: tables of zones, of flows between them, and of the hours of a day."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streetroute.io.shapes import holds_shapes, read_shapes
from streetroute.io.tables.columns import Layout, plain, read_layout, recognised
from streetroute.io.tables.sheets import file_sheet
from streetroute.io.tables.table import Table, read_table, warn_of_rows
from streetroute.io.times.time_cells import whole_hour
from streetroute.model.errors import InputError, warn

# The headers that the user gives to meanings with --column. They may be those of several tables.
Named = Mapping[str, str] | None

ZONES = read_layout("zones")
FLOWS = read_layout("flows")
DAY = read_layout("day")
_ENDS = ("origin_zone", "destination_zone")
_TOTAL = re.compile(r"(grand )?totals?:?|sum|all", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Zones:
    """A shapely polygon or point for each zone. `counts` has their "population" and "jobs", where those are given."""

    source: Path
    geometry: np.ndarray
    ids: list[str] | None
    counts: dict[str, np.ndarray]

    def finder(self) -> Callable[[str], int]:
        """Gives the number of the zone with an id, or -1. An id's loose form matches too, if no other id has it."""
        if self.ids is None:
            raise InputError(f"{self.source}: no column for the zones' ids. Name it with --column zone_id=HEADER")
        exact = {name: number for number, name in enumerate(self.ids) if name}
        loose: dict[str, int] = {}
        for name, number in exact.items():
            loose[_loosely(name)] = -1 if _loosely(name) in loose else number
        return lambda name: exact.get(name, loose.get(_loosely(name), -1))

    def listed(self, numbers: np.ndarray) -> str:
        """Some zones' names, for a message."""
        return _listed([self.ids[number] if self.ids else f"zone {number + 1}" for number in numbers])


class Flows(NamedTuple):
    """`pairs` holds the numbers of the two zones of each flow."""

    source: Path
    pairs: np.ndarray
    counts: np.ndarray


def _loosely(name: str) -> str:
    """A form that spreadsheets do not change: they turn 007 into 7 or 7.0."""
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", name).casefold()


def _own(named: Named, layout: Layout) -> dict[str, str]:
    return {meaning: header for meaning, header in (named or {}).items() if meaning in layout.spellings}


def read_zones(path: Path, *, named: Named = None, encoding: str | None = None) -> Zones:
    """From a GIS file, or from a table of centres or of WKT."""
    import shapely

    named = _own(named, ZONES)
    table, geometry = _from_shapes(path, named) if holds_shapes(path) else _from_table(path, named, encoding)
    for index in np.flatnonzero(shapely.get_dimensions(geometry) == 1).tolist():
        table.fault(index, "geometry", "a zone is a polygon or a point, and this is a line")
    is_polygon = shapely.area(geometry) > 0
    geometry = np.where(is_polygon, geometry, shapely.centroid(geometry))
    counts: dict[str, np.ndarray] = {
        name: _amounts(table, name) for name in ("population", "jobs") if name in table.cells
    }
    ids = [name or "" for name in table.parsed("zone_id", str)]
    first_with: dict[str, int] = {}
    for index, name in enumerate(ids):
        if name and (first := first_with.setdefault(name, index)) != index:
            # Some files have a row for each island of a zone. Counts on such rows could be parts or repeats.
            if not counts and is_polygon[index] and geometry[first]:
                geometry[first] = geometry[index] = geometry[first].union(geometry[index])
            else:
                table.fault(index, "zone_id", f"the id {name[:60]!r} is repeated from row {table.numbers[first]}")
    table.refuse_faults()
    return Zones(path, geometry, ids if "zone_id" in table.cells else None, counts)


def _from_shapes(path: Path, named: dict[str, str]) -> tuple[Table, np.ndarray]:
    geometry, frame = read_shapes(path, lambda layer: 1 + recognised(layer.columns.astype(str), ZONES, named))
    if not any(geometry):
        raise InputError(f"{path}: holds no shapes")
    # The shapes win over coordinates in columns, and this column keeps a row with no other cell from being skipped.
    named = named | {"lon": "", "lat": "", "geometry": "geometry"}
    return read_table(frame.assign(geometry="drawn"), ZONES, named=named, name=str(path)), geometry


def _from_table(path: Path, named: dict[str, str], encoding: str | None) -> tuple[Table, np.ndarray]:
    import shapely

    def from_wkt(text: str) -> Any:
        if (shape := shapely.from_wkt(text, on_invalid="ignore")) is None:
            raise ValueError("is not a shape in WKT")
        return shapely.make_valid(shape)

    table = read_table(path, ZONES, named=named, encoding=encoding)
    if table.cells.keys() >= {"lon", "lat"}:
        geometry = shapely.points(np.nan_to_num(table.coordinates("lon", "lat")))
    elif "geometry" in table.cells:
        geometry = np.array(table.parsed("geometry", from_wkt, required=True))
    else:
        raise InputError(f"{path}: no columns for lon and lat. Name them with --column lon=HEADER --column lat=HEADER")
    if (np.abs(shapely.get_coordinates(geometry)) > 180).any():
        raise InputError(
            f"{path}: the coordinates look projected, and a table cannot say in which projection (CRS); "
            "give longitude and latitude, or a GeoPackage"
        )
    return table, geometry


def _amounts(table: Table, meaning: str) -> np.ndarray:
    """Numbers that are not negative, with or without a per cent sign. A blank counts as 0, with a warning."""

    def amount(text: str) -> float:
        if (number := table.amount(text.rstrip("% \xa0"))) > 1e12:
            raise ValueError("is over a million million")
        return number

    cells = {cell.rstrip("% \xa0") for cell in table.parsed(meaning, str) if cell}
    if any(re.fullmatch(r"0,\d+|[\d.\s]+,(\d\d?|\d{4,})", cell) for cell in cells):
        table.decimal_comma = True
    dotted = [cell for cell in cells if "." in cell]
    may_be_thousands = all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in dotted)
    if not table.decimal_comma and 0 < len(dotted) < len(cells) and may_be_thousands:
        raise InputError(
            f"{table.source}: {min(dotted)} may be thousands or a decimal; remove the points if they mark thousands, "
            "or else add a 0 at the end"
        )
    values = table.floats(meaning, amount)
    table.warn_of(np.isnan(values), f"a blank in {table.headers[meaning]} is read as 0")
    return np.nan_to_num(values)


def read_flows(path: Path, zones: Zones, *, named: Named = None, encoding: str | None = None) -> Flows:
    """A row for each flow, or a matrix with the origins down its side and the destinations along its top."""
    named = _own(named, FLOWS)
    matrix = None if named else _matrix(path, zones, encoding)
    table = matrix or read_table(path, FLOWS, named=named, encoding=encoding)
    pairs = np.transpose([table.parsed(end, zones.finder(), required=True) for end in _ENDS])
    counts = _amounts(table, "count")
    table.refuse_faults()
    if not counts.any():
        raise InputError(f"{path}: every count is 0")
    known = pairs.min(axis=1) >= 0
    if counts[~known].any():
        names = {str(table.cells[_ENDS[end]][row]): None for row, end in np.argwhere(pairs < 0).tolist() if counts[row]}
        unknown = f"unknown zone ids, which {zones.source} does not have: {_listed(list(names))}"
        if not counts[known].any():
            raise InputError(f"{path}: every flow has {unknown}; its ids are {_listed(zones.ids or [])}")
        warn(f"{path}: {left_out(counts, ~known)}, for {unknown}")
    return Flows(path, pairs[known], counts[known])


def _matrix(path: Path, zones: Zones, encoding: str | None) -> Table | None:
    """The cells of a matrix as a table of flows; None if the file is no matrix of these zones."""
    import pandas

    find = zones.finder()

    def count_zones(cells: Sequence[str]) -> int:
        return sum(find(cell) >= 0 for cell in cells)

    with closing(file_sheet(path, lambda cells: recognised(cells, FLOWS, None) + count_zones(cells), encoding)) as rows:
        # Titles above the header have one cell.
        top = list(itertools.dropwhile(lambda row: sum(map(bool, row[1])) < 2, itertools.islice(rows, 50)))
        if not top or any(len(set(map(plain, cells)) & FLOWS.known - {"total", "all"}) > 1 for _, cells in top):
            return None
        header_number, header = top.pop(0)
        origins = {cells[0] for _, cells in top if cells and cells != header} - {""}
        if not count_zones(header[1:]) and origins.isdisjoint(header[1:]):
            return None
        body = {number: cells for number, cells in itertools.chain(top, rows) if any(cells)}
    # The first column that is filled holds the origins. R writes no corner above it.
    side = min((cells.index(next(filter(None, cells))) for cells in body.values()), default=0)
    if header[0] and all(len(cells) == len(header) + 1 for cells in body.values()):
        header.insert(0, "")
    destinations = header[side + 1 :]
    if count_zones(header[side : side + 1]) or len(set(destinations) - {""}) < sum(map(bool, destinations)):
        raise InputError(
            f"{path}, row {header_number}: not a header. A list of flows needs one such as origin,destination,count; "
            "a matrix needs the zones' ids along its top and down its side, each once"
        )
    totals = set(filter(_TOTAL.fullmatch, header + [cells[side] for cells in body.values()])) - set(zones.ids or ())
    short = [number for number, cells in body.items() if len(cells) < len(header)]
    warn_of_rows(str(path), short, "missing cells count as 0")
    flows = [
        (number, cells[side], destination, count)
        for number, cells in body.items()
        if cells != header and cells[side] not in totals
        for destination, count in itertools.zip_longest(destinations, cells[side + 1 :], fillvalue="")
        if count not in ("", "0", "-") and destination not in totals
    ]
    if not flows:
        raise InputError(f"{path}: every count is 0")
    table = read_table(pandas.DataFrame([flow[1:] for flow in flows], columns=FLOWS.required), FLOWS, name=str(path))
    table.where = lambda index, meaning: f"row {flows[index][0]}, column {flows[index][2] or 'with no header'}"  # type: ignore[method-assign]
    return table


def read_day(path: Path, *, named: Named = None, encoding: str | None = None) -> np.ndarray:
    """The weight of each hour from 0 to 23. An hour that is not listed has no trips."""
    named = _own(named, DAY)
    table = read_table(path, DAY, named=named, encoding=encoding)
    hours = table.parsed("hour", whole_hour, required=True)
    shares = _amounts(table, "share")
    # A day has 24 hours, so the first fault lies within 25 rows.
    for index, hour in enumerate(hours[:25]):
        if hour in hours[:index]:
            table.fault(index, "hour", f"the hour {hour} is repeated")
    table.refuse_faults()
    if not shares.any():
        raise InputError(f"{path}: every share is 0")
    header = table.headers["share"]
    if plain(header).startswith("weekday") and "share" not in named:
        warn(f"{path}: the column {header!r} is read; choose another with --column share=HEADER")
    return np.bincount(np.array(hours), shares, 24)


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def left_out(counts: np.ndarray, lost: np.ndarray) -> str:
    """Words for the flows that are marked as `lost`."""
    flows = f"{np.count_nonzero(counts[lost]):,} of {np.count_nonzero(counts):,} flows"
    return f"{flows}, with {percent(counts[lost].sum() / counts.sum())} of the count, are left out"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(repr(name[:40]) for name in names[:5]) + more
