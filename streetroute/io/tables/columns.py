"""What the headers of a table mean."""

import difflib
import itertools
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from streetroute.model.errors import InputError, unknown_name, warn

# The headers that GeoJSON's geometries are given. They win over properties of the same meaning.
POINT = ("point lon", "point lat")
LINE_ENDS = (("line start lon", "line start lat"), ("line end lon", "line end lat"))
_GEOMETRY = ("geometry", *POINT, *LINE_ENDS[0], *LINE_ENDS[1])

_ORIGIN = "origin orig pickup pu start from source startstation fromstation pickupcentroid"
_DESTINATION = "destination dest dropoff drop do end to endstation tostation dropoffcentroid"
_AXES = (("lon", "lon lng long longitude", "x"), ("lat", "lat latitude", "y"))
_TIME = "time datetime timestamp at s times"
_UNIT = r"deg(rees)?|°|wgs ?84|m|s|metres|meters|sec(onds)?|hh?:mm(:ss)?|local( time)?"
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
    two headers of one tier are a conflict. An unread header that is near one of the `limits` draws a warning, and
    so does one that matches a pattern of the `hints`, which say what to use instead. A required meaning may be
    missing if its `stand_in` is there."""

    spellings: Mapping[str, Tiers]
    required: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    hints: Mapping[str, str] = field(default_factory=dict)
    stand_in: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def known(self) -> set[str]:
        return set().union(*itertools.chain(*self.spellings.values()))


def _zone(words: str, initial: str) -> Tiers:
    kinds = ("zoneid", "locationid", "zone", "taz", "geoid", "censustract", "tract", "communityarea")
    return [_joined(ends, kind) | _joined(kind, ends) for kind in kinds for ends in (*words.split(), initial)]


def _counted(words: str) -> set[str]:
    return _joined("n num number numberof no noof nr total", words) | _joined(words, "count number")


# Headers that count the people of a party, in a wheelchair or not.
PARTY = _words("passengers passenger pax party partysize groupsize headcount riders people persons") | _counted(
    "passengers passenger pax riders rider people persons"
)
_WHEELCHAIRS = [
    _words("wheelchairs"),
    _counted("wheelchair wheelchairs wc")
    | _joined("wheelchair wc", "spaces space places positions capacity seats slots users passengers riders pax"),
    _words("wheelchair"),
    _joined("wheelchair wc", "user accessible access required needed yn")
    | _joined("needs need uses has is requires", "wheelchair"),
    _words("wc wchr wav"),
]
_WISHED = "requested desired preferred scheduled sched planned promised"
_WALKS = ("max_walk", "max_walk_pickup", "max_walk_dropoff")
REQUESTS = Layout(
    {
        "id": [{"id"}, _words("requestid"), _words("tripid rideid bookingid"), _words("riderid")],
        **_point("origin", _ORIGIN, initial="o", geometry=LINE_ENDS[0]),
        **_point("destination", _DESTINATION, initial="d", geometry=LINE_ENDS[1]),
        "origin_zone": _zone(_ORIGIN, "o"),
        "destination_zone": _zone(_DESTINATION, "d"),
        "request_time": [
            _joined("request requested", _TIME),
            _joined("booking booked call order", "time datetime timestamp at"),
            _joined("pickup tpeppickup lpeppickup trippickup start started tripstart departure", _TIME),
            _words("time datetime timestamp"),
            _joined("pick pu depart dep leave", "time datetime at") | _words("timeofday timeofpickup"),
        ],
        "date": [
            _words("date"),
            _joined("pickup start trip service departure", "date"),
            _words("traveldate ridedate"),
            _joined("pick pu depart dep leave", "date") | _joined("dateof", "trip travel service ride pickup"),
            _joined("appointment appt due", "date"),
        ],
        "request_date": [_words("requestdate"), _joined("requested booking booked call order", "date")],
        "seats": [
            _words("seats passengercount passengers partysize pax"),
            _counted("seats seat") | _words("seatsneeded seatsrequired ambulatory"),
            PARTY - _words("passenger party riders ridernumber passengernumber"),
        ],
        "wheelchairs": _WHEELCHAIRS,
        **{f"{walk}_m": [{plain(walk)} | _joined(plain(walk), "m metres meters")] for walk in _WALKS},
        "earliest_pickup": [
            _timed("earliestpickup"),
            _timed("requestedpickup desiredpickup preferredpickup scheduledpickup earliestdeparture")
            | _words("pickupafter departafter readytime readyat pickupwindowstart"),
            _timed(" ".join(_joined(_WISHED, "pickup departure"))),
            _joined(_WISHED, "time datetime"),
            # Those that are left when the request time has a column of its own.
            *(_joined(word, _TIME) for word in ("pickup", "departure", "start", "tripstart")),
            *(_joined(word, "time datetime at") for word in ("pick", "pu", "depart", "dep", "leave")),
        ],
        "latest_pickup": [
            _timed("latestpickup"),
            _timed("latestdeparture") | _words("pickupby pickupbefore departby pickupwindowend"),
        ],
        "earliest_arrival": [_timed("earliestarrival earliestdropoff"), _words("arriveafter dropoffafter")],
        "latest_arrival": [
            _timed("latestarrival latestdropoff"),
            _timed("arriveby arrivalby dropoffby mustarriveby") | _words("arrivebefore dropoffbefore"),
            _joined("appointment appt due", "time datetime at") | _words("dueby"),
            _timed(" ".join(_joined("requested desired preferred required", "arrival dropoff"))),
        ],
        "max_ride_s": [_timed("maxride") | {"maxrideseconds"}],
        "generated_from": [{"generatedfrom"}],
    },
    required=("origin_lon", "origin_lat", "destination_lon", "destination_lat"),
    limits=(
        *("request_time", "seats", "passenger_count", "earliest_pickup", "latest_pickup", "latest_arrival"),
        *("max_walk_m", "max_walk_pickup_m", "max_walk_dropoff_m", "max_ride_s", "earliest_arrival", "wheelchairs"),
    ),
    stand_in={f"{end}_{axis}": f"{end}_zone" for end in ("origin", "destination") for axis in ("lon", "lat")},
    hints={
        "^max.*wait|^wait(ing)?limit": "latest_pickup, or --max-wait for all",
        "^max.*detour": "max_ride_s, or --max-detour for all",
        "^max.*walk.*pickup": "max_walk_pickup_m",
        "^max.*walk.*drop": "max_walk_dropoff_m",
        "^max.*walk|^walk(ing)?limit": "max_walk_m",
        "^max.*(ride|travel|trip|duration)": "max_ride_s",
        "(pickup|depart).*deadline|^latest.*(pick|depart|start)": "latest_pickup",
        "deadline|^latest.*(ar+iv|drop|end)|^due$|^appointment$": "latest_arrival",
        "^earliest.*(ar+iv|drop|end)": "earliest_arrival",
        "^earliest": "earliest_pickup",
        "^latest": "latest_pickup or latest_arrival",
        "wheelchair|mobility": "wheelchairs",
    },
)
POINTS = Layout(
    {
        axis: [{plain(drawn)}, _words(spelt) | _joined("stop", spelt), {letter}]
        for (axis, spelt, letter), drawn in zip(_AXES, POINT, strict=True)
    },
    required=("lon", "lat"),
)
STOPS = Layout(
    {
        **POINTS.spellings,
        "name": [{"stopname"}, {"name"}, {"stop"}, {"label"}, {"title"}],
        "location_type": [{"locationtype"}],
    },
    required=POINTS.required,
)
_FLEET_START = _point("start", "start depot origin")
FLEET = Layout(
    {
        "id": [{"id"}, _words("vehicleid shuttleid"), _words("vehicle shuttle"), {"name"}],
        "seats": [
            _words("seats capacity"),
            _counted("seats seat") | _joined("seat seating seated passenger ambulatory", "capacity"),
            _words("passengers pax maxpassengers"),
        ],
        "wheelchairs": _WHEELCHAIRS,
        **{f"start_{axis}": _FLEET_START[f"start_{axis}"] + tiers for axis, tiers in POINTS.spellings.items()},
        **_point("end", "end destination"),
        "shift_start": [
            _timed("shiftstart") | _joined("start", _TIME),
            {"start"},
            _timed("shiftbegin shiftbegins shiftstarts shiftfrom availablefrom signon pullout onduty") | {"begin"},
        ],
        "shift_end": [
            _timed("shiftend") | _joined("end", _TIME),
            {"end"},
            _timed(
                "shiftfinish shiftends shiftstop shiftto shiftuntil availableuntil availableto signoff pullin finish"
                " offduty"
            ),
        ],
    },
    limits=("seats", "capacity", "shift_start", "shift_end", "wheelchairs"),
    hints={
        "break|lunch": "a row for each shift, with the break between them",
        "^shift(?!id|n)|^hours$": "shift_start and shift_end",
        "^(shift|service|work)?(date|day)s?$": "shift_start and shift_end, each with its date",
        "wheelchair|accessible|^lift|^ramp": "wheelchairs",
    },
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
    if missing := [
        meaning for meaning in layout.required if not columns.keys() & {meaning, layout.stand_in.get(meaning)}
    ]:
        seen = ", ".join(repr(header[:30]) for header in headers[:20] if header)
        hint = "" if named is None else f". Name it with --column {missing[0]}=HEADER"
        raise InputError(f"{source}: no column for {', '.join(missing)}; the headers are {seen}{hint}")
    if not columns:
        raise InputError(f"{source}: no header is recognised; expected some of {', '.join(layout.spellings)}")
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


def unread_columns(headers: Sequence[str], layout: Layout, columns: Mapping[str, int], source: str) -> list[str]:
    """Warn of the unread headers that seem to be meant as limits, and return the others."""
    others = []
    for header in dict.fromkeys(name for number, name in enumerate(headers) if name and number not in columns.values()):
        if limit := nearest_limit(plain(header), layout, columns):
            warn(f"{source}: the column {header[:60]!r} is ignored; if it is meant as a limit, the nearest is {limit}")
        elif header not in _GEOMETRY:
            others.append(header)
    return others


def nearest_limit(name: str, layout: Layout, columns: Container[str]) -> str | None:
    if name in layout.known:
        return None
    hinted = (hint for pattern, hint in layout.hints.items() if re.search(pattern, name))
    limits = {plain(limit): limit for limit in layout.limits if limit not in columns}
    misspelt = (limits[near] for near in difflib.get_close_matches(name, limits, n=1, cutoff=0.8))
    return next(itertools.chain(hinted, misspelt), None)
