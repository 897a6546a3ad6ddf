"""Read OSM files and Overpass replies."""

import bz2
import gzip
import itertools
import re
import zlib
from array import array
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.model.errors import InputError
from streetroute.network.osm import UNKNOWN_DATE, OsmData, Relation, Way, way_tags

MAX_NODES = 20_000_000
MAX_XML_BYTES = 4_000_000_000
_CHUNK = 500_000
_UNDATED = datetime.fromtimestamp(0, UTC)


def read_osm_file(path: Path, area: Any = None) -> OsmData:
    """Stream a .osm.pbf or .osm file, in any order of objects. With a shapely `area`, keep only what lies in it."""
    import osmium

    try:
        source = osmium.io.File(str(path.absolute()), _format(path))
        deleted = _deleted_in_editor(path) if _format(path) != "pbf" else set()

        def objects(kind: Any, *keys: str) -> Iterator[Any]:
            stream: Any = osmium.FileProcessor(source, kind)
            stream = stream.with_filter(osmium.filter.KeyFilter(*keys)) if keys else stream
            return (item for item in stream if (item.type_str(), item.id) not in deleted) if deleted else iter(stream)

        stamp = osmium.FileProcessor(source, osmium.osm.NOTHING).header.get("osmosis_replication_timestamp")
        data, newest = OsmData(*_read_nodes(objects(osmium.osm.NODE), area, path), stamp[:10]), _UNDATED
        kept = None if area is None else set(data.node_ids.tolist())
        for node in objects(osmium.osm.NODE, "barrier", "highway"):
            if kept is None or node.id in kept:
                data.node_tags[node.id] = dict(node.tags)
        for way in objects(osmium.osm.WAY, "highway"):
            nodes = [node.ref for node in way.nodes]
            if kept is None or not kept.isdisjoint(nodes):
                data.ways.append(Way(way.id, nodes, way_tags(way.tags)))
                newest = newest if stamp else max(newest, way.timestamp)
        if area is not None and not data.ways:
            raise InputError(f"{path}: none of its streets lies in that area; longitude comes before latitude")
        data.date = data.date or (UNKNOWN_DATE if newest == _UNDATED else newest.date().isoformat())
        way_ids = {way.id for way in data.ways}
        for relation in objects(osmium.osm.RELATION, "type"):
            if relation.tags["type"].startswith("restriction"):
                members = [(member.type, member.ref, member.role) for member in relation.members]
                if kept is None or any(kind == "w" and ref in way_ids for kind, ref, _ in members):
                    data.relations.append(Relation(members, dict(relation.tags)))
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not a readable OSM file: {error}") from None
    return data


def _format(path: Path) -> str:
    """By content, since downloads often come with no ending or a wrong one."""
    with path.open("rb") as file:
        head = file.read(64)
    if b"OSMHeader" in head:
        return "pbf"
    return "osm.gz" if head[:2] == b"\x1f\x8b" else "osm.bz2" if head[:3] == b"BZh" else "osm"


def _deleted_in_editor(path: Path) -> set[tuple[str, int]]:
    """Editors keep deleted objects in the file, with a mark that libosmium does not read.

    Without its zero bytes, the markup of UTF-16 reads as that of UTF-8.
    """
    opener: Any = {"osm.gz": gzip.open, "osm.bz2": bz2.open}.get(_format(path), open)
    deleted, size, tail = set(), 0, b""
    with opener(path, "rb") as file:
        chunks = iter(lambda: file.read(1 << 22), b"")
        if b"<osm" not in (first := next(chunks, b"")).replace(b"\0", b""):
            raise InputError(f"{path}: neither an OSM file nor a saved network")
        for chunk in itertools.chain([first], chunks):
            size, text = size + len(chunk), tail + chunk.replace(b"\0", b"")
            if size > MAX_XML_BYTES:
                raise InputError(f"{path}: more than the limit of {MAX_XML_BYTES // 10**9} GB of XML; use a .osm.pbf")
            if b"delete" in text or b"false" in text:
                for tag in re.finditer(rb"<(node|way|relation)\s[^<>]*(?:action=.delete|visible=.false)[^<>]*>", text):
                    if number := re.search(rb"\sid=.(-?\d+)", tag[0]):
                        deleted.add((tag[1][:1].decode(), int(number[1])))
            tail = text[-1000:]
    return deleted


def _read_nodes(nodes: Iterator[Any], area: Any, path: Path) -> tuple[np.ndarray, np.ndarray]:
    import shapely

    shapely.prepare(area)
    parts, count, more = [], 0, True
    while more:
        rows, more = array("q"), False
        for node in nodes:
            location = node.location
            rows.extend((node.id, location.x, location.y))
            if len(rows) == 3 * _CHUNK:
                more = True
                break
        part = np.frombuffer(rows, np.int64).reshape(-1, 3)
        part = part[(np.abs(part[:, 1]) <= 180e7) & (np.abs(part[:, 2]) <= 90e7)]
        parts.append(part if area is None else part[shapely.intersects_xy(area, part[:, 1:] / 1e7)])
        count += len(parts[-1])
        if count > MAX_NODES:
            raise InputError(f"{path}: more than the limit of {MAX_NODES:,} nodes; clip it with --bbox or --boundary")
    table = np.concatenate(parts)
    return table[:, 0].copy(), table[:, 1:] / 1e7


def from_overpass(reply: dict[str, Any]) -> OsmData:
    """The elements of an Overpass reply. One that appears twice, with and without its tags, counts once."""
    nodes, ways, relations, node_tags = {}, {}, {}, {}
    for element in reply["elements"]:
        kind, number, tags = element["type"], element["id"], element.get("tags", {})
        if kind == "node" and "lon" in element:
            nodes[number] = (element["lon"], element["lat"])
            if tags:
                node_tags[number] = tags
        elif kind == "way" and "highway" in tags:
            ways[number] = Way(number, element["nodes"], way_tags(tags.items()))
        elif kind == "relation" and tags.get("type", "").startswith("restriction"):
            relations[number] = Relation([(m["type"][0], m["ref"], m["role"]) for m in element["members"]], tags)
    date = str(reply.get("osm3s", {}).get("timestamp_osm_base", ""))[:10] or UNKNOWN_DATE
    points = np.rint(np.array(list(nodes.values()), float).reshape(-1, 2) * 1e7) / 1e7
    return OsmData(
        np.array(list(nodes), np.int64), points, date, node_tags, list(ways.values()), list(relations.values())
    )
