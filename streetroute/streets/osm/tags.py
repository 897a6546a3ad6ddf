"""What OpenStreetMap tags mean for a shuttle."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from streetroute.streets.osm import limits

Tags = Mapping[str, str]

# Access keys from the most specific to the least.
ACCESS_KEYS = {
    "car": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bus": ("bus", "psv", "motor_vehicle", "vehicle", "access"),
}
_OPEN = {"yes", "permissive", "designated", "official", "discouraged", "unknown", "public"}
_PRIVATE = {"private", "customers", "delivery", "permit", "residents", "employees", "staff", "students", "visitors"}
# A drive may enter a stricter zone, but leaves it only after a stop there.
PUBLIC, DESTINATION, PRIVATE = range(3)

_KMH: dict[str, dict[str, float]] = tomllib.loads(Path(__file__).with_name("speeds.toml").read_text("utf-8"))
ROAD_KMH = _KMH["road"]
# Where a limit is mapped, traffic averages this share of it.
SHARE_OF_LIMIT = 0.8
_PRIVATE_SERVICES = {"parking_aisle", "parking", "driveway"}
_NOT_STREETS = {"drive-through", "drive-thru", "emergency_access"}
# From these limits on, nobody is picked up on a road that is closed to walkers, or on a dual carriageway.
_NO_WALKERS_KMH, _CARRIAGEWAY_KMH = 70, 90
_LIMIT_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:type")
_TURNING_PLACES = ("turning_circle", "turning_loop", "mini_roundabout")

SIGNAL_S = 2.0
GATE_S = 60.0
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate"}
_ON_THE_ROADWAY = ("highway", "crossing", "traffic_calming")
_OPEN_BARRIERS = {
    "no",
    "entrance",
    "toll_booth",
    "cattle_grid",
    "border_control",
    "sally_port",
    "arch",
    "height_restrictor",
}

# A node matters only if it has one of these keys.
NODE_KEYS = (
    *("barrier", "highway", "wheelchair"),
    *dict.fromkeys(ACCESS_KEYS["bus"] + ACCESS_KEYS["car"]),
    *(f"max{size}{kind}" for size in limits.SIZES["car"] for kind in ("", ":physical")),
)
# Every tag that the rules for shuttles and walkers read, so that a reader can drop the rest.
WAY_KEYS = re.compile(
    r"(highway|area|service|junction|oneway|maxspeed|surface|smoothness|construction|impassable|access|vehicle"
    r"|motor_vehicle|motorcar|bus|psv|busway|lanes:(bus|psv)|foot|footway|sidewalk|motorroad|segregated|bridge"
    r"|tunnel|layer|level|indoor|location|driving_side|max(height|width|length|weight|weightrating))(:.*)?"
    r"|name|ref|wheelchair|covered|expressway|seasonal|ice_road|winter_road"
    r"|parking(:lane|:condition)?:(both|left|right)(:restriction)?(:bus|:psv|:motorcar|:default)?(:conditional)?"
)


class Road(NamedTuple):
    """km/h along the way and against it, 0 where closed. Signs may forbid stopping on the way's left or right.

    A road that is `apart` has no kerb that a walker from the streets round it could step to.
    """

    forward_kmh: float
    backward_kmh: float
    zone: int
    may_stop: bool
    apart: bool
    no_stopping_left: bool
    no_stopping_right: bool


def road(tags: Tags, profile: str, private_roads: bool = False) -> Road | None:
    """How a way may be driven, or None if not at all."""
    highway = highway_of(tags)
    kmh = ROAD_KMH.get(highway) or (_KMH["bus_road"].get(highway) if profile == "bus" else None)
    if kmh is None and _access(tags, ACCESS_KEYS[profile][:-2]) in ("open", "local"):
        kmh = _KMH["opened_road"].get(highway)
    service = None if _is_signed_for_buses(tags, profile) else tags.get("service")
    closed = (
        is_set(tags, "area")
        or is_set(tags, "impassable")
        or service in _NOT_STREETS
        or tags.get("construction", "no") not in ("no", "minor", "widening")
        or _is_seasonal(tags, profile)
    )
    if kmh is None or closed:
        return None
    keys = ACCESS_KEYS[profile][:2] if highway == "busway" else ACCESS_KEYS[profile]
    sides = ("forward", "backward")
    access = [_access(tags, keys, side) for side in sides]
    access = ["private" if right != "closed" and service in _PRIVATE_SERVICES else right for right in access]
    access = [_within_limits(right, tags, profile, side) for right, side in zip(access, sides, strict=True)]
    # A way that is public in one direction stays public, and is not driven in the other.
    barred = ("closed",) if private_roads and set(access) <= {"private", "closed"} else ("closed", "private")
    speeds = [
        _speed(tags, side, kmh) if allowed and right not in barred else 0.0
        for side, allowed, right in zip(sides, _directions(tags, profile), access, strict=True)
    ]
    if not any(speeds):
        return None
    zone = PRIVATE if "private" not in barred else DESTINATION if "local" in access else PUBLIC
    apart = highway.startswith("motorway") or is_set(tags, "motorroad") or is_off_ground(tags)
    may_stop = not (apart or highway.endswith("_link") or _is_roundabout(tags) or is_fast(tags))
    left, right = (_forbids_stopping(tags, profile, side) for side in ("left", "right"))
    return Road(speeds[0], speeds[1], zone, may_stop, apart, left, right)


def street_name(tags: Tags) -> str:
    """Its name, or else its number; the first of several."""
    return tags.get("name", tags.get("ref", "")).split(";")[0]


def passing_time(tags: Tags, profile: str, private_roads: bool = False, crossed: bool = False) -> float | None:
    """The seconds that driving through a node takes, or None if the way is blocked. It may be `crossed` by a path."""
    barrier = tags.get("barrier", "no")
    access = _node_access(tags, profile)
    if barrier == "kerb" and (crossed or any(key.startswith(_ON_THE_ROADWAY) for key in tags)):
        barrier, access = "no", None  # The kerb lies along the street, and not across it.
    shut = access == "closed" or (access == "private" and not private_roads)
    shut |= barrier != "no" and _is_seasonal(tags, profile)
    if shut or (tags.get("locked") == "yes" and access in (None, "private")) or _is_too_tight(tags, profile):
        return None
    if barrier == "no":
        return SIGNAL_S if tags.get("highway") == "traffic_signals" else 0.0
    if barrier in _GATES:
        return 0.0 if access == "open" else GATE_S
    dropped_kerb = barrier == "kerb" and tags.get("kerb") != "raised"
    bus_only = profile == "bus" and barrier in ("bus_trap", "sump_buster")
    return 0.0 if access in ("open", "local") or barrier in _OPEN_BARRIERS or dropped_kerb or bus_only else None


def is_private_node(tags: Tags, profile: str) -> bool:
    return _node_access(tags, profile) == "private"


def is_turning_place(tags: Tags) -> bool:
    return any(kind in _TURNING_PLACES for kind in tags.get("highway", "").split(";"))


def has_room_to_turn(tags: Tags) -> bool:
    """Whether a shuttle could back into the mouth of this way, whoever owns it."""
    highway = highway_of(tags)
    is_street = highway in ROAD_KMH and highway != "motorway" and not highway.endswith("_link")
    return (is_street or highway in ("track", "road")) and not is_set(tags, "area")


def restriction(tags: Tags, profile: str) -> str | None:
    """A relation's rule for this vehicle, such as "no_left_turn". One that holds at some hours always does."""
    modes = ACCESS_KEYS[profile][:-1]
    if {mode.strip() for mode in re.split("[;,]", tags.get("except", ""))} & set(modes):
        return None
    kind = tags.get("type", "restriction")
    if kind != "restriction" and kind.removeprefix("restriction:") not in modes:
        return None
    for key in (*(f"restriction:{mode}" for mode in modes), "restriction"):
        value = tags.get(key, tags.get(f"{key}:conditional", ""))
        for rule, condition in limits.conditionals(value) or [(value.strip(), "")]:
            tests = limits.size_tests(condition, profile) if condition else []
            if rule.startswith(("no_", "only_")) and not rule.endswith("_on_red") and False not in tests:
                return rule
            if rule and all(tests):
                return None
    return None


