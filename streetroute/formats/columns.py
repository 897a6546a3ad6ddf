"""What the headers of a table mean."""

import difflib
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from streetroute.model.errors import InputError, unknown_name, warn

_ORIGIN = ("origin", "orig", "pickup", "pu", "start", "from", "source", "startstation", "pickupcentroid")
_DESTINATION = ("destination", "dest", "dropoff", "drop", "do", "end", "to", "endstation", "dropoffcentroid")
_AXES = {"lon": ("lon", "lng", "long", "longitude", "x"), "lat": ("lat", "latitude", "y")}
_TIME = ("time", "datetime", "timestamp", "at", "s", "times")


def _joined(first: Sequence[str], second: Sequence[str]) -> set[str]:
    return {a + b for a, b in itertools.product(first, second)}


def _point(name: str, words: Sequence[str]) -> dict[str, list[set[str]]]:
    return {f"{name}_{axis}": [_joined(words, spelt) | _joined(spelt, words)] for axis, spelt in _AXES.items()}


def _tiers(*tiers: str) -> list[set[str]]:
    return [set(tier.split()) for tier in tiers]


@dataclass(frozen=True)
class Layout:
    """The meanings that one kind of table can have. Each has tiers of spellings: an earlier tier wins, and
    two headers of one tier are a conflict."""

    spellings: Mapping[str, list[set[str]]]
    required: tuple[str, ...]
    limits: tuple[str, ...] = ()


REQUESTS = Layout(
    {
        "id": _tiers("id", "requestid", "tripid", "rideid", "bookingid", "riderid"),
        **_point("origin", _ORIGIN),
        **_point("destination", _DESTINATION),
        "request_time": [
            _joined(("request", "requested"), _TIME),
            _joined(
                ("pickup", "tpeppickup", "lpeppickup", "trippickup", "start", "started", "tripstart", "departure"),
                _TIME,
            ),
            {"time", "datetime", "timestamp", "startdate"},
        ],
        "request_date": _tiers("requestdate", "pickupdate date"),
        "seats": _tiers("seats passengercount passengers partysize pax"),
        "max_walk_m": _tiers("maxwalkm maxwalk"),
        "max_walk_pickup_m": _tiers("maxwalkpickupm maxwalkpickup"),
        "max_walk_dropoff_m": _tiers("maxwalkdropoffm maxwalkdropoff"),
        "earliest_pickup": [_joined(["earliestpickup"], ("", *_TIME))],
        "latest_pickup": [_joined(["latestpickup"], ("", *_TIME))],
        "latest_arrival": [_joined(["latestarrival", "latestdropoff"], ("", *_TIME))],
        "max_ride_s": _tiers("maxrides maxride"),
    },
    required=("origin_lon", "origin_lat", "destination_lon", "destination_lat"),
    limits=(
        "seats",
        "max_walk_m",
        "max_walk_pickup_m",
        "max_walk_dropoff_m",
        "earliest_pickup",
        "latest_pickup",
        "latest_arrival",
        "max_ride_s",
        "request_time",
    ),
)
POINTS = Layout({axis: [_joined(("", "stop"), spelt)] for axis, spelt in _AXES.items()}, required=("lon", "lat"))
FLEET = Layout(
    {
        "id": _tiers("id", "vehicleid vehicle shuttleid shuttle", "name"),
        "seats": _tiers("seats capacity"),
        **_point("start", ("start", "depot", "origin", "")),
        **_point("end", ("end", "destination")),
        "shift_start": [{"shiftstart"} | _joined(["start", "shiftstart"], _TIME)],
        "shift_end": [{"shiftend"} | _joined(["end", "shiftend"], _TIME)],
    },
    required=(),
    limits=("seats", "shift_start", "shift_end"),
)


def plain(header: str) -> str:
    """A header without case, spacing, punctuation, or a note on the unit that we expect anyway."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[](deg(rees)?|°|wgs ?84|m|s)[)\]]", "", header.casefold()))


def recognised(headers: Sequence[str], layout: Layout, named: Mapping[str, str]) -> int:
    """How many cells of a row look like headers."""
    known = {plain(header) for header in named.values()}.union(*itertools.chain(*layout.spellings.values()))
    return sum(len(header) < 200 and plain(header) in known for header in headers)


def match_columns(headers: Sequence[str], layout: Layout, named: Mapping[str, str], source: str) -> dict[str, int]:
    """The column of each meaning. `named` gives the user's own choices, as meaning to header."""
    plains, columns = [plain(header) for header in headers], {}
    for meaning, header in named.items():
        if meaning not in layout.spellings:
            raise InputError(f"--column: {unknown_name('meaning', meaning, layout.spellings)}")
        if plain(header) not in plains:
            raise InputError(f"{source}: --column: {unknown_name('header', header, headers)}")
        columns[meaning] = headers.index(header) if header in headers else plains.index(plain(header))
    for meaning, tiers in layout.spellings.items():
        claims = ([n for n, name in enumerate(plains) if name in tier and n not in columns.values()] for tier in tiers)
        found = [] if meaning in columns else next(filter(None, claims), [])
        if len(found) > 1:
            raise InputError(
                f"{source}: the columns {headers[found[0]]!r} and {headers[found[1]]!r} both mean {meaning}; "
                f"remove one, or choose with --column {meaning}=HEADER"
            )
        columns.update(dict.fromkeys([meaning], found[0]) if found else {})
    if missing := [meaning for meaning in layout.required if meaning not in columns]:
        seen = ", ".join(repr(header[:30]) for header in headers[:20] if header)
        raise InputError(
            f"{source}: no column for {', '.join(missing)}; the headers are {seen}. Name it with --column {missing[0]}=HEADER"
        )
    limits = {plain(meaning): meaning for meaning in layout.limits if meaning not in columns}
    for number, name in enumerate(plains):
        if number not in columns.values() and (near := difflib.get_close_matches(name[:60], limits, n=1, cutoff=0.75)):
            warn(
                f"{source}: the column {headers[number]!r} is ignored; if it means {limits[near[0]]}, rename it or use --column"
            )
    return columns
