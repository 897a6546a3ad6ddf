"""What OSM's tags say about the land: what a building or a place is used for, and what an area or a line is."""

import re
import tomllib
from pathlib import Path

from streetroute.streets.osm.tags import Tags, is_set
from streetroute.streets.osm.walk_tags import RAILWAYS

# Saved networks hold positions in these lists, so a new word goes at the end.
USES = ("home", "unknown", "mixed", "shop", "school", "clinic", "station", "work", "industry", "leisure")
AREAS = ("water", "park", "wood", "home", "shop", "school", "clinic", "work", "industry")
LINES = ("railway", "river")
PLACES = ("city", "town", "village", "suburb", "quarter", "neighbourhood", "hamlet", "station", "water", "park")


def _by_value(listed: dict[str, list[str]]) -> dict[str, str]:
    return {value: meaning for meaning, values in listed.items() for value in values}


_TABLES = tomllib.loads(Path(__file__).with_name("land_tags.toml").read_text("utf-8"))
HOUSES = _TABLES["houses"]
HOUSE_M2 = 125.0
EMPTY_BUILDINGS = _TABLES["empty_buildings"]
_BUILDINGS = _by_value(_TABLES["buildings"])
# By key and value: a place's use and its usual floor area, and the kind of an area.
DESTINATIONS = {
    key: {value: (row["use"], row["m2"]) for row in rows for value in row["values"]}
    for key, rows in _TABLES["destinations"].items()
}
GROUNDS = {key: _by_value(listed) for key, listed in _TABLES["grounds"].items()}
SETTLEMENTS = PLACES[:7]


def area_of(tags: Tags) -> str | None:
    if "building" not in tags:
        for key, kinds in GROUNDS.items():
            if tags.get(key) in kinds:
                return kinds[tags[key]]
    return None


def line_of(tags: Tags) -> str | None:
    if is_set(tags, "tunnel"):
        return None
    if tags.get("railway") in RAILWAYS and "service" not in tags:
        return "railway"
    return "river" if tags.get("waterway") in ("river", "canal") else None


def place_of(tags: Tags) -> str | None:
    """The kind of name that a map would show."""
    if tags.get("place") in SETTLEMENTS:
        return tags["place"]
    return "station" if tags.get("railway") in DESTINATIONS["railway"] else None


def site_of(tags: Tags, footprint_m2: float) -> tuple[str, float] | None:
    """The use and the floor area of a building or a place; None if nobody lives or goes there."""
    building = tags.get("building", "no")
    place = _destination(tags)
    if building in HOUSES:
        return place or ("home", HOUSE_M2)
    if building in EMPTY_BUILDINGS:
        return place
    use = _BUILDINGS.get(building, "unknown")
    if not footprint_m2:
        return place or (use, HOUSE_M2 if use == "unknown" else 4 * HOUSE_M2)
    levels = (
        _number(tags.get("building:levels")) or _number(tags.get("height")) / 3.5 or _TABLES["levels"].get(building, 1)
    )
    if place:
        # A shop in a tall building or in a block of flats has only its ground floor.
        use = "mixed" if use == "home" or (place[0] == "shop" and levels > 3) else place[0]
    elif use == "unknown" and footprint_m2 < 20:
        return None
    return use, footprint_m2 * min(max(levels, 1), 120)


def _destination(tags: Tags) -> tuple[str, float] | None:
    for key, places in DESTINATIONS.items():
        if key in tags and tags[key] in places:
            return places[tags[key]]
    if tags.get("shop", "no") not in ("no", "vacant"):
        return "shop", _TABLES["large_shops_m2"].get(tags["shop"], 150)
    return ("work", 300) if "office" in tags else None


def _number(text: str | None) -> float:
    """A count of levels, or a height in metres; 0 if there is none."""
    found = text and re.match(r"(\d{1,4}(?:\.\d+)?)\s*('|ft)?", text)
    return float(found[1]) * (0.3048 if found[2] else 1) if found else 0.0
