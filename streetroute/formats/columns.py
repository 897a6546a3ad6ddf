"""What the headers of a table mean."""

import difflib
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from streetroute.model.errors import InputError, unknown_name, warn

# The headers that GeoJSON's geometries are given. They win over properties of the same meaning.
POINT = ("point lon", "point lat")
LINE_ENDS = (("line start lon", "line start lat"), ("line end lon", "line end lat"))

_ORIGIN = "origin orig pickup pu start from source startstation fromstation pickupcentroid"
_DESTINATION = "destination dest dropoff drop do end to endstation tostation dropoffcentroid"
_AXES = (("lon", "lon lng long longitude", "x"), ("lat", "lat latitude", "y"))
_TIME = "time datetime timestamp at s times"
_UNIT = r"deg(rees)?|°|wgs ?84|m|s|metres|meters|sec(onds)?|hh?:mm(:ss)?"
_NO_PART_OF_A_NAME = re.compile(rf"[(\[]({_UNIT})[)\]]|[\W_]")

Tiers = list[set[str]]


def plain(header: str) -> str:
    """A header without case, spacing, punctuation, or a note on the unit that we expect anyway."""
    return _NO_PART_OF_A_NAME.sub("", header[:200].casefold())


def only_units(cells: Sequence[str]) -> bool:
    """Whether a row holds nothing but dashes and the units that we expect anyway."""
    return any(cells) and all(re.fullmatch(rf"[(\[]?({_UNIT}|-|)[)\]]?", cell.lower()) for cell in cells)


def _words(words: str) -> set[str]:
    return set(words.split())


def _joined(first: str, second: str) -> set[str]:
    return {a + b for a, b in itertools.product(first.split(), second.split())}


def _timed(words: str) -> set[str]:
    return _words(words) | _joined(words, _TIME)


def _point(name: str, words: str, *, initial: str = "", geometry: Sequence[str] = ("", "")) -> dict[str, Tiers]:
    """The two columns of a point. With x and y they rank last, as those are often projected."""
    return {
        f"{name}_{axis}": [
            _words(plain(drawn)),
            _joined(words, spelt) | _joined(spelt, words),
            _joined(initial, spelt) | _joined(words, letter) | _joined(letter, words),
        ]
        for (axis, spelt, letter), drawn in zip(_AXES, geometry, strict=True)
    }


@dataclass(frozen=True)
class Layout:
    """The meanings that one kind of table can have. Each has tiers of spellings: an earlier tier wins, and
    two headers of one tier are a conflict. A header that is near one of the `limits` draws a warning."""

    spellings: Mapping[str, Tiers]
    required: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()

    @cached_property
    def known(self) -> set[str]:
        return set().union(*itertools.chain(*self.spellings.values()))


_WALKS = ("max_walk", "max_walk_pickup", "max_walk_dropoff")
REQUESTS = Layout(
    {
        "id": [{"id"}, _words("requestid"), _words("tripid rideid bookingid"), _words("riderid")],
        **_point("origin", _ORIGIN, initial="o", geometry=LINE_ENDS[0]),
        **_point("destination", _DESTINATION, initial="d", geometry=LINE_ENDS[1]),
        "request_time": [
            _joined("request requested", _TIME),
            _joined("pickup tpeppickup lpeppickup trippickup start started tripstart departure", _TIME),
            _words("time datetime timestamp"),
        ],
        "date": [_words("date"), _words("requestdate"), _joined("pickup start trip service departure", "date")],
        "seats": [_words("seats passengercount passengers partysize pax")],
        **{f"{walk}_m": [{plain(walk)} | _joined(plain(walk), "m metres meters")] for walk in _WALKS},
        "earliest_pickup": [_timed("earliestpickup")],
        "latest_pickup": [_timed("latestpickup")],
        "latest_arrival": [_timed("latestarrival latestdropoff")],
        "max_ride_s": [_timed("maxride") | {"maxrideseconds"}],
    },
    required=("origin_lon", "origin_lat", "destination_lon", "destination_lat"),
    limits=(
        *("request_time", "seats", "passenger_count", "earliest_pickup", "latest_pickup", "latest_arrival"),
        *("max_walk_m", "max_walk_pickup_m", "max_walk_dropoff_m", "max_ride_s"),
    ),
)
POINTS = Layout(
    {
        axis: [{plain(drawn)}, _words(spelt) | _joined("stop", spelt), {letter}]
        for (axis, spelt, letter), drawn in zip(_AXES, POINT, strict=True)
    },
    required=("lon", "lat"),
)
_FLEET_START = _point("start", "start depot origin")
FLEET = Layout(
    {
        "id": [{"id"}, _words("vehicleid shuttleid"), _words("vehicle shuttle"), {"name"}],
        "seats": [_words("seats capacity")],
        **{f"start_{axis}": _FLEET_START[f"start_{axis}"] + tiers for axis, tiers in POINTS.spellings.items()},
        **_point("end", "end destination"),
        "shift_start": [_timed("shiftstart") | _joined("start", _TIME), {"start"}],
        "shift_end": [_timed("shiftend") | _joined("end", _TIME), {"end"}],
    },
    limits=("seats", "capacity", "shift_start", "shift_end"),
)