def speed_limit(value: str) -> float | None:
    """A maxspeed in km/h; the lowest of several; None if it names no speed."""
    limits = []
    for part in re.split(r"[;|]", value.lower()):
        part = part.strip()
        if number := re.fullmatch(r"(?:[a-z-]+:(?:zone:?)?)?(\d{1,3}(?:\.\d+)?)\s*(mph|km/?h|kph)?", part):
            limits.append(float(number[1]) * (1.609344 if number[2] == "mph" else 1))
        elif part == "walk":
            limits.append(7.0)
        elif (zone := part.rpartition(":")[2]) in _KMH["zone"]:
            limits.append(_KMH["zone"][zone])
    return min((limit for limit in limits if 3 <= limit <= 160), default=None)


def _speed(tags: Tags, side: str, typical_kmh: float) -> float:
    limit = speed_limit(tags.get(f"maxspeed:{side}", tags.get("maxspeed", "")))
    kmh = typical_kmh if limit is None else SHARE_OF_LIMIT * limit
    return min(kmh, *(_KMH[key].get(tags.get(key, ""), kmh) for key in ("surface", "smoothness")))


def _access(tags: Tags, keys: tuple[str, ...], side: str = "") -> str | None:
    """ "open", "local", "private" or "closed" by the most specific key that is set, or None."""
    for key in keys:
        value = tags.get(f"{key}:{side}", tags.get(key))
        if value is not None:
            values = {part.strip() for part in value.lower().split(";")}
            if values & (_OPEN | set(keys)):
                return "open"
            return "local" if "destination" in values else "private" if values & _PRIVATE else "closed"
    return None


