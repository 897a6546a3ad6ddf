"""The one table of what OpenStreetMap tags mean for a shuttle and for a walker."""

import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]

# Access keys from the most specific to the least.
ACCESS_KEYS = {
    "car": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bus": ("bus", "psv", "motor_vehicle", "vehicle", "access"),
}
# Metres and tonnes, of a large car and of a minibus.
_SIZES = {
    "car": {"maxheight": 2.0, "maxwidth": 1.9, "maxlength": 4.8, "maxweight": 2.0},
    "bus": {"maxheight": 2.8, "maxwidth": 2.2, "maxlength": 7.5, "maxweight": 5.0},
}
_UNITS = {"": 1.0, "m": 1.0, "t": 1.0, "'": 0.3048, "ft": 0.3048, "st": 0.9072, "kg": 0.001, "lbs": 0.0004536}
_OPEN = {"yes", "permissive", "designated", "official", "discouraged", "unknown"}
_CLOSED_ON_FOOT = {"no", "private", "use_sidepath", "military", "restricted"}

# Typical free-flow km/h where no limit is mapped. Where one is, traffic averages a share of it.
ROAD_KMH = {
    "motorway": 90,
    "motorway_link": 45,
    "trunk": 85,
    "trunk_link": 40,
    "primary": 65,
    "primary_link": 30,
    "secondary": 55,
    "secondary_link": 25,
    "tertiary": 40,
    "tertiary_link": 20,
    "unclassified": 25,
    "residential": 25,
    "living_street": 10,
    "service": 15,
}
_BUS_ROAD_KMH = {"busway": 40}
# Driven only where a tag for motor vehicles opens them.
_OPENED_ROAD_KMH = {"track": 10, "road": 10, "pedestrian": 10}
SHARE_OF_LIMIT = 0.8
_ZONE_KMH = {
    "urban": 50,
    "rural": 90,
    "trunk": 110,
    "motorway": 130,
    "living_street": 10,
    "nsl_single": 96,
    "nsl_dual": 112,
}
_SURFACE_KMH = {
    **dict.fromkeys(("cement", "compacted", "fine_gravel"), 80),
    **dict.fromkeys(("paving_stones", "metal", "bricks"), 60),
    **dict.fromkeys(("sett", "wood", "grass", "gravel", "unpaved", "ground", "dirt", "pebblestone"), 40),
    **dict.fromkeys(("cobblestone", "unhewn_cobblestone", "clay"), 30),
    **dict.fromkeys(("earth", "stone", "rocky", "sand"), 20),
    "mud": 10,
}
_SMOOTHNESS_KMH = {"intermediate": 80, "bad": 40, "very_bad": 20, "horrible": 10, "very_horrible": 5, "impassable": 0}
_NOT_STREETS = {"parking_aisle", "parking", "driveway", "drive-through", "drive-thru", "emergency_access"}
_PATHS = {
    "footway",
    "pedestrian",
    "path",
    "steps",
    "corridor",
    "platform",
    "elevator",
    "crossing",
    "track",
    "road",
    "trail",
}
_NO_WALKING = {"motorway", "motorway_link"}
_NOT_BUILT = {"construction", "proposed", "abandoned", "razed"}

SIGNAL_S = 2.0
GATE_S = 60.0
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate"}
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
WALLS = ("wall", "fence", "hedge", "city_wall", "retaining_wall")
RAILWAYS = ("rail", "light_rail", "subway", "narrow_gauge", "funicular")

# A node matters only if it has one of these keys.
NODE_KEYS = ("barrier", "highway", *dict.fromkeys(ACCESS_KEYS["bus"] + ACCESS_KEYS["car"]), *_SIZES["car"])
# Every tag that the rules here read, so that a reader can drop the rest.
WAY_KEYS = re.compile(
    r"(highway|area|service|junction|oneway|maxspeed|surface|smoothness|construction|impassable|access|vehicle"
    r"|motor_vehicle|motorcar|bus|psv|busway|lanes:(bus|psv)|foot|footway|sidewalk|motorroad|segregated|bridge"
    r"|tunnel|layer|level|indoor|location|driving_side|max(height|width|length|weight))(:.*)?|name|ref|wheelchair"
)


