"""What demand is generated from: tables of zones, of flows between them, and of the hours of a day."""

import itertools
import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streetroute.io.shapes import holds_shapes, read_shapes
from streetroute.io.tables.cells import text_of
from streetroute.io.tables.columns import POINTS, Layout, plain, recognised
from streetroute.io.tables.sheets import file_sheet
from streetroute.io.tables.table import Table, read_table, warn_of_rows
from streetroute.io.times.time_cells import from_text, is_number
from streetroute.model.errors import InputError, warn

Named = Mapping[str, str]


def _tiers(*words: str) -> list[set[str]]:
    return [set(tier.split()) for tier in words]


def _flow_end(words: str, others: str) -> list[set[str]]:
    kinds = ("zone", "zoneid", "id", "taz", "code", "geoid", "geocode", "locationid", "tract")
    joined = {name for word in words.split() for kind in kinds for name in (word + kind, kind + word)}
    return [joined, set(words.split()), set(others.split())]


ZONES = Layout(
    {
        "zone_id": _tiers(
            *("zoneid", "locationid", "id", "geoid", "geoid20", "geoid10", "taz tazid", "zonecode code", "zone"),
            *("idhex h3", "zonename", "name"),
        ),
        **{
            axis: [*tiers, {f"{word}{axis}" for word in ("centroid", "centre", "center", "intpt")}]
            for axis, tiers in POINTS.spellings.items()
        },
        "geometry": _tiers("geometry wkt thegeom geom"),
        "population": _tiers("population", "pop totalpopulation totalpop totpop poptotal", "residents inhabitants"),
        "jobs": _tiers("jobs", "totaljobs employment totalemployment emp totemp employees workplaces"),
    }
)
FLOWS = Layout(
    {
        "origin_zone": _flow_end("origin orig from home residence source o h pu", "areaofresidence"),
        "destination_zone": _flow_end("destination dest to work workplace target d w do", "areaofworkplace"),
        "count": _tiers("count counts", "trips flow flows", "commuters workers riders people persons s000", "total all")
        + _tiers("jobs n value volume weight demand"),
    },
    required=("origin_zone", "destination_zone", "count"),
)
DAY = Layout(
    {
        "hour": _tiers("hour hours starthour hourofday", "time start starttime from"),
        "share": _tiers("share shares", "percent pct percentage weight", "trips riders count", "weekday weekdayall"),
    },
    required=("hour", "share"),
)
_TOTAL = re.compile(r"(grand )?totals?:?|sum|all", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Zones:
    """A shapely polygon or point for each zone. `ids`, `population` and `jobs` are None without their column."""

    source: str
    geometry: np.ndarray
    ids: list[str] | None
    population: np.ndarray | None
    jobs: np.ndarray | None

    def find(self, names: Sequence[str]) -> np.ndarray:
        """The number of each named zone, or -1. Spreadsheets turn 007 into 7 or 7.0, so those match it too."""
        exact, loose = self._numbers
        found = {name: exact.get(name, loose.get(_loosely(name), -1)) for name in set(names)}
        return np.array([found[name] for name in names], int)

    @cached_property
    def _numbers(self) -> tuple[dict[str, int], dict[str, int]]:
        if self.ids is None:
            raise InputError(f"{self.source}: no column for the zones' ids. Name it with --column zone_id=HEADER")
        exact, loose = {name: number for number, name in enumerate(self.ids) if name}, dict[str, int]()
        for name, number in exact.items():
            loose[_loosely(name)] = -1 if _loosely(name) in loose else number
        return exact, loose

    def names(self, numbers: np.ndarray) -> list[str]:
        return [self.ids[number] if self.ids else f"zone {number + 1}" for number in numbers.tolist()]


class Flows(NamedTuple):
    """`pairs` holds the numbers of the two zones of each flow."""

    source: str
    pairs: np.ndarray
    counts: np.ndarray


def _loosely(name: str) -> str:
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", name)
    return whole[1] if whole else name.casefold()


def _own(named: Named | None, layout: Layout) -> dict[str, str]:
    return {meaning: header for meaning, header in (named or {}).items() if meaning in layout.spellings}


def read_zones(path: Path, *, named: Named | None = None, encoding: str | None = None) -> Zones:
    """From a GIS file, or from a table of centres or of WKT. `named` may hold other tables' meanings too."""
    named = _own(named, ZONES)
    table, geometry = _drawn(path, named) if holds_shapes(path) else _listed(path, named, encoding)
    population, jobs = (_amounts(table, name) if name in table.cells else None for name in ("population", "jobs"))
    names = [name or "" for name in table.parsed("zone_id", str)] if "zone_id" in table.cells else None
    first_with = dict[str, int]()
    for index, name in enumerate(names or ()):
        if name and (first := first_with.setdefault(name, index)) != index:
            # Some files have a row for each island of a zone. Counts on such rows could be parts or repeats.
            if population is None and jobs is None and geometry[index] and geometry[index].area and geometry[first]:
                geometry[first] = geometry[index] = geometry[first].union(geometry[index])
            else:
                table.fault(index, "zone_id", f"the id {name[:60]!r} is repeated from row {table.numbers[first]}")
    table.refuse_faults()
    return Zones(str(path), geometry, names, population, jobs)


def _drawn(path: Path, named: dict[str, str]) -> tuple[Table, np.ndarray]:
    import shapely

    geometry, frame = read_shapes(path, lambda headers, _: 1 + recognised(headers, ZONES, named))
    # The shapes win over coordinates in columns, and this column keeps a row with no other cell from being skipped.
    frame = frame.drop(columns="geometry", errors="ignore")
    frame.insert(0, "geometry", "drawn")
    table = read_table(frame, ZONES, named={**named, "lon": "", "lat": "", "geometry": "geometry"}, name=str(path))
    if shapely.is_missing(geometry).all():
        raise InputError(f"{path}: holds no shapes")
    return table, _polygons_or_points(table, geometry)


def _listed(path: Path, named: dict[str, str], encoding: str | None) -> tuple[Table, np.ndarray]:
    import shapely

    def from_wkt(text: str) -> Any:
        if (shape := shapely.from_wkt(text, on_invalid="ignore")) is None:
            raise ValueError("is not a shape in WKT")
        return shapely.make_valid(shape)

    table = read_table(path, ZONES, named=named, encoding=encoding)
    if "lon" in table.cells and "lat" in table.cells:
        geometry = shapely.points(np.array([point or (0, 0) for point in table.points("lon", "lat")], float))
    elif "geometry" in table.cells:
        geometry = _polygons_or_points(table, np.array(table.parsed("geometry", from_wkt, required=True), object))
    else:
        raise InputError(f"{path}: no columns for lon and lat. Name them with --column lon=HEADER --column lat=HEADER")
    if np.abs(shapely.get_coordinates(geometry)).max(initial=0) > 180:
        raise InputError(
            f"{path}: the coordinates look projected, and a table cannot say in which projection (CRS); "
            "give longitude and latitude, or a GeoPackage"
        )
    return table, geometry


def _polygons_or_points(table: Table, geometry: np.ndarray) -> np.ndarray:
    import shapely

    for index in np.flatnonzero(shapely.get_dimensions(geometry) == 1).tolist():
        table.fault(index, "geometry", "a zone is a polygon or a point, and this is a line")
    return np.where(shapely.area(geometry) > 0, geometry, shapely.centroid(geometry))


def _amounts(table: Table, meaning: str) -> np.ndarray:
    """Numbers that are not negative. A blank counts as 0, with a warning."""
    cells = {cell.rstrip("% \xa0") for cell in table.parsed(meaning, str) if cell}
    if any(re.fullmatch(r"0,\d+|[\d.\s]+,(\d\d?|\d{4,})", cell) for cell in cells):
        table.decimal_comma = True
    dotted = [cell for cell in cells if "." in cell]
    if not table.decimal_comma and len(dotted) < len(cells) and dotted and all(map(_may_be_thousands, dotted)):
        raise InputError(
            f"{table.source}: {min(dotted)} may be thousands or a decimal; remove the points if they mark thousands, "
            f"or else write it as {min(dotted)}0"
        )
    values = np.array(table.parsed(meaning, lambda text: table.amount(text.rstrip("% \xa0"))), float)
    for index in np.flatnonzero(values > 1e12).tolist():
        table.fault(index, meaning, "the number is over a million million")
    blank = [table.numbers[index] for index in np.flatnonzero(np.isnan(values)).tolist() if index not in table.faults]
    warn_of_rows(table.source, blank, f"a blank in {table.headers[meaning]} is read as 0")
    return np.nan_to_num(values)


def _may_be_thousands(cell: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell))


