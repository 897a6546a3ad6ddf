"""Cut an OSM file down to its streets, paths, turn restrictions and base map: python cut_streets.py IN OUT"""

import sys

import osmium

from streetroute.streets.osm.land_tags import SETTLEMENTS, area_of, line_of


def is_wanted(item):
    tags = dict(item.tags)
    if item.is_node():
        return tags.get("place") in SETTLEMENTS
    if item.is_way() and ("highway" in tags or line_of(tags) or tags.get("natural") == "coastline"):
        return True
    return tags.get("type", "").startswith("restriction") or area_of(tags) in ("water", "park", "wood")


source, target = sys.argv[1:]
wanted = {(item.type_str(), item.id) for item in osmium.FileProcessor(source) if is_wanted(item)}
# The parts of an area or a line are kept without their tags, which might make them a shop or a fence.
parts = set()
for relation in osmium.FileProcessor(source, osmium.osm.RELATION):
    if ("r", relation.id) in wanted and relation.tags.get("type") == "multipolygon":
        parts.update((member.type, member.ref) for member in relation.members)
for way in osmium.FileProcessor(source, osmium.osm.WAY):
    if ("w", way.id) in wanted or ("w", way.id) in parts:
        (wanted if "highway" in way.tags else parts).update(("n", node.ref) for node in way.nodes)

with osmium.SimpleWriter(osmium.io.File(target, "pbf,add_metadata=false"), overwrite=True) as writer:
    for item in osmium.FileProcessor(source):
        if (key := (item.type_str(), item.id)) in wanted:
            writer.add(item)
        elif key in parts:
            (writer.add_node if item.is_node() else writer.add_way)(item.replace(tags={}))
