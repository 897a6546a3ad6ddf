"""Polygons and points with their columns, from a GIS file in any projection, as longitude and latitude."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streetroute.io.files import MAX_FILE_BYTES, decode, opened, parse_json, read_bytes, too_large
from streetroute.model.errors import InputError, StreetrouteWarning, warn

_FORMATS = "GeoJSON, a GeoPackage, a shapefile, KML or another GIS file"
_JSON = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\x1e]*\{\s*["}]')
_BINARY_HEADS = (b"SQLite format 3", b"\0\0\x27\x0a", b"fgb\x03")
_MAIN_FILE = re.compile(r"\.(shp|gpkg|sqlite|geojson|json|kml|gml|fgb|tab|mif)$|\.gdb(?=/)", re.IGNORECASE)
_SIDE_FILES = (".dbf", ".prj", ".cpg", ".dat", ".map", ".mid")
# GDAL follows such files to other files and to servers.
_POINTER = re.compile(rb"<OGRVRTDataSource|<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg", re.IGNORECASE)
_STAY_LOCAL = {"GML_DOWNLOAD_SCHEMA": "NO", "GML_DOWNLOAD_WFS_SCHEMA": "NO"}


class Shapes(NamedTuple):
    """A valid shapely geometry for each row of the DataFrame `columns`, or None where a row has none."""

    geometry: np.ndarray
    columns: Any


def read_area(path: Path) -> Any:
    """All the polygons of a file as one shapely geometry, ready for `inside`."""
    import shapely

    geometry = read_shapes(path, lambda _, kinds: any("Polygon" in kind for kind in kinds)).geometry
    polygonal = shapely.area(geometry) > 0
    if not polygonal.any():
        held = "lines" if (shapely.get_dimensions(geometry) == 1).any() else "points or empty shapes"
        raise InputError(f"{path}: holds no polygon, only {held}; draw the area as a polygon")
    if not polygonal.all():
        warn(f"{path}: {np.count_nonzero(~polygonal):,} of {len(geometry):,} shapes are no polygons, and are not used")
    parts = shapely.get_parts(geometry[polygonal])
    area = shapely.union_all(parts[shapely.area(parts) > 0])
    shapely.prepare(area)
    return area


def inside(area: Any, points: np.ndarray) -> np.ndarray:
    """Whether each (lon, lat) along the last axis lies in an area or on its edge. NaN does not."""
    import shapely

    shapely.prepare(area)
    return shapely.intersects_xy(area, points[..., 0], points[..., 1])


def holds_shapes(path: Path) -> bool:
    """Whether a file is for `read_shapes`, and not a plain table."""
    if path.is_dir() or _MAIN_FILE.search(path.name):
        return True
    with opened(path) as file, _reading(path):
        head = file.read(1000)
        if head.startswith(b"PK\x03\x04"):
            return any(map(_MAIN_FILE.search, zipfile.ZipFile(file).namelist()))
        if head.startswith(b"PAR1"):
            import pyarrow.parquet

            return b"geo" in (pyarrow.parquet.read_metadata(file).metadata or {})
    return head.startswith(_BINARY_HEADS) or bool(re.match(_JSON.pattern + rb"|\W*<", head.replace(b"\0", b"")))


def parts_of(path: Path) -> list[Path]:
    """The files that `read_shapes` reads for a name: a shapefile keeps its columns and its projection beside it."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    if path.suffix.lower() not in (".shp", ".tab", ".mif") or not path.exists():
        return [path]
    beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
    return [path, *sorted(file for file in beside if file.suffix.lower() in _SIDE_FILES)]


def read_shapes(path: Path, merit: Callable[[Sequence[str], set[str]], int]) -> Shapes:
    """Of several layers, the one is read whose headers and kinds of geometry have the most `merit`."""
    import shapely

    with _reading(path):
        layers = [(name, layer) for name, layer in _layers(path) if len(layer)]
        if not layers:
            raise InputError(f"{path}: holds no shapes; give {_FORMATS}")
        merits = [merit(list(map(str, layer.columns)), set(layer.geom_type.dropna())) for _, layer in layers]
        best = [named for named, value in zip(layers, merits, strict=True) if value == max(merits)]
        if len(best) > 1 and max(merits):
            listed = ", ".join(repr(name[:60]) for name, _ in best[:5])
            raise InputError(f"{path}: several layers could be meant ({listed}); save the one to use as its own file")
        layer = best[0][1]
        geometry = shapely.make_valid(shapely.force_2d(_in_degrees(layer, path)))
    geometry[shapely.is_empty(geometry)] = None
    return Shapes(geometry, layer.drop(columns=layer.geometry.name).reset_index(drop=True))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # GDAL remarks on much that it mends by itself, such as a ring that is not closed.
            warnings.filterwarnings("ignore", module="pyogrio|geopandas|shapely|pyproj")
            yield
    except (InputError, StreetrouteWarning, MemoryError):
        raise
    except Exception as error:  # Each library has its own kinds of error for a damaged file.
        cause = "" if "not recognized as" in str(error) else f": {str(error)[:200]}"
        if ".shx" in cause:
            cause = ": a shapefile needs its .shx, .dbf and .prj files beside it"
        raise InputError(f"{path}: damaged, or not {_FORMATS}{cause}") from None