def read_flows(path: Path, zones: Zones, *, named: Named | None = None, encoding: str | None = None) -> Flows:
    """A row for each flow, or a matrix with the origins down its side and the destinations along its top."""
    named = _own(named, FLOWS)
    matrix = None if named else _matrix(path, zones, encoding)
    table = read_table(path, FLOWS, named=named, encoding=encoding) if matrix is None else matrix
    ends = [[name or "" for name in table.parsed(end, str, required=True)] for end in FLOWS.required[:2]]
    counts = _amounts(table, "count")
    table.refuse_faults()
    if not counts.any():
        raise InputError(f"{path}: every count is 0")
    pairs = np.column_stack([zones.find(names) for names in ends])
    known = (pairs >= 0).all(axis=1)
    if len(lost := np.flatnonzero(~known & (counts > 0))):
        names = list(dict.fromkeys(ends[end][row] for row in lost.tolist() for end in (0, 1) if pairs[row, end] < 0))
        unknown = f"unknown zone ids, which {zones.source} does not have: {listed(names)}"
        if not counts[known].any():
            raise InputError(f"{path}: every flow has {unknown}; its ids are {listed(zones.ids or [])}")
        warn(f"{path}: {left_out(counts, lost)}, for {unknown}")
    return Flows(str(path), pairs[known], counts[known])


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:5]) + (f" and {len(names) - 5:,} more" * (len(names) > 5))


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def left_out(counts: np.ndarray, lost: np.ndarray) -> str:
    flows, share = np.count_nonzero(counts[lost]), counts[lost].sum() / counts.sum()
    return f"{flows:,} of {np.count_nonzero(counts):,} flows, with {percent(share)} of the count, are left out"