def _node_access(tags: Tags, profile: str) -> str | None:
    """On a foot crossing or a stop with no barrier, access is that of the path or the stop."""
    of_another = tags.get("highway") in ("crossing", "bus_stop") or "public_transport" in tags
    return None if of_another and "barrier" not in tags else _access(tags, ACCESS_KEYS[profile])


def _is_signed_for_buses(tags: Tags, profile: str) -> bool:
    modes = ACCESS_KEYS["bus"][:2]
    return profile == "bus" and (_access(tags, modes) == "open" or tags.get("access") in modes)


def _closures(tags: Tags, profile: str) -> list[str]:
    """The conditions under which a way is closed, down to the most specific key that is set."""
    conditions = []
    for key in ACCESS_KEYS[profile]:
        rules = limits.conditionals(tags.get(f"{key}:conditional", ""))
        conditions += [when for rule, when in rules if rule in ("no", "private")]
        if key in tags:
            break
    return conditions


def _is_seasonal(tags: Tags, profile: str) -> bool:
    return is_ice_road(tags) or is_set(tags, "seasonal") or any(map(limits.is_season, _closures(tags, profile)))


def _within_limits(access: str | None, tags: Tags, profile: str, side: str) -> str | None:
    """The access that limits of size and weight leave. One "except for access" makes a way destination-only."""
    if not _is_too_tight(tags, profile, side):
        return access
    if _is_too_tight(tags, profile, side, "destination"):
        return "closed"
    return access if access in ("closed", "private") else "local"


