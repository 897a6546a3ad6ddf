"""Read OSM files."""

import bz2
import gzip
import mmap
import re
import shutil
import tempfile
import zlib
from array import array
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely

from streetroute.model.errors import InputError
from streetroute.streets.geometry import UNITS_A_DEGREE
from streetroute.streets.osm.extract import FEATURES, UNKNOWN_DATE, OsmData, Relation, is_feature, is_restriction
from streetroute.streets.osm.tags import NODE_KEYS

MAX_NODES = 20_000_000
MAX_XML_BYTES = 4_000_000_000
_UNPACKERS: dict[str, Any] = {"osm.gz": gzip.open, "osm.bz2": bz2.open}
_ENTITIES = {"n": osmium.osm.NODE, "w": osmium.osm.WAY, "r": osmium.osm.RELATION}
_CHUNK = 500_000


def read_osm_file(path: Path, area: Any = None) -> OsmData:
    """Stream a .osm.pbf or .osm file, in any order of objects. With a shapely `area`, keep only what lies in it."""
    try:
        form = _format(path)
        deleted = set() if form == "pbf" else _deleted_in_editor(path, form)
        source = _source(path, form)

        def objects(kind: str, *keys: str) -> Iterator[Any]:
            """Those of one kind that have one of the keys, if any are given."""
            stream: Any = osmium.FileProcessor(source, _ENTITIES[kind])
            stream = stream.with_filter(osmium.filter.KeyFilter(*keys)) if keys else stream
            return (item for item in stream if (kind, item.id) not in deleted) if deleted else iter(stream)

        data = OsmData(
            osmium.FileProcessor(source, osmium.osm.NOTHING).header.get("osmosis_replication_timestamp")[:10]
        )
        data.set_points(*_read_points(objects("n"), area, path))
        _read_tagged(objects, None if area is None else set(data.node_ids.tolist()), data)
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not a readable OSM file: {error}") from None
    if area is not None and not data.ways:
        raise InputError(f"{path}: none of its streets lies in that area; longitude comes before latitude")
    return data


def _read_points(nodes: Iterator[Any], area: Any, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The ids and the (lon, lat) of the nodes that have a position in the area."""
    shapely.prepare(area)
    rows = ((node.id, (location := node.location).x, location.y) for node in nodes)
    parts = [np.zeros((0, 3), np.int64)]
    while len(part := np.fromiter(chain.from_iterable(islice(rows, _CHUNK)), np.int64).reshape(-1, 3)):
        part = part[(np.abs(part[:, 1:] / UNITS_A_DEGREE) <= (180, 90)).all(axis=1)]
        parts.append(part if area is None else part[shapely.intersects_xy(area, part[:, 1:] / UNITS_A_DEGREE)])
        if sum(map(len, parts)) > MAX_NODES:
            raise InputError(f"{path}: more than the limit of {MAX_NODES:,} nodes; clip it with --bbox or --boundary")
    table = np.concatenate(parts)
    return table[:, 0], table[:, 1:] / UNITS_A_DEGREE


def _read_tagged(objects: Callable[..., Iterator[Any]], kept: set[int] | None, data: OsmData) -> None:
    """Add the objects that have one of the `kept` nodes. A file with no date has that of its newest street."""
    for node in objects("n", *NODE_KEYS, *(wanted.key for wanted in FEATURES if "n" in wanted.kinds)):
        if kept is None or node.id in kept:
            data.add_node(node.id, _tags(node))
    relations = {
        relation.id: Relation([(member.type, member.ref, member.role) for member in relation.members], _tags(relation))
        for relation in objects("r", "type")
        if is_restriction(relation.tags) or is_feature("r", relation.tags)
    }
    members = {way for relation in relations.values() for way in relation.ways}
    lines = {}
    dates = set()
    for way in objects("w"):
        nodes = array("q", [node.ref for node in way.nodes])
        if way.id in members:
            lines[way.id] = nodes
        if kept is None or not kept.isdisjoint(nodes):
            data.add_way(way.id, nodes, _tags(way))
            if way.id in data.ways:
                dates.add(way.timestamp.date().isoformat())
    for number, relation in relations.items():
        if kept is None or any(not kept.isdisjoint(lines.get(way, ())) for way in relation.ways):
            data.add_relation(number, relation, lines)
    # libosmium reads a missing time as 0.
    data.date = data.date or max(dates - {"1970-01-01"}, default=UNKNOWN_DATE)


def _tags(item: Any) -> dict[str, str]:
    """Reading on to the end of libosmium's list costs a C++ exception, which takes longer than all the tags."""
    return dict(islice(item.tags, len(item.tags)))


def _source(path: Path, form: str) -> Any:
    """On Windows libosmium opens a path in the ANSI code page, so one beyond ASCII is opened here, and mapped."""
    if str(path.absolute()).isascii():
        return osmium.io.File(str(path.absolute()), form)
    # In memory, libosmium unpacks only the first of several compressed streams.
    with tempfile.TemporaryFile() if form in _UNPACKERS else path.open("rb") as file:
        if form in _UNPACKERS:
            with _UNPACKERS[form](path, "rb") as packed:
                shutil.copyfileobj(packed, file)
            file.flush()
        return osmium.io.FileBuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), form.partition(".")[0])


def _format(path: Path) -> str:
    """By content, since downloads often come with no ending or a wrong one."""
    with path.open("rb") as file:
        head = file.read(64)
    if b"OSMHeader" in head:
        return "pbf"
    return "osm.gz" if head[:2] == b"\x1f\x8b" else "osm.bz2" if head[:3] == b"BZh" else "osm"


def _deleted_in_editor(path: Path, form: str) -> set[tuple[str, int]]:
    """Editors keep deleted objects in the file, with a mark that libosmium does not read.

    Without its zero bytes, the markup of UTF-16 reads as that of UTF-8.
    """
    deleted = set()
    size = 0
    tail = b""
    with _UNPACKERS.get(form, open)(path, "rb") as file:
        while (chunk := file.read(1 << 22)) or not size:
            text = tail + chunk.replace(b"\0", b"")
            if not size and b"<osm" not in text:
                raise InputError(f"{path}: neither an OSM file nor a saved network")
            size += len(chunk)
            if size > MAX_XML_BYTES:
                raise InputError(f"{path}: more than the limit of {MAX_XML_BYTES // 10**9} GB of XML; use a .osm.pbf")
            if b"delete" in text or b"false" in text:
                for tag in re.finditer(rb"<(node|way|relation)\s[^<>]*(?:action=.delete|visible=.false)[^<>]*>", text):
                    if number := re.search(rb"\sid=.(-?\d+)", tag[0]):
                        deleted.add((tag[1][:1].decode(), int(number[1])))
            tail = text[-1000:]
    return deleted