def _matrix(path: Path, zones: Zones, encoding: str | None) -> Table | None:
    """The cells of a matrix as a table of flows; None if the file is no matrix of these zones."""
    import pandas

    def score(cells: Sequence[Any]) -> int:
        return recognised(cells, FLOWS, None) + int((zones.find([text_of(cell) for cell in cells]) >= 0).sum())

    with closing(file_sheet(path, score, encoding)) as sheet:
        rows = ((number, [text_of(cell) for cell in cells]) for number, cells in sheet)
        top = list(itertools.islice(rows, 50))
        at = next((at for at, (_, cells) in enumerate(top) if sum(map(bool, cells)) > 1), None)
        if at is None or any(len(set(map(plain, cells)) & FLOWS.known - {"total", "all"}) > 1 for _, cells in top):
            return None
        header = top[at][1]
        origins = {cells[0] for _, cells in top[at + 1 :] if cells and cells[0] and cells != header}
        if (zones.find(header[1:]) < 0).all() and origins.isdisjoint(header[1:]):
            return None
        body = [(number, cells) for number, cells in itertools.chain(top[at + 1 :], rows) if any(cells)]
    # The first column that is filled holds the origins. R writes no corner above it.
    side = min((next(at for at, cell in enumerate(cells) if cell) for _, cells in body), default=0)
    header = ["", *header] if all(len(cells) == len(header) + 1 for _, cells in body) and header[0] else header
    destinations = list(filter(None, header[side + 1 :]))
    if (zones.find(header[side : side + 1]) >= 0).any() or len(set(destinations)) < len(destinations):
        raise InputError(
            f"{path}, row {top[at][0]}: not a header. A list of flows needs one such as origin,destination,count; "
            "a matrix needs the zones' ids along its top and down its side, each once"
        )
    totals = {name for name in (*header, *(cells[side] for _, cells in body)) if _TOTAL.fullmatch(name)}
    totals -= set(zones.ids or ())
    warn_of_rows(str(path), [number for number, cells in body if len(cells) < len(header)], "missing cells count as 0")
    cells = [
        (number, row[side], to, count)
        for number, row in body
        for to, count in itertools.zip_longest(header[side + 1 :], row[side + 1 :], fillvalue="")
        if count not in ("", "0", "-") and row != header and not totals & {row[side], to}
    ]
    if not cells:
        raise InputError(f"{path}: every count is 0")
    frame = pandas.DataFrame([cell[1:] for cell in cells], columns=list(FLOWS.required))
    table = read_table(frame, FLOWS, name=str(path))
    table.where = lambda index, meaning: f"row {cells[index][0]}, column {cells[index][2] or 'with no header'}"  # type: ignore[method-assign]
    return table


def read_day(path: Path, *, named: Named | None = None, encoding: str | None = None) -> np.ndarray:
    """The weight of each hour from 0 to 23. An hour that is not listed has no trips."""
    table = read_table(path, DAY, named=_own(named, DAY), encoding=encoding)
    hours, shares = table.parsed("hour", _hour, required=True), _amounts(table, "share")
    for index, hour in enumerate(hours):
        if hour in hours[: min(index, 100)]:
            table.fault(index, "hour", f"the hour {hour} is repeated")
    table.refuse_faults()
    if not shares.any():
        raise InputError(f"{path}: every share is 0")
    if plain(table.headers["share"]).startswith("weekday") and "share" not in (named or {}):
        warn(f"{path}: the column {table.headers['share']!r} is read; choose another with --column share=HEADER")
    return np.bincount(np.array(hours, int), shares, 24)


def _hour(text: str) -> int:
    """7, 07:00, 7 AM or 07:00-08:00."""
    span = re.fullmatch(r"(\d\d?)(?::00)?\s*(?:-|\u2013|to)\s*(\d\d?)(?::00|(:59))?", text)
    hour: float | None = None
    if span:
        hour = int(span[1]) if (int(span[2]) + bool(span[3]) - int(span[1])) % 24 == 1 else None
    elif is_number(text):
        hour = float(text.replace(",", "."))
    elif (time := from_text(text, None)).kind == "time of day":
        hour = time.seconds / 3_600
    if hour not in range(24):
        raise ValueError("is not a whole hour from 0 to 23")
    return int(hour or 0)
