"""What OSM's tags say about the land: what a building or a place is used for, and what an area or a line is."""

import re

from streetroute.streets.osm.tags import Tags
from streetroute.streets.osm.walk_tags import RAILWAYS

# Saved networks hold positions in these lists, so a new word goes at the end.
USES = ("home", "unknown", "mixed", "shop", "school", "clinic", "station", "work", "industry", "leisure")
AREAS = ("water", "park", "wood", "home", "shop", "school", "clinic", "work", "industry")
LINES = ("railway", "river")
PLACES = ("city", "town", "village", "suburb", "quarter", "neighbourhood", "hamlet", "station", "water", "park")


def _each(**values: str) -> dict[str, str]:
    return {value: meaning for meaning, listed in values.items() for value in listed.split()}


def _sized(use: str, floor_m2: float, values: str) -> dict[str, tuple[str, float]]:
    return dict.fromkeys(values.split(), (use, floor_m2))


# Each holds one household, so its outline is not needed.
HOUSES = ("house", "detached", "semidetached_house", "bungalow", "static_caravan", "farm", "cabin", "houseboat")
HOUSE_M2 = 125.0
EMPTY_BUILDINGS = (
    *("no", "garage", "garages", "carport", "shed", "roof", "barn", "farm_auxiliary", "cowshed", "stable", "sty"),
    *("greenhouse", "silo", "storage_tank", "service", "transformer_tower", "water_tower", "parking", "bridge"),
    *("construction", "ruins", "collapsed", "bunker", "container", "toilets", "allotment_house", "boathouse"),
    *("shelter", "grandstand", "stadium", "outbuilding"),
)
_BUILDINGS = _each(
    home="apartments residential terrace dormitory barracks",
    shop="retail supermarket kiosk",
    school="school university college kindergarten",
    clinic="hospital",
    station="train_station transportation",
    work="office offices commercial government public civic hotel",
    industry="industrial warehouse factory manufacture hangar",
    leisure="church chapel cathedral mosque synagogue temple religious sports_hall sports_centre museum",
)
_LEVELS = {"apartments": 3, "dormitory": 3, "office": 3, "hotel": 3, "hospital": 3, "university": 2, "terrace": 2}

# The use of a place, and a usual floor area for one that is mapped as a point.
DESTINATIONS = {
    "amenity": _sized("school", 4_000, "school college university")
    | _sized("school", 600, "kindergarten childcare")
    | _sized("clinic", 15_000, "hospital")
    | _sized("clinic", 400, "clinic doctors dentist social_facility nursing_home")
    | _sized("shop", 150, "pharmacy bank post_office restaurant cafe fast_food pub bar")
    | _sized("shop", 1_000, "marketplace food_court")
    | _sized("station", 2_000, "bus_station ferry_terminal")
    | _sized("work", 1_500, "townhall courthouse police")
    | _sized("leisure", 800, "library community_centre place_of_worship cinema theatre arts_centre nightclub"),
    "railway": _sized("station", 4_000, "station") | _sized("station", 1_000, "halt"),
    "aeroway": _sized("station", 4_000, "terminal"),
    "tourism": _sized("work", 2_000, "hotel motel hostel") | _sized("leisure", 1_500, "museum"),
    "leisure": _sized("leisure", 800, "sports_centre fitness_centre"),
}
_LARGE_SHOPS_M2 = {"supermarket": 1_500, "department_store": 4_000, "mall": 10_000}

GROUNDS = {
    "natural": _each(water="water", wood="wood"),
    "amenity": _each(school="school college university", clinic="hospital"),
    "leisure": _each(park="park golf_course"),
    "landuse": _each(
        water="reservoir",
        park="recreation_ground cemetery village_green",
        wood="forest",
        home="residential",
        shop="retail",
        school="education",
        work="commercial",
        industry="industrial",
    ),
}
SETTLEMENTS = PLACES[:7]


def area_of(tags: Tags) -> str | None:
    if "building" not in tags:
        for key, kinds in GROUNDS.items():
            if tags.get(key) in kinds:
                return kinds[tags[key]]
    return None


def line_of(tags: Tags) -> str | None:
    if tags.get("tunnel", "no") != "no":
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
    building, place = tags.get("building", "no"), _destination(tags)
    if building in HOUSES:
        return place or ("home", HOUSE_M2)
    if building in EMPTY_BUILDINGS:
        return place
    use = _BUILDINGS.get(building, "unknown")
    if not footprint_m2:
        return place or (use, HOUSE_M2 if use == "unknown" else 4 * HOUSE_M2)
    levels = _number(tags.get("building:levels")) or _number(tags.get("height")) / 3.5 or _LEVELS.get(building, 1)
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
        return "shop", _LARGE_SHOPS_M2.get(tags["shop"], 150)
    return ("work", 300) if "office" in tags else None


def _number(text: str | None) -> float:
    """A count of levels, or a height in metres; 0 if there is none."""
    found = text and re.match(r"(\d{1,4}(?:\.\d+)?)\s*('|ft)?", text)
    return float(found[1]) * (0.3048 if found[2] else 1) if found else 0.0
