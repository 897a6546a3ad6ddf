"""Cut an OSM file down to its streets, paths and turn restrictions: python cut_streets.py IN OUT"""

import sys

import osmium

source, target = sys.argv[1:]
streets = osmium.FileProcessor(source, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
nodes = {node.ref for way in streets for node in way.nodes}
with osmium.SimpleWriter(osmium.io.File(target, "pbf,add_metadata=false"), overwrite=True) as writer:
    for item in osmium.FileProcessor(source):
        restriction = item.tags.get("type", "").startswith("restriction")
        if {"n": item.id in nodes, "w": "highway" in item.tags, "r": restriction}[item.type_str()]:
            writer.add(item)
