"""What the name of a map means: a file, a bundled map, an OSM id or a place. A mistyped path is never a place."""

import os
import re
from pathlib import Path

from streetroute.io.files import require_file
from streetroute.maps.bundled import NETWORKS
from streetroute.model.errors import InputError
from streetroute.model.paths import FileName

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


def network_file(source: FileName) -> Path:
    """The file behind a name. A folder that happens to have a bundled network's name does not hide it."""
    return Path(source) if os.path.isfile(source) else NETWORKS.get(str(source).lower(), Path(source))


def found(source: FileName) -> tuple[Path, bytes]:
    """The file behind a name, and its first bytes."""
    path = network_file(source)
    if not os.path.exists(path):
        raise InputError(
            f"{source}: no such file, and no bundled network ({', '.join(NETWORKS)}); "
            "for a place name, run streetroute import first"
        )
    require_file(path)
    try:
        with path.open("rb") as file:
            return path, file.read(2000)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
