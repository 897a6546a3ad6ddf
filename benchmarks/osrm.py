"""Import, tables and drive times beside OSRM with its car profile and contraction hierarchy, on one thread.

python -m benchmarks.osrm speed                   on Porto
python -m benchmarks.osrm exactness               on Porto, against scipy
python -m benchmarks.osrm agreement [--worst 10]  on Porto, Manhattan and London

Needs the osrm-bindings package, and so Python 3.12 or newer.
"""

import argparse
import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import osrm
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import streetroute
from benchmarks.commands import run
from benchmarks.common import map_file, print_table
from streetroute.streets.build.turn_graph import in_ticks
from streetroute.streets.geometry import distance_m

OSRM = Path(osrm.__file__).parent
REPEATS = 5
ONE_THREAD = ("--threads", "1", "--verbosity", "ERROR")
IMPORT = "import sys, streetroute; streetroute.load_network(sys.argv[1], traffic='none').save(sys.argv[2])"
LOAD = "import json, sys, streetroute; net = streetroute.load_network(sys.argv[1])"
TABLE = "; net.matrix(json.load(open(sys.argv[2])))"
OSRM_LOAD = "import json, sys, osrm; net = osrm.OSRM(storage_config=sys.argv[1], use_shared_memory=False)"
OSRM_TABLE = "; net.Table(osrm.TableParameters(coordinates=list(map(tuple, json.load(open(sys.argv[2]))))))"


def timed(function, *arguments):
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began


def prepare_osrm(city, folder):
    source = shutil.copyfile(map_file(city), folder / f"{city}.osm.pbf")
    extract = run(OSRM / "bin" / "osrm-extract", *ONE_THREAD, "-p", OSRM / "share" / "profiles" / "car.lua", source)
    contract = run(OSRM / "bin" / "osrm-contract", *ONE_THREAD, folder / f"{city}.osrm")
    return extract.wall_s + contract.wall_s, max(extract.megabytes, contract.megabytes)


def open_osrm(city, folder):
    return osrm.OSRM(storage_config=str(folder / f"{city}.osrm"), algorithm="CH", use_shared_memory=False)


def table_query(points):
    return osrm.TableParameters(coordinates=list(map(tuple, points.tolist())), generate_hints=False)


def random_nodes(network, count, seed):
    """Nodes with a stop, so that both engines start from the same place."""
    return np.random.default_rng(seed).choice(network.kerb_points[network.has_stop], count, replace=False)


def random_points(network, count, seed):
    """Up to 30 m beside such nodes, as addresses are, so that both engines must find the street."""
    return random_nodes(network, count, seed) + np.random.default_rng(seed).uniform(-2e-4, 2e-4, (count, 2))


def plain_dijkstra(network, origins, destinations):
    graph, count = network.graph, len(network.graph.piece)
    arcs = csr_array((in_ticks(graph.seconds).astype(float), (graph.tail, graph.head)), shape=(count, count))
    starts = network.leaving(network.places_at(network.nearest_kerbs(origins)))
    ends = network.places_at(network.nearest_kerbs(destinations))
    rows = (dijkstra(arcs, indices=own, min_only=True) for own in np.split(starts.vertex, starts.first[1:-1]))
    return np.array([np.minimum.reduceat(row[ends.vertex], ends.first[:-1]) for row in rows])