class Road(NamedTuple):
    """km/h along the way and against it, 0 where closed. A `local` road carries no through traffic."""

    forward_kmh: float
    backward_kmh: float
    local: bool
    may_stop: bool


class Walkway(NamedTuple):
    """A walk may start on a way `at_ground` level. A `pavement` is mapped apart from its street."""

    at_ground: bool
    pavement: bool


def road(tags: Tags, profile: str) -> Road | None:
    """How a way may be driven, or None if not at all."""
    highway = tags.get("highway", "").split(";")[0]
    kmh = ROAD_KMH.get(highway) or (_BUS_ROAD_KMH.get(highway) if profile == "bus" else None)
    if kmh is None and _access(tags, ACCESS_KEYS[profile][:-2]) in ("open", "local"):
        kmh = _OPENED_ROAD_KMH.get(highway)
    closed = (
        _is_set(tags, "area")
        or _is_set(tags, "impassable")
        or tags.get("service") in _NOT_STREETS
        or tags.get("construction", "no") not in ("no", "minor", "widening")
        or _is_too_tight(tags, profile)
    )
    if kmh is None or closed:
        return None
    keys = ACCESS_KEYS[profile][:2] if highway == "busway" else ACCESS_KEYS[profile]
    access = [_access(tags, keys, side) for side in ("forward", "backward")]
    speeds = [
        _speed(tags, side, kmh) if allowed and right != "closed" else 0.0
        for side, allowed, right in zip(("forward", "backward"), _directions(tags, profile), access, strict=True)
    ]
    fast = highway == "motorway" or highway.endswith("_link") or _is_set(tags, "motorroad")
    may_stop = not (
        fast or _is_roundabout(tags) or _is_set(tags, "bridge") or _is_set(tags, "tunnel") or _is_below(tags)
    )
    return Road(speeds[0], speeds[1], "local" in access, may_stop) if any(speeds) else None


def walkway(tags: Tags) -> Walkway | None:
    """How a way may be walked, or None if not at all. One-ways do not bind."""
    highway = tags.get("highway", "").split(";")[0]
    if not highway or highway in _NOT_BUILT or tags.get("foot", tags.get("access")) in _CLOSED_ON_FOOT:
        # A street closed to traffic keeps its pavements.
        has_pavement = tags.get("sidewalk") in ("both", "left", "right", "yes")
        if not (highway in ROAD_KMH and has_pavement and "foot" not in tags and tags.get("access") == "no"):
            return None
    usual = highway in _PATHS or highway in ROAD_KMH or highway in ("cycleway", "bridleway")
    if "foot" not in tags and (not usual or highway in _NO_WALKING or _is_set(tags, "motorroad")):
        return None
    off_ground = _is_below(tags) or any(_is_set(tags, key) for key in ("tunnel", "bridge", "indoor"))
    upstairs = _number(tags.get("level")) > 0
    return Walkway(
        not (off_ground or upstairs or highway in ("corridor", "elevator")), tags.get("footway") == "sidewalk"
    )


def street_name(tags: Tags) -> str:
    """Its name, or else its number; the first of several."""
    return tags.get("name", tags.get("ref", "")).split(";")[0]


def passing_time(tags: Tags, profile: str) -> float | None:
    """The seconds that driving through a node takes, or None if a barrier there blocks the way."""
    barrier, access = tags.get("barrier", "no"), _access(tags, ACCESS_KEYS[profile])
    if barrier == "no":
        return SIGNAL_S if tags.get("highway") == "traffic_signals" else 0.0
    if access == "closed" or (tags.get("locked") == "yes" and access is None) or _is_too_tight(tags, profile):
        return None
    if barrier in _GATES:
        return 0.0 if access == "open" else GATE_S
    dropped_kerb = barrier == "kerb" and tags.get("kerb") != "raised"
    bus_only = profile == "bus" and barrier in ("bus_trap", "sump_buster")
    return 0.0 if access or barrier in _OPEN_BARRIERS or dropped_kerb or bus_only else None


def blocks_walking(tags: Tags) -> bool:
    barrier, foot = tags.get("barrier"), tags.get("foot")
    if barrier is None or foot is not None:
        return barrier is not None and foot in _CLOSED_ON_FOOT
    shut = tags.get("access") in _CLOSED_ON_FOOT or tags.get("locked") == "yes"
    return barrier in WALLS or (shut and barrier in ("gate", "sliding_gate", "door"))


