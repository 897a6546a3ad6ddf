"""Writers of seeded input, for where the folder of third-party data is absent. Each takes the path to write."""

import numpy as np
import osmium


def grid_city(path, blocks=100, block_m=150, unevenness=0.2):
    """A square of two-way streets, of which every tenth is a main road."""
    side, step = blocks + 1, block_m / 111_195
    nodes = np.arange(1, side * side + 1).reshape(side, side)
    # Equal blocks would make every route one of many ties.
    points = (np.argwhere(nodes) + np.random.default_rng(0).uniform(-1, 1, (side * side, 2)) * unevenness) * step
    with osmium.SimpleWriter(str(path)) as writer:
        for number, point in enumerate(points.tolist(), 1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(10 + point[0], 1 + point[1])))
        for number, street in enumerate([*nodes.tolist(), *nodes.T.tolist()]):
            highway = "residential" if number % side % 10 else "secondary"
            writer.add_way(osmium.osm.mutable.Way(id=number + 1, nodes=street, tags={"highway": highway}))


def dial_a_ride(path):
    """A file in Cordeau's format, of the size in its name: `a4-48` has 4 vehicles and 48 riders.

    Half of the riders have a quarter of an hour for their drop-off, and the others for their pickup.
    """
    vehicles, riders = map(int, path.stem[1:].split("-"))
    rng, day = np.random.default_rng([vehicles, riders]), 60 * riders // vehicles
    lines = [f"{vehicles} {2 * riders} {day} 3 30", f"0 0 0 0 0 0 {day}"]
    for node in range(1, 2 * riders + 1):
        x, y = rng.uniform(-10, 10, 2).round(3)
        is_pickup, in_first_half = node <= riders, (node - 1) % riders < riders // 2
        opens = rng.integers(60, day - 75)
        earliest, latest = (0, day) if is_pickup == in_first_half else (opens, opens + 15)
        lines.append(f"{node} {x} {y} 3 {1 if is_pickup else -1} {earliest} {latest}")
    path.write_text("\n".join(lines))


def pickups(path):
    """A file in Li and Lim's format, with as many requests as its name says: `random-50`."""
    requests = int(path.stem.rpartition("-")[2])
    rng, lines = np.random.default_rng(requests), [f"{requests} 200 1", "0 50 50 0 0 1000 0 0 0"]
    for pickup in range(1, 2 * requests, 2):
        (x, y, to_x, to_y), load, opens = rng.integers(100, size=4), rng.integers(5, 40), rng.integers(80, 500)
        lines.append(f"{pickup} {x} {y} {load} {opens} {opens + 90} 10 0 {pickup + 1}")
        lines.append(f"{pickup + 1} {to_x} {to_y} {-load} {opens + 100} {opens + 300} 10 {pickup} 0")
    path.write_text("\n".join(lines))
