"""What OpenStreetMap tags mean for a walker."""

from typing import Literal, NamedTuple

from streetroute.streets.osm.tags import (
    ROAD_KMH,
    Tags,
    highway_of,
    is_fast,
    is_ice_road,
    is_off_ground,
    is_set,
    number_in,
)

WALLS = ("wall", "fence", "hedge", "city_wall", "retaining_wall")
RAILWAYS = ("rail", "light_rail", "subway", "narrow_gauge", "funicular", "preserved")
WATERWAYS = ("river", "canal", "stream", "tidal_channel")
_PATHS = {
    *("footway", "pedestrian", "path", "steps", "corridor", "platform", "elevator", "crossing", "track", "road"),
    *("trail", "cycleway", "bridleway"),
}
_NOT_BUILT = {"construction", "proposed", "abandoned", "razed"}
_PRIVATE = {"private", "military", "restricted"}
_CLOSED = {"no", "use_sidepath", *_PRIVATE}
_DOORS = ("gate", "sliding_gate", "door")
_TOO_NARROW = ("stile", "turnstile", "full-height_turnstile", "kissing_gate", "step")


class Walkway(NamedTuple):
    """A walk may start on a way `at_ground` level. A `pavement` is mapped apart from its street. A `private` way is
    walked only by those who start or end there."""

    at_ground: bool
    pavement: bool
    private: bool
    step_free: bool


def walkway(tags: Tags) -> Walkway | None:
    """How a way may be walked, or None if not at all. One-ways do not bind."""
    highway = highway_of(tags)
    access = tags.get("foot", tags.get("access"))
    is_street = (highway in ROAD_KMH or highway == "busway") and not _is_motor_road(tags)
    usual = is_street or (highway in _PATHS and not _is_motor_road(tags))
    if not highway or highway in _NOT_BUILT or is_ice_road(tags) or not (usual or "foot" in tags):
        return None
    # A street closed to traffic keeps its pavements, and people live along one that is closed to the public.
    has_pavement = tags.get("sidewalk") in ("both", "left", "right", "yes")
    no_traffic = is_street and "foot" not in tags and (access == "no" or highway == "busway")
    private = access in _PRIVATE or (no_traffic and not has_pavement)
    private |= is_street and access == "no" and tags.get("access") in _PRIVATE
    if access in _CLOSED and not (private or no_traffic):
        return None
    indoors = is_set(tags, "indoor") or number_in(tags.get("level")) > 0 or highway in ("corridor", "elevator")
    stepped = "steps" in tags["highway"].split(";") or "no" in tags.get("wheelchair", "").split(";")
    return Walkway(not (is_off_ground(tags) or indoors), tags.get("footway") == "sidewalk", private, not stepped)


def passage(tags: Tags) -> Literal["open", "private", "shut"]:
    """Who may walk through a node."""
    barrier = tags.get("barrier")
    access = tags.get("foot", tags.get("access"))
    if barrier is None or ("foot" in tags and access not in _CLOSED):
        return "open"
    if barrier in WALLS or (barrier in _DOORS and tags.get("locked") == "yes" and access not in _PRIVATE):
        return "shut"
    if access in _CLOSED and ("foot" in tags or barrier in _DOORS):
        return "private" if access in _PRIVATE else "shut"
    return "open"


def stops_wheelchairs(tags: Tags) -> bool:
    if "wheelchair" in tags:
        return tags["wheelchair"] == "no"
    raised_kerb = tags.get("barrier") == "kerb" and tags.get("kerb") == "raised"
    return raised_kerb or tags.get("barrier") in _TOO_NARROW or tags.get("highway") == "steps"


def barrier_kind(tags: Tags) -> Literal["wall", "water", "traffic"] | None:
    """What keeps a walker from stepping over a line, if anything does."""
    if tags.get("barrier") in WALLS and "highway" not in tags:
        return "wall"
    if is_off_ground(tags) or is_set(tags, "covered") or is_set(tags, "intermittent"):
        return None
    # Like a gate in a wall, the plank or culvert by which a house is reached is seldom mapped.
    if tags.get("waterway") == "stream":
        return "wall"
    if tags.get("waterway") in WATERWAYS or tags.get("natural") in ("water", "coastline", "cliff"):
        return "water"
    is_trunk = highway_of(tags).startswith("trunk")
    underground = tags.get("railway") == "subway" and number_in(tags.get("layer")) < 0
    railway = tags.get("railway") in RAILWAYS and not (underground or is_set(tags, "embedded"))
    no_walkers = _is_motor_road(tags) or (tags.get("foot") == "no" and (is_trunk or is_fast(tags)))
    return "traffic" if railway or (no_walkers and walkway(tags) is None) else None


def _is_motor_road(tags: Tags) -> bool:
    return highway_of(tags) in ("motorway", "motorway_link") or is_set(tags, "motorroad")
