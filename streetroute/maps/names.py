"""Tell a path, an OSM id and a place name apart, so that a mistyped path is never sent to a server."""

import os
import re

_ENDINGS = "osm|pbf|o5m|gz|bz2|zip|7z|tar|xml|graphml|streets|json|geojson|gpkg|shp|km[lz]|csv|txt|xlsx|parquet|toml"
# A backslash or a URL; a root, a home, a hidden folder, a variable or a drive; a file's ending.
_PATH = re.compile(rf"\\|://|^([/~.$%]|[a-z]:(?! ))|\.({_ENDINGS})$", re.IGNORECASE)
# N7 is a road and W1 a postcode, so the short form needs five digits.
_OSM_ID = re.compile(
    r"(?:(?:https?://)?(?:www\.)?(?:openstreetmap|osm)\.org/)?(node|way|relation)/([0-9]+)(?:[/?#].*)?"
    r"|([nwr])([0-9]{5,})",
    re.IGNORECASE,
)


def osm_id_in(text: str) -> str | None:
    """Nominatim's form, R2999176, of that, of relation/2999176 or of its address on openstreetmap.org."""
    found = _OSM_ID.fullmatch(text.strip())
    return f"{(found[1] or found[3])[0].upper()}{found[2] or found[4]}" if found else None


def is_path(text: str) -> bool:
    if os.path.isfile(text):
        return True
    if osm_id_in(text):
        return False
    text = text.strip().strip("\"'")
    if len(text) > 250 or _PATH.search(text) or os.path.isdir(os.path.dirname(text)):
        return True
    return "/" in text and not _slashes_fit_a_name(text)


def _slashes_fit_a_name(text: str) -> bool:
    """As in "Biel/Bienne", "c/ Mayor" and "12/3 Main Street, Sydney", but not in "maps/city" or "A/B/C"."""
    before, _, after = text.partition("/")
    if not after or any(part.count("/") > 1 for part in text.split(",")):
        return False
    if before.endswith(" ") or after.startswith(" "):
        return True
    if "," in text:
        return " " in before or not before.islower()
    return not (before[0].islower() or after[0].islower() or "_" in text)
