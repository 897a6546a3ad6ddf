"""Look a name or an OSM id up with Nominatim, through osmnx, and choose among its matches."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import requests
import shapely

from streetroute.maps import areas
from streetroute.maps.download import client
from streetroute.maps.download.client import OsmClient, OsmServer
from streetroute.maps.names import is_path, osm_id_in
from streetroute.model.errors import InputError
from streetroute.model.paths import FileName

NOMINATIM_URL = "https://nominatim.openstreetmap.org"
NOMINATIM = OsmServer(
    "Nominatim", "search", (2, 5, 15), 0, "try later, or give --bbox or --boundary in place of a name"
)
_SMALLEST_BOUNDARY_KM2, _SMALLEST_GROUNDS_KM2 = 0.02, 0.25
# A town's station or its marker may lie just outside its boundary.
_SAME_PLACE_M = 1_000.0
_SHOWN = 5


@dataclass(frozen=True, kw_only=True)
class Match:
    """A place that a name may mean, as `find_matches` lists it.

    Attributes:
        number: Its rank by importance, from 1. Give it as `match` to `import_network`.
        name: Its full name, with its region and country.
        kind: Its OSM tag, such as "boundary=administrative".
        osm_id: Such as "relation/2999176", which `import_network` takes in place of a name. None for a postcode.
        point: Its longitude and latitude.
        square_km: The area within its boundary, or 0.
        boundary: A shapely geometry, or None for a point or a line.
    """

    number: int
    name: str
    kind: str
    osm_id: str | None
    point: tuple[float, float]
    square_km: float
    boundary: Any = field(repr=False)

    def __str__(self) -> str:
        size = f"{self.square_km:,.{1 if self.square_km >= 1 else 3}f} km²" if self.boundary else "no boundary"
        return f"{self.number}. {self.name} ({', '.join(filter(None, (self.kind, size, self.osm_id)))})"


def find_matches(name: str, *, nominatim_url: str = NOMINATIM_URL, cache_dir: FileName | None = None) -> list[Match]:
    """List the places that a name may mean, the most important first.

    Args:
        name: A place name, an address or an OSM id.
        nominatim_url: The Nominatim server to ask.
        cache_dir: The folder in which replies are kept for 7 days; by default the user's cache folder.

    Raises:
        InputError: Nothing matches, or the name looks like the path of a file.
        DownloadError: The server gave no usable answer.
    """
    return _ranked(look_up(name, nominatim_url, cache_dir))


def look_up(name: str, url: str, cache_dir: FileName | None) -> list[Match]:
    """The matches in Nominatim's own order, numbered in osmnx's."""
    osm_id = osm_id_in(name)
    if is_path(name):
        raise InputError(f"{name} looks like a file, and is not looked up; in a place name, write a space for a slash")
    if not name.strip():
        raise InputError("give a place name")
    nominatim = OsmClient(NOMINATIM, url, cache_dir)

    def parse(reply: Any) -> list[Match]:
        if matches := _matches(reply):
            return matches
        if osm_id:
            raise InputError(
                f"Nominatim knows no place with the OSM id {name}; it holds only what has a name or address"
            )
        raise InputError(
            f"no file is named {name!r}, and Nominatim knows no such place; check the spelling, or add the region"
        )

    question = f"lookup {osm_id}" if osm_id else f"search {name}"
    return nominatim.ask(question, lambda: _through_osmnx(nominatim.url, osm_id or name, bool(osm_id)), parse)


class _Answered(Exception):
    """Carries a reply out of osmnx, which would keep one match of it, and would retry a busy server for ever."""


def _through_osmnx(url: str, query: str, is_id: bool) -> requests.Response:
    import osmnx

    def take(response: requests.Response, **_: Any) -> None:
        if not response.is_redirect:
            raise _Answered(response)

    settings = vars(osmnx.settings)
    before = dict(settings)
    try:
        settings.update(
            nominatim_url=url,
            nominatim_key=None,
            use_cache=False,
            http_user_agent=client.USER_AGENT,
            http_accept_language="en",
            requests_timeout=client.TIMEOUTS_S,
            requests_kwargs={"stream": True, "hooks": {"response": take}},
        )
        osmnx.geocode_to_gdf(query, by_osmid=is_id)
    except _Answered as answered:
        return answered.args[0]
    finally:
        settings.update(before)
    raise RuntimeError(f"osmnx {osmnx.__version__} did not use its requests_kwargs")


def _matches(reply: list[dict[str, Any]]) -> list[Match]:
    if not isinstance(reply, list):
        raise TypeError
    by_importance = sorted(range(len(reply)), key=lambda row: -float(reply[row].get("importance") or 0))
    return [_match(found, by_importance.index(row) + 1) for row, found in enumerate(reply)]


def _match(found: dict[str, Any], number: int) -> Match:
    boundary = _boundary(found.get("geojson"))
    return Match(
        number=number,
        name=str(found["display_name"]),
        kind="=".join(filter(None, (found.get("class", found.get("category")), found.get("type")))),
        # A postcode, for one, is no object of the map.
        osm_id=f"{found['osm_type']}/{found['osm_id']}" if found.get("osm_type") and found.get("osm_id") else None,
        point=(float(found["lon"]), float(found["lat"])),
        square_km=areas.square_km(boundary) if boundary else 0.0,
        boundary=boundary,
    )


def _boundary(geojson: Any) -> Any:
    """One match with a broken outline does not spoil the others."""
    with suppress(LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
        parts = shapely.get_parts(shapely.make_valid(shapely.geometry.shape(geojson)))
        return shapely.union_all(parts[shapely.area(parts) > 0]) or None
    return None


def choose(matches: Sequence[Match], name: str, number: int | None, needs_boundary: bool) -> Match:
    """The match with that number, or else the one that osmnx would take, unless that is another place than the best.

    For an address osmnx takes Nominatim's first match, and for an area the most important one with a boundary.
    """
    ranked = _ranked(matches)
    if number is not None and not (isinstance(number, Integral) and 1 <= number <= len(ranked)):
        raise InputError(f"{name!r} has no match {number!r}; choose from {'; '.join(listed(ranked))}")
    if not needs_boundary:
        return matches[0] if number is None else ranked[number - 1]
    best = ranked[(number or 1) - 1]
    if number or osm_id_in(name):
        if best.boundary:
            return best
        raise InputError(f"{best.name} has no boundary; add a radius in metres, such as --radius 2000")
    with_area = [match for match in ranked if _is_area(match)]
    around = areas.circle(best.point, _SAME_PLACE_M)
    for match in with_area:
        if match is best or match.boundary.intersects(around):
            return match
    advice = "add a radius in metres, such as --radius 2000"
    if not with_area:
        raise InputError(f"{name!r} matches only a point or one building ({best.name}); {advice}")
    raise InputError(
        f"the best match for {name!r} is only a point or one building ({best.name}); {advice}, "
        f"or choose an area elsewhere with --match: {'; '.join(listed(with_area))}"
    )


def listed(matches: Sequence[Match]) -> list[str]:
    """The first few, in words."""
    lines = [str(match) for match in _ranked(matches)[:_SHOWN]]
    return lines + [f"and {len(matches) - _SHOWN} more, which --list shows"] * (len(matches) > _SHOWN)


def _ranked(matches: Sequence[Match]) -> list[Match]:
    return sorted(matches, key=lambda match: match.number)


def _is_area(match: Match) -> bool:
    key = match.kind.partition("=")[0]
    least_km2 = _SMALLEST_BOUNDARY_KM2 if key in ("boundary", "place") else _SMALLEST_GROUNDS_KM2
    return key != "building" and match.square_km >= least_km2
