"""Polygons and points with their columns, from a GIS file in any projection, as longitude and latitude."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.io.files import (
    decode,
    opened,
    parse_json,
    read_bytes,
    reading,
    require_zip_size,
    zip_members,
)
from streetroute.model.errors import InputError, warn

_FORMATS = "GeoJSON, a GeoPackage, a shapefile with its .shx, .dbf and .prj beside it, KML or another GIS file"
_ZIP = b"PK\x03\x04"
_PARQUET = b"PAR1"
# The start of JSON in any form of Unicode; then also that of XML, a GeoPackage, a shapefile or FlatGeobuf.
_JSON = re.compile(rb'[\xef\xbb\xbf\xfe\xff\0\s\x1e]*\{[\0\s]*["}]')
_SHAPES = re.compile(_JSON.pattern + rb"|\W*<|SQLite format 3|\0\0\x27\x0a|fgb\x03")
_MAIN_FILE = re.compile(r".*(\.(shp|gpkg|sqlite|geojson|json|kml|gml|fgb|tab|mif)$|\.gdb(?=/))", re.IGNORECASE)
_SIDE_FILE = re.compile(r"\.(dbf|prj|cpg|dat|map|mid)", re.IGNORECASE)
# GDAL opens these only by name, since they have files beside them.
_BY_NAME = re.compile(r"\.(shp|dbf|shx|tab|mif|gml|gdb|fgb)$", re.IGNORECASE)
# GDAL follows such files to other files and to servers.
_POINTER = re.compile(rb"<OGRVRTDataSource|<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg", re.IGNORECASE)
_STAY_LOCAL = {"GML_DOWNLOAD_SCHEMA": "NO", "GML_DOWNLOAD_WFS_SCHEMA": "NO"}


def read_area(path: Path) -> Any:
    """All the polygons of a file as one shapely geometry, ready for `inside`."""
    import shapely

    geometry, _ = read_shapes(path, lambda layer: layer.geom_type.isin(["Polygon", "MultiPolygon"]).any())
    others = ~(shapely.area(geometry) > 0)
    if others.all():
        held = "lines" if 1 in shapely.get_dimensions(geometry) else "points or empty shapes"
        raise InputError(f"{path}: holds no polygon, only {held}; draw the area as a polygon")
    if others.any():
        warn(f"{path}: {others.sum():,} of {len(geometry):,} shapes are no polygons, and are not used")
    parts = shapely.get_parts(geometry)
    return shapely.union_all(parts[shapely.area(parts) > 0])


def inside(area: Any, points: np.ndarray) -> np.ndarray:
    """Whether each (lon, lat) along the last axis lies in an area or on its edge. NaN does not."""
    import shapely

    shapely.prepare(area)
    return shapely.intersects_xy(area, points[..., 0], points[..., 1])


def holds_shapes(path: Path) -> bool:
    """Whether a file is for `read_shapes`, and not a plain table."""
    if path.is_dir() or _MAIN_FILE.match(path.name):
        return True
    with opened(path) as file, reading(path, _FORMATS):
        head = file.read(1000)
        if head.startswith(_ZIP):
            return any(map(_MAIN_FILE.match, zipfile.ZipFile(file).namelist()))
        if head.startswith(_PARQUET):
            import pyarrow.parquet

            return b"geo" in (pyarrow.parquet.read_metadata(file).metadata or {})
    return bool(_SHAPES.match(head))


def parts_of(path: Path) -> list[Path]:
    """The files that `read_shapes` reads for a name: a shapefile keeps its columns and its projection beside it."""
    if path.is_dir():
        return sorted(filter(Path.is_file, path.rglob("*")))
    if path.suffix.lower() not in (".shp", ".tab", ".mif") or not path.exists():
        return [path]
    beside = (file for file in path.parent.iterdir() if file.stem == path.stem and _SIDE_FILE.fullmatch(file.suffix))
    return [path, *sorted(beside)]


def read_shapes(path: Path, merit: Callable[[Any], int]) -> tuple[np.ndarray, Any]:
    """A valid shapely geometry or None for each row, and a DataFrame of the rows' other columns.

    Of several layers, that one is read whose GeoDataFrame has the most `merit`.
    """
    import shapely

    with reading(path, _FORMATS), warnings.catch_warnings():
        # GDAL remarks on much that it mends by itself, such as a ring that is not closed.
        warnings.filterwarnings("ignore", module="pyogrio|geopandas|shapely|pyproj")
        layers = [(name, layer) for source in _sources(path) for name, layer in _layers(source).items() if len(layer)]
        if not layers:
            raise InputError(f"{path}: holds no shapes; give {_FORMATS}")
        _, layer = max(layers, key=lambda named: merit(named[1]))
        best = [repr(name[:60]) for name, other in layers if merit(other) == merit(layer) > 0]
        if len(best) > 1:
            listed = ", ".join(best[:5])
            raise InputError(f"{path}: several layers could be meant ({listed}); save the one to use as its own file")
        if layer.crs is None or layer.crs.is_engineering or layer.crs.name.lower().startswith("undefined"):
            raise InputError(
                f"{path}: its projection (CRS) is missing, so it cannot be put on the map; "
                "keep a shapefile's .prj beside it, or assign the projection in a GIS and save it again"
            )
        geometry = layer.geometry.to_crs(4326).force_2d().to_numpy()
        if not (np.abs(shapely.get_coordinates(geometry)) <= (180, 90)).all():
            raise InputError(
                f"{path}: its projection (CRS) is missing or wrong: the coordinates are projected, or otherwise do "
                f"not fit {layer.crs.name}; assign the right one, or save it as EPSG:4326"
            )
        geometry = shapely.make_valid(geometry)
    geometry[shapely.is_empty(geometry)] = None
    return geometry, layer.drop(columns=layer.geometry.name).reset_index(drop=True)


def _layers(source: str | bytes) -> dict[str, Any]:
    """A GeoDataFrame for the name of each layer that has geometry."""
    import geopandas
    import pandas
    import pyogrio

    if isinstance(source, bytes) and source.startswith(_PARQUET):
        return {"": geopandas.read_parquet(io.BytesIO(source))}
    before = {name: pyogrio.get_gdal_config_option(name) for name in _STAY_LOCAL}
    pyogrio.set_gdal_config_options(_STAY_LOCAL)
    try:
        listed = enumerate(pyogrio.list_layers(source))
        layers = [(name, pyogrio.read_dataframe(source, layer=number)) for number, (name, kind) in listed if kind]
        # The layers of KML are only the folders of one drawing.
        if len(layers) > 1 and "KML" in pyogrio.read_info(source, layer=0)["driver"]:
            return {"": pandas.concat(layer for _, layer in layers)}
        return dict(layers)
    finally:
        pyogrio.set_gdal_config_options(before)


def _sources(path: Path) -> list[str | bytes]:
    """What GDAL is given: a file's content or, where a format is several files, a name on this machine."""
    name = str(path.absolute())
    if path.is_dir():
        return [name]
    content = read_bytes(path)
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    if not content.startswith(_ZIP):
        return [_source(content, name, path)]
    archive = zipfile.ZipFile(io.BytesIO(content))
    require_zip_size(archive, path)
    # A geodatabase is a folder, and any of its files stands for it.
    members = {found[0]: member for member in zip_members(archive) if (found := _MAIN_FILE.match(member))}
    return [_source(archive.read(member), f"/vsizip/{{{name}}}/{main}", path) for main, member in members.items()]


