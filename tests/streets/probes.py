"""Ask a network about spots of a small map, in the metres that it was drawn in."""

import numpy as np
import shapely

from tests.drawn_maps import lonlat, metres


def at_kmh(length_m, kmh=25):
    return length_m / kmh * 3.6


def seconds(network, a, b):
    return float(network.matrix([lonlat(*a)], [lonlat(*b)])[0, 0])


def stops_at(network, spot):
    return network.places_at(network.nearest_kerbs(np.array([lonlat(*spot)]))).vertex


def route(network, a, b):
    return shapely.LineString(
        metres(network.lines([network.drive(stops_at(network, a), stops_at(network, b)).vertices])[0])
    )


def passes(line, *spots):
    """Whether a route goes straight from each of these spots to the next."""
    return line.buffer(0.1).covers(shapely.LineString(spots))


def stop_spots(network):
    return {tuple(spot) for spot in np.rint(metres(network.kerb_points[network.kerbs.approved])).astype(int).tolist()}


def door(network, spot):
    return network.walker.join(np.array([lonlat(*spot)]))[0]


def walk_m(network, a, b):
    return network.walker.distance(door(network, a), door(network, b), 10_000)


def window(network, spot, limit_m=0):
    """The walk to each node with a stop, nearest first."""
    kerbs, walks = network.walker.kerbs_within(door(network, spot), limit_m, network.kerbs.approved)
    spots = np.rint(metres(network.kerb_points[kerbs])).astype(int).tolist()
    return dict(zip(map(tuple, spots), walks.round(1).tolist(), strict=True))


def headings(network):
    """Where each stop for riders lies, and whether a shuttle arrives there heading east or west."""
    stops = network.rider_stops.plain.some(np.flatnonzero(network.kerbs.approved)).vertex
    ends = np.rint(metres(network.footways.points[network.streets.ends[network.graph.piece[stops]]])).astype(int)
    return {(tuple(head), "east" if head[0] > tail[0] else "west") for tail, head in ends.tolist()}