def speed(folder):
    def row(measure, ours, theirs):
        return {"Porto": measure, "streetroute": f"{ours:,.3f}", "OSRM": f"{theirs:,.3f}", "ratio": ours / theirs}

    saved, small = folder / "porto.streets", streetroute.load_network("helsinki")
    small.matrix(random_points(small, 2, 0))  # Compile, so that no step below does.
    ours, theirs = run(sys.executable, "-c", IMPORT, map_file("porto"), saved), prepare_osrm("porto", folder)
    yield row("import (OSRM: extract and contract), s", ours.wall_s, theirs[0])
    yield row("import, peak MB", ours.megabytes, theirs[1])
    loads = [(timed(streetroute.load_network, saved), timed(open_osrm, "porto", folder)) for _ in range(REPEATS)]
    yield row("load, s", *np.median(loads, axis=0))
    (folder / "points.json").write_text(json.dumps(random_points(streetroute.load_network(saved), 1000, 0).tolist()))
    for measure, ours, theirs in (
        ("start Python and load, s", LOAD, OSRM_LOAD),
        ("start Python, load and a table of 1,000, s", LOAD + TABLE, OSRM_LOAD + OSRM_TABLE),
    ):
        starts = (ours, saved, folder / "points.json"), (theirs, folder / "porto.osrm", folder / "points.json")
        times = [[run(sys.executable, "-c", *start).wall_s for start in starts] for _ in range(REPEATS)]
        yield row(measure, *np.median(times, axis=0))
    for count in (1000, 3000):
        network, engine, times = streetroute.load_network(saved), open_osrm("porto", folder), []
        for seed in range(1 + REPEATS):
            points = random_points(network, count, seed)
            times.append((timed(network.matrix, points), timed(engine.Table, table_query(points))))
        yield row(f"table of {count:,}, first after loading, with our indexes to build, s", *times[0])
        yield row(f"table of {count:,}, later, s", *np.median(times[1:], axis=0))


def exactness():
    network = streetroute.load_network(map_file("porto"), traffic="none")
    for count in (1000, 3000):
        points = random_points(network, count, 1)
        if not np.array_equal(network.matrix(points), plain_dijkstra(network, points, points)):
            raise SystemExit(f"the table of {count:,} points differs from Dijkstra's")
        yield {"Porto": f"table of {count:,}", "equals Dijkstra's": "yes"}


def agreement(folder, worst):
    pairs = []
    for city in ("porto", "manhattan", "london"):
        if not (folder / f"{city}.osrm.hsgr").exists():
            prepare_osrm(city, folder)
        network, engine = streetroute.load_network(map_file(city), traffic="none"), open_osrm(city, folder)
        points = random_nodes(network, 300, 0)
        ours, theirs = (
            network.matrix(points),
            np.array([list(row) for row in engine.Table(table_query(points))["durations"]], float),
        )
        apart = ~np.eye(len(points), dtype=bool)
        both = apart & (theirs > 0)
        excess = np.divide(ours - theirs, theirs, out=np.zeros_like(theirs), where=both) * 100
        yield {
            "map": city,
            "pairs": int(both.sum()),
            "no OSRM route": int((apart & np.isnan(theirs)).sum()),
            "median difference, %": np.median(np.abs(excess[both])),
            "90th percentile, %": np.percentile(np.abs(excess[both]), 90),
            "signed median, %": np.median(excess[both]),
        }
        gap = np.where(both, np.abs(ours - theirs), 0)
        for _ in range(worst):
            a, b = np.unravel_index(gap.argmax(), gap.shape)
            gap[[a, b]] = gap[:, [a, b]] = 0  # One odd point would otherwise fill the list.
            pairs.append({"map": city, **describe(network, engine, points[[a, b]])})
    if pairs:
        print()
        print_table(pairs)


def describe(network, engine, ends):
    first, vertex = network.places_at(network.nearest_kerbs(ends))
    drive = network.drive(vertex[: first[1]], vertex[first[1] :])
    reply = engine.Route(osrm.RouteParameters(coordinates=list(map(tuple, ends.tolist()))))
    snapped = np.array([list(waypoint["location"]) for waypoint in reply["waypoints"]])
    return {
        "from": "{},{}".format(*ends[0]),
        "to": "{},{}".format(*ends[1]),
        "s": round(drive.seconds[-1]),
        "OSRM s": round(reply["routes"][0]["duration"]),
        "m": round(network.length_m(drive.vertices)),
        "OSRM m": round(reply["routes"][0]["distance"]),
        "OSRM moved an end, m": round(distance_m(ends, snapped).max()),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["speed", "exactness", "agreement"])
    parser.add_argument("--worst", type=int, default=0, help="list so many of each city's pairs that differ most")
    parser.add_argument("--keep", type=Path, help="a folder in which OSRM's files stay between runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        parts = {"speed": speed(folder), "exactness": exactness(), "agreement": agreement(folder, options.worst)}
        print_table(parts[options.part])


if __name__ == "__main__":
    main()