def _layers(path: Path) -> Iterator[tuple[str, Any]]:
    import geopandas
    import pandas
    import pyogrio

    before = {name: pyogrio.get_gdal_config_option(name) for name in _STAY_LOCAL}
    pyogrio.set_gdal_config_options(_STAY_LOCAL)
    try:
        for source in _sources(path):
            if isinstance(source, bytes) and source.startswith(b"PAR1"):
                yield path.name, geopandas.read_parquet(io.BytesIO(source))
                continue
            drawn = {number: name for number, (name, kind) in enumerate(pyogrio.list_layers(source)) if kind}
            names, layers = list(drawn.values()), [pyogrio.read_dataframe(source, layer=number) for number in drawn]
            # The layers of KML are only the folders of one drawing.
            if len(layers) > 1 and "KML" in pyogrio.read_info(source, layer=0)["driver"]:
                names, layers = names[:1], [pandas.concat(layers)]
            yield from zip(names, layers, strict=True)
    finally:
        pyogrio.set_gdal_config_options(before)


def _sources(path: Path) -> list[str | bytes]:
    """What GDAL is given: a file's content or, where a format is several files, a name on this machine."""
    whole = path.absolute()
    if path.is_dir():
        return [str(whole)]
    content = read_bytes(path)
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
                raise too_large(path)
            names = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX/)", name)]
            mains = sorted({name[: found.end()] for name in names if (found := _MAIN_FILE.search(name))})
            contents = {name: archive.read(name) if name in names else b"" for name in mains}
        return [_source(contents[name], f"/vsizip/{{{whole}}}/{name}", path) for name in mains]
    return [_source(content, str(whole), path)]


def _source(content: bytes, name: str, path: Path) -> str | bytes:
    if _POINTER.search(content[:100_000]):
        raise InputError(f"{path}: only points to data elsewhere; save the shapes themselves, as a GeoPackage")
    if _JSON.match(content[:1000].replace(b"\0", b"")):
        return _json(decode(content, str(path)), path)
    has_side_files = name.lower().endswith((".shp", ".dbf", ".shx", ".tab", ".mif", ".gml", ".gdb", ".fgb"))
    return name if has_side_files else content


def _json(text: str, path: Path) -> bytes:
    """GDAL would fetch a projection that is given as a link, and says nothing of where JSON is broken."""
    a_feature_a_line = re.match(r"\s*\x1e|\s*\{[^\r\n]*\}\s*[\r\n]\{", text)
    for part in filter(str.strip, re.split(r"[\r\n\x1e]", text)) if a_feature_a_line else [text]:
        _require_features(parse_json(part, path), path)
    if re.search(r'"crs"\s*:\s*\{[^{}]*\{[^{}]*"(href|url)"', text, re.IGNORECASE):
        raise InputError(f"{path}: its projection is only a link; save it as EPSG:4326")
    return text.encode()


def _require_features(document: Any, path: Path) -> None:
    """GDAL passes over anything else in a collection, without a word."""
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        for number, item in enumerate(document.get("features") or (), 1):
            if not isinstance(item, dict) or item.get("type") != "Feature":
                raise InputError(f'{path}: feature {number} lacks "type": "Feature"')


def _in_degrees(layer: Any, path: Path) -> np.ndarray:
    import shapely

    if layer.crs is None or layer.crs.is_engineering or layer.crs.name.lower().startswith("undefined"):
        raise InputError(
            f"{path}: its projection (CRS) is missing, so it cannot be put on the map; "
            "keep a shapefile's .prj beside it, or assign the projection in a GIS and save it again"
        )
    geometry = np.array(layer.geometry.to_crs(4326), object)
    if not (np.abs(shapely.get_coordinates(geometry)) <= (180, 90)).all():
        raise InputError(
            f"{path}: its projection (CRS) is missing or wrong: the coordinates are projected, or otherwise do not "
            f"fit {layer.crs.name}; assign the right one, or save it as EPSG:4326"
        )
    return geometry