def _source(content: bytes, name: str, path: Path) -> str | bytes:
    if _POINTER.search(content[:100_000]):
        raise InputError(f"{path}: only points to data elsewhere; save the shapes themselves, as a GeoPackage")
    if _JSON.match(content):
        return _checked_json(decode(content, path), path)
    return name if _BY_NAME.search(name) else content


def _checked_json(text: str, path: Path) -> bytes:
    """GDAL would not say where JSON is broken, would pass over faulty features, and would fetch a linked projection."""
    a_feature_a_line = re.match(r"\s*\x1e|\s*\{[^\r\n]*\}\s*[\r\n]\{", text)
    for part in filter(str.strip, re.split(r"[\r\n\x1e]", text)) if a_feature_a_line else [text]:
        match parse_json(part, path):
            case {"type": "FeatureCollection", "features": list(features)}:
                for number, feature in enumerate(features, 1):
                    if not isinstance(feature, dict) or feature.get("type") != "Feature":
                        raise InputError(f'{path}: feature {number} lacks "type": "Feature"')
    if re.search(r'"crs"\s*:\s*\{[^{}]*\{[^{}]*"(href|url)"', text, re.IGNORECASE):
        raise InputError(f"{path}: its projection is only a link; save it as EPSG:4326")
    return text.encode()
