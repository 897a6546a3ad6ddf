"""Read OSM files and Overpass replies."""

import bz2
import gzip
import itertools
import mmap
import re
import shutil
import tempfile
import zlib
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.maps.osm.objects import plain_objects
from streetroute.model.errors import InputError
from streetroute.streets.osm.extract import (
    FEATURES,
    UNKNOWN_DATE,
    Feature,
    OsmData,
    OsmWay,
    Relation,
    feature_tags,
    is_feature,
    way_tags,
)
from streetroute.streets.osm.tags import NODE_KEYS

MAX_NODES = 20_000_000
MAX_XML_BYTES = 4_000_000_000
_UNPACKERS: dict[str, Any] = {"osm.gz": gzip.open, "osm.bz2": bz2.open}
_CHUNK = 500_000


# The objects of a file that are of one kind and, if keys are given, have one of them.
Objects = Callable[..., Iterator[Any]]


def read_osm_file(path: Path, area: Any = None) -> OsmData:
    """Stream a .osm.pbf or .osm file, in any order of objects. With a shapely `area`, keep only what lies in it."""
    import osmium

    try:
        deleted = _deleted_in_editor(path) if _format(path) != "pbf" else set()
        source = _source(path)
        entities = {"n": osmium.osm.NODE, "w": osmium.osm.WAY, "r": osmium.osm.RELATION}

        def objects(kind: str, *keys: str) -> Iterator[Any]:
            stream: Any = osmium.FileProcessor(source, entities[kind])
            stream = stream.with_filter(osmium.filter.KeyFilter(*keys)) if keys else stream
            return (item for item in stream if (kind, item.id) not in deleted) if deleted else iter(stream)

        stamp = osmium.FileProcessor(source, osmium.osm.NOTHING).header.get("osmosis_replication_timestamp")
        data = OsmData(*_read_nodes(objects("n"), area, path), stamp[:10])
        kept = None if area is None else set(data.node_ids.tolist())
        _read_streets(objects, kept, data)
        if area is not None and not data.ways:
            raise InputError(f"{path}: none of its streets lies in that area; longitude comes before latitude")
        _read_features(objects, kept, data, _read_relations(objects, kept, data))
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not a readable OSM file: {error}") from None
    return data


def _source(path: Path) -> Any:
    """On Windows libosmium opens a path in the ANSI code page, so one beyond ASCII is opened here, and mapped."""
    import osmium

    form = _format(path)
    if str(path.absolute()).isascii():
        return osmium.io.File(str(path.absolute()), form)
    # In memory, libosmium unpacks only the first of several compressed streams.
    with tempfile.TemporaryFile() if form in _UNPACKERS else path.open("rb") as file:
        if form in _UNPACKERS:
            with _UNPACKERS[form](path, "rb") as packed:
                shutil.copyfileobj(packed, file)
            file.flush()
        return osmium.io.FileBuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), form.partition(".")[0])


def _read_streets(objects: Objects, kept: set[int] | None, data: OsmData) -> None:
    newest = ""
    for node in plain_objects(objects("n", *NODE_KEYS)):
        if kept is None or node.id in kept:
            data.node_tags[node.id] = node.tags
    for way in plain_objects(objects("w", "highway")):
        if kept is None or not kept.isdisjoint(way.nodes):
            data.ways.append(OsmWay(way.id, way.nodes, way_tags(way.tags.items())))
            newest = max(newest, way.date)
    data.date = data.date or newest or UNKNOWN_DATE


def _read_relations(objects: Objects, kept: set[int] | None, data: OsmData) -> dict[int, Relation]:
    """Add the turn restrictions, and return the multipolygons that are features."""
    way_ids, multipolygons = {way.id for way in data.ways}, {}
    for relation in objects("r", "type"):
        restricts = relation.tags["type"].startswith("restriction")
        if restricts or is_feature("r", relation.tags):
            members = [(member.type, member.ref, member.role) for member in relation.members]
            if not restricts:
                multipolygons[relation.id] = Relation(members, feature_tags("r", relation.tags))
            elif kept is None or any(kind == "w" and ref in way_ids for kind, ref, _ in members):
                data.relations.append(Relation(members, dict(relation.tags)))
    return multipolygons