def _is_too_tight(tags: Tags, profile: str, side: str = "", purpose: str = "") -> bool:
    """Whether a limit of size or weight keeps the vehicle out. A sign for buses lifts no height or physical one."""
    signed = _is_signed_for_buses(tags, profile)
    users = (purpose, *ACCESS_KEYS[profile][:-1])
    for name, size in limits.SIZES[profile].items():
        key = f"max{name}"
        if key not in " ".join(tags):
            continue
        exceptions = [rule for rule, who in limits.conditionals(tags.get(f"{key}:conditional", "")) if who in users]
        given = [tags.get(f"{key}:{ending}") for ending in (*users, side, "legal")] + [tags.get(key)]
        legal = None if signed and name != "height" else next(filter(None, exceptions + given), None)
        physical = tags.get(f"{key}:physical:{side}", tags.get(f"{key}:physical"))
        if any(limit and limits.is_below(limit, size) for limit in (legal, physical)):
            return True
    return any(all(limits.size_tests(condition, profile)) for condition in _closures(tags, profile))


def is_fast(tags: Tags) -> bool:
    """Whether traffic is too fast for a rider to get on or off."""
    signs = [tags[key] for key in _LIMIT_KEYS if key in tags]
    limit = _KMH["zone"]["motorway"] if "none" in signs else next(filter(None, map(speed_limit, signs)), None)
    if tags.get("foot") == "no":
        return (limit or ROAD_KMH.get(highway_of(tags), 0)) >= _NO_WALKERS_KMH or is_set(tags, "expressway")
    return is_set(tags, "oneway") and (limit or 0) >= _CARRIAGEWAY_KMH


def _forbids_stopping(tags: Tags, profile: str, side: str) -> bool:
    """By the present scheme for parking, or either of the older ones. A ban at some hours always holds."""
    for where in (side, "both"):
        keys = [
            f"parking:{where}:restriction",
            f"parking:condition:{where}",
            f"parking:lane:{where}",
            f"parking:{where}",
        ]
        for endings in (*([f":{mode}"] for mode in ACCESS_KEYS[profile][:-3]), ["", ":conditional", ":default"]):
            if values := [tags[key + ending] for key in keys for ending in endings if key + ending in tags]:
                if any("no_stopping" in value or "fire_lane" in value for value in values):
                    return True
                if endings[0]:
                    return False
    return False


def _directions(tags: Tags, profile: str) -> tuple[bool, bool]:
    """Whether one-way rules allow driving along the way, and against it."""
    implied = "yes" if _is_roundabout(tags) or tags.get("highway") in ("motorway", "motorway_link") else "no"
    keys = (*(f"oneway:{mode}" for mode in ACCESS_KEYS[profile][:-1]), "oneway")
    key = next((key for key in keys if key in tags), "oneway")
    value = tags.get(key, implied).strip().lower()
    if value == "reversible":
        return False, False
    forward = value not in ("-1", "reverse")
    backward = value not in ("yes", "true", "1")
    if profile == "bus" and key == "oneway":
        contraflow = any(tags.get(f"busway{side}") == "opposite_lane" for side in ("", ":left", ":right"))
        forward |= contraflow or _has_bus_lane(tags, "forward")
        backward |= contraflow or _has_bus_lane(tags, "backward")
    return forward, backward


def _has_bus_lane(tags: Tags, side: str) -> bool:
    return any(number_in(tags.get(f"lanes:{mode}:{side}")) > 0 for mode in ("bus", "psv"))


def highway_of(tags: Tags) -> str:
    return tags.get("highway", "").split(";")[0]


def is_set(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") != "no"


def is_ice_road(tags: Tags) -> bool:
    return is_set(tags, "ice_road") or is_set(tags, "winter_road") or tags.get("surface") in ("ice", "snow")


def _is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def is_off_ground(tags: Tags) -> bool:
    """A negative layer alone often means only that the way passes under a bridge."""
    below = (
        number_in(tags.get("level")) < 0 or number_in(tags.get("layer")) < -1 or tags.get("location") == "underground"
    )
    return below or is_set(tags, "bridge") or is_set(tags, "tunnel")


def number_in(value: str | None) -> float:
    found = re.match(r"\s*-?\d+(\.\d+)?", value or "")
    return float(found[0]) if found else 0.0