def restriction(tags: Tags, profile: str) -> str | None:
    """A relation's rule for this vehicle, such as "no_left_turn". One that holds at some hours always does."""
    modes = ACCESS_KEYS[profile][:-1]
    if {mode.strip() for mode in tags.get("except", "").split(";")} & set(modes):
        return None
    kind = tags.get("type", "restriction")
    if kind != "restriction" and kind.removeprefix("restriction:") not in modes:
        return None
    for key in (*(f"restriction:{mode}" for mode in modes), "restriction"):
        rule, _, condition = tags.get(key, tags.get(f"{key}:conditional", "")).partition("@")
        if rule and not re.search("weight|length|height|width", condition):
            rule = rule.strip()
            return rule if rule.startswith(("no_", "only_")) and not rule.endswith("_on_red") else None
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
        elif (zone := part.rpartition(":")[2]) in _ZONE_KMH:
            limits.append(_ZONE_KMH[zone])
    return min((limit for limit in limits if 3 <= limit <= 160), default=None)


def _speed(tags: Tags, side: str, typical_kmh: float) -> float:
    limit = speed_limit(tags.get(f"maxspeed:{side}", tags.get("maxspeed", "")))
    kmh = typical_kmh if limit is None else SHARE_OF_LIMIT * limit
    return min(
        kmh, _SURFACE_KMH.get(tags.get("surface", ""), kmh), _SMOOTHNESS_KMH.get(tags.get("smoothness", ""), kmh)
    )


def _access(tags: Tags, keys: tuple[str, ...], side: str = "") -> str | None:
    """ "open", "local" or "closed" by the most specific key that is set, or None."""
    for key in keys:
        value = tags.get(f"{key}:{side}", tags.get(key))
        if value is not None:
            values = {part.strip() for part in value.split(";")}
            return "open" if values & (_OPEN | set(keys)) else "local" if "destination" in values else "closed"
    return None


def _is_too_tight(tags: Tags, profile: str) -> bool:
    """Whether a limit of size or weight keeps the vehicle out. A way that is signed for buses fits them."""
    modes = ACCESS_KEYS[profile][:-3]
    if profile == "bus" and _access(tags, modes) == "open":
        return False
    for key, size in _SIZES[profile].items():
        value = next((tags[name] for name in (*(f"{key}:{mode}" for mode in modes), key) if name in tags), "")
        limit = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z']*) ?(?:(\d+)\")?", value)
        if limit and 0 < float(limit[1]) * _UNITS.get(limit[2], 0) + 0.0254 * float(limit[3] or 0) < size:
            return True
    return False


def _directions(tags: Tags, profile: str) -> tuple[bool, bool]:
    """Whether one-way rules allow driving along the way, and against it."""
    implied = "yes" if _is_roundabout(tags) or tags.get("highway") in ("motorway", "motorway_link") else "no"
    keys = (*(f"oneway:{mode}" for mode in ACCESS_KEYS[profile][:-1]), "oneway")
    key = next((key for key in keys if key in tags), "oneway")
    value = tags.get(key, implied).strip().lower()
    if value == "reversible":
        return False, False
    forward, backward = value not in ("-1", "reverse"), value not in ("yes", "true", "1")
    if profile == "bus" and key == "oneway":
        contraflow = any(tags.get(f"busway{side}") == "opposite_lane" for side in ("", ":left", ":right"))
        forward |= contraflow or _has_bus_lane(tags, "forward")
        backward |= contraflow or _has_bus_lane(tags, "backward")
    return forward, backward


def _has_bus_lane(tags: Tags, side: str) -> bool:
    return any(_number(tags.get(f"lanes:{mode}:{side}")) > 0 for mode in ("bus", "psv"))


def _is_set(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") != "no"


def _is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def _is_below(tags: Tags) -> bool:
    """A negative layer alone often means only that the way passes under a bridge."""
    return _number(tags.get("level")) < 0 or _number(tags.get("layer")) < -1 or tags.get("location") == "underground"


def _number(value: str | None) -> float:
    found = re.match(r"\s*-?\d+(\.\d+)?", value or "")
    return float(found[0]) if found else 0.0