def _read_features(objects: Objects, kept: set[int] | None, data: OsmData, multipolygons: dict[int, Relation]) -> None:
    found = []
    for kind in "nw":
        keys = {wanted.key for wanted in FEATURES if kind in wanted.kinds}
        for item in plain_objects(objects(kind, *keys)):
            if kept is not None and kept.isdisjoint(item.nodes):
                continue
            if is_feature(kind, tags := feature_tags(kind, item.tags)):
                found.append(Feature(kind, item.id, [array("q", item.nodes)], tags))
    if members := {ref for relation in multipolygons.values() for kind, ref, _ in relation.members if kind == "w"}:
        lines = {way.id: way.nodes for way in plain_objects(way for way in objects("w") if way.id in members)}
        for area in _assembled(multipolygons, lines):
            if kept is None or not all(map(kept.isdisjoint, area.lines)):
                found.append(area)
    data.features = _in_order(found)


def _assembled(multipolygons: dict[int, Relation], lines: Mapping[int, Sequence[int]]) -> Iterator[Feature]:
    for number, (members, tags) in multipolygons.items():
        if own := [lines[ref] for kind, ref, _ in members if kind == "w" and ref in lines]:
            yield Feature("r", number, own, tags)


def _in_order(features: list[Feature]) -> list[Feature]:
    """Each once, in its greatest detail, and the same whatever the order of the source."""
    by_detail = sorted(features, key=lambda feature: feature.box[2] - feature.box[0] if feature.box else np.inf)
    by_id = {(feature.kind, feature.id): feature for feature in by_detail}
    return [by_id[key] for key in sorted(by_id)]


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
    opener = _UNPACKERS.get(_format(path), open)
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


def _box(element: dict[str, Any]) -> Any:
    if bounds := element.get("bounds"):
        return bounds["minlon"], bounds["minlat"], bounds["maxlon"], bounds["maxlat"]
    return (centre := element.get("center")) and (centre["lon"], centre["lat"]) * 2


def from_overpass(reply: dict[str, Any]) -> OsmData:
    """The elements of an Overpass reply. One that appears twice, with and without its tags, counts once."""
    nodes, ways, relations, node_tags = {}, {}, {}, {}
    features, lines, multipolygons = [], {}, {}
    for element in reply["elements"]:
        kind, number, tags = element["type"], element["id"], element.get("tags", {})
        if kind == "node" and "lon" in element:
            nodes[number] = (element["lon"], element["lat"])
            if not tags.keys().isdisjoint(NODE_KEYS):
                node_tags[number] = tags
            if tags and is_feature("n", tags):
                features.append(Feature("n", number, [[number]], feature_tags("n", tags)))
        elif "nodes" not in element and "members" not in element and (box := _box(element)):
            if is_feature(kind[0], tags):
                features.append(Feature(kind[0], number, [], feature_tags(kind[0], tags), box))
        elif kind == "way":
            lines[number] = element["nodes"]
            if "highway" in tags:
                ways[number] = OsmWay(number, lines[number], way_tags(tags.items()))
            if is_feature("w", tags):
                features.append(Feature("w", number, [lines[number]], feature_tags("w", tags)))
        elif kind == "relation":
            members = [(member["type"][0], member["ref"], member["role"]) for member in element.get("members", ())]
            if tags.get("type", "").startswith("restriction"):
                relations[number] = Relation(members, tags)
            elif is_feature("r", tags):
                multipolygons[number] = Relation(members, feature_tags("r", tags))
    features = _in_order([*features, *_assembled(multipolygons, lines)])
    date = str(reply.get("osm3s", {}).get("timestamp_osm_base", ""))[:10] or UNKNOWN_DATE
    points = np.rint(np.array(list(nodes.values()), float).reshape(-1, 2) * 1e7) / 1e7
    return OsmData(
        np.array(list(nodes), np.int64),
        points,
        date,
        node_tags,
        list(ways.values()),
        list(relations.values()),
        features,
    )