def recognised(cells: Sequence[str], layout: Layout, named: Mapping[str, str] | None) -> int:
    """How many different headers a row holds."""
    return len(set(map(plain, cells)) & (layout.known | set(map(plain, (named or {}).values()))) - {""})


def match_columns(
    headers: Sequence[str], layout: Layout, named: Mapping[str, str] | None, source: str
) -> dict[str, int]:
    """The column of each meaning. `named` gives the user's own choices, as meaning to header, where an empty
    header means no column. It is None for a table to which --column does not apply."""
    plains, chosen = [plain(header) for header in headers], named or {}
    columns = {}
    for meaning, header in chosen.items():
        if meaning not in layout.spellings:
            raise InputError(f"--column: {unknown_name('meaning', meaning, layout.spellings)}")
        if header:
            columns[meaning] = _named_column(header, headers, source)
    for meaning, tiers in layout.spellings.items():
        claims = ([n for n, name in enumerate(plains) if name in tier and n not in columns.values()] for tier in tiers)
        found = [] if meaning in chosen else next(filter(None, claims), [])
        if len(found) > 1:
            hint = "" if named is None else f", or choose with --column {meaning}=HEADER"
            first, second = headers[found[0]], headers[found[1]]
            raise InputError(f"{source}: the columns {first!r} and {second!r} both mean {meaning}; remove one{hint}")
        if found:
            columns[meaning] = found[0]
    if missing := [meaning for meaning in layout.required if meaning not in columns]:
        seen = ", ".join(repr(header[:30]) for header in headers[:20] if header)
        hint = "" if named is None else f". Name it with --column {missing[0]}=HEADER"
        raise InputError(f"{source}: no column for {', '.join(missing)}; the headers are {seen}{hint}")
    if not columns:
        raise InputError(f"{source}: no header is recognised; expected some of {', '.join(layout.spellings)}")
    for number, header in enumerate(headers):
        if number not in columns.values() and (limit := _nearest_limit(plains[number], layout, columns)):
            warn(f"{source}: the column {header[:60]!r} is ignored; if it is meant as a limit, the nearest is {limit}")
    return {meaning: columns[meaning] for meaning in layout.spellings if meaning in columns}


def _named_column(header: str, headers: Sequence[str], source: str) -> int:
    found = [n for n, name in enumerate(headers) if name == header] or [
        n for n, name in enumerate(headers) if plain(name) == plain(header) != ""
    ]
    if not found:
        raise InputError(f"{source}: --column: {unknown_name('header', header, [name[:200] for name in headers])}")
    if len(found) > 1:
        raise InputError(f"{source}: --column: several columns are called {header!r}; rename one")
    return found[0]


def _nearest_limit(name: str, layout: Layout, columns: Mapping[str, int]) -> str | None:
    """The limit that an ignored header seems to be meant as."""
    if name in layout.known:
        return None
    sounds_like_one = name.startswith(("max", "earliest", "latest", "deadline"))
    limits = {plain(limit): limit for limit in layout.limits if sounds_like_one or limit not in columns}
    near = difflib.get_close_matches(name, limits, n=1, cutoff=0 if sounds_like_one else 0.75)
    return limits[near[0]] if near else None
