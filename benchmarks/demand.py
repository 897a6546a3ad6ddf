"""Generated demand against buildings, zones and real taxi trips, and its speed.

python -m benchmarks.demand [buildings] [zones] [taxis] [speed]
"""

import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import geopandas
import numpy as np
import osmium
import pandas
import shapely
from scipy.spatial import KDTree

from benchmarks.commands import streetroute_command
from benchmarks.common import DATA, has_input, print_table
from streetroute import StreetrouteWarning, generate_requests, load_network
from streetroute.streets.geometry import project

WAYS = {"even spread": {"ends": "streets"}, "land use": {}}
ZONES = {"porto-alegre": "porto-alegre-zones.csv", "helsinki": "helsinki-population.gpkg"}
TAXIS = {
    "nyc-timed-2015-01.csv.gz": "January 2015",
    "nyc-yellow-2016-03.csv": "March 2016",
    "manhattan-hour.csv": "the first hour of 2013",
}


def present(*names):
    """Those of the data files that are there. Nothing can stand in for real buildings or riders."""
    return [name for name in names if has_input(f"data/{name}", "nothing")]


def maps(*cities):
    return [city for city in cities if city == "helsinki" or present(f"{city}.osm.pbf")]


@cache
def network(city):
    return load_network(city if city == "helsinki" else DATA / f"{city}.osm.pbf")


def flat(city, points):
    return project(np.asarray(points, float), network(city).kerb_points[0])


def ends(city, trips):
    return [flat(city, trips[[f"{end}_lon", f"{end}_lat"]]) for end in ("origin", "destination")]


def outlines(city):
    """The buildings as libosmium assembles them, which shares nothing with our layer."""
    factory = osmium.geom.WKBFactory()
    objects = osmium.FileProcessor(DATA / f"{city}.osm.pbf").with_areas(osmium.filter.KeyFilter("building"))
    areas = (item for item in objects.with_filter(osmium.filter.KeyFilter("building")) if item.is_area())
    shapes = shapely.from_wkb([factory.create_multipolygon(area) for area in areas if area.num_rings()[0]])
    return shapely.STRtree(shapely.transform(shapes, lambda points: flat(city, points)))


def buildings():
    for city in maps("state-college", "manhattan", "london"):
        tree, row = outlines(city), {"Origins within 30 m of a building": city}
        if not len(tree):
            continue
        for name, pattern in (WAYS | {"land use, over a weekday": {"day": "weekday"}}).items():
            origins = shapely.points(ends(city, generate_requests(network(city), 10_000, **pattern))[0])
            row[name] = f"{len(np.unique(tree.query(origins, 'dwithin', 30)[0])) / len(origins):.1%}"
        yield row


def zone_counts(city):
    """The zones on the map, and a function that counts points in each."""
    path = DATA / ZONES[city]
    if path.suffix == ".csv":
        table = pandas.read_csv(path).fillna(0)
        tree = KDTree(flat(city, table[["lon", "lat"]]))
        return table, lambda points: np.bincount(tree.query(points)[1], minlength=len(table))
    table = geopandas.read_file(path).to_crs(4326)
    table = table[table.within(shapely.multipoints(network(city).kerb_points).envelope)]
    shapes = shapely.transform(np.array(table.geometry), lambda points: flat(city, points))
    return table, lambda points: np.array([shapely.contains_xy(shape, points).sum() for shape in shapes])


def zones():
    for city in (city for city in maps(*ZONES) if present(ZONES[city])):
        table, count = zone_counts(city)
        for name, pattern in (WAYS | {"zones": {"zones": DATA / ZONES[city]}}).items():
            trips = generate_requests(network(city), 20_000, day="weekday", **pattern)
            morning = trips[trips.request_time.between("06:00:00", "09:00:00")]
            row = {"Correlation by zone, 06:00 to 09:00": f"{city}, {len(table):,} zones", "Ends": name}
            for column, points in zip(("population", "jobs"), ends(city, morning), strict=True):
                row[column] = np.corrcoef(count(points), table[column])[0, 1] if column in table else ""
            yield row


def taxi_ends(name):
    """Both ends of the trips that lie within 100 m of the map's stops."""
    table = pandas.read_csv(DATA / name)
    lon, lat = ([column for column in table if axis in column.lower()] for axis in ("_lon", "_lat"))
    points = flat("manhattan", np.stack([table[lon], table[lat]], axis=2).reshape(-1, 2))
    stops = KDTree(flat("manhattan", network("manhattan").kerb_points[network("manhattan").has_stop]))
    near = stops.query(np.nan_to_num(points, nan=1e9))[0] < 100
    return points.reshape(-1, 2, 2)[near.reshape(-1, 2).all(axis=1)]


def taxis():
    """Cells count if they hold a stop. The overlap is the share of ends that need not move for the two to agree."""
    for name in present(*TAXIS) if maps("manhattan") else ():
        stops = flat("manhattan", network("manhattan").kerb_points[network("manhattan").has_stop])
        edges = [np.arange(axis.min(), axis.max() + 250, 250) for axis in stops.T]
        cells = np.histogram2d(*stops.T, edges)[0] > 0

        def shares(points, edges=edges, cells=cells):
            counts = np.histogram2d(*np.reshape(points, (-1, 2)).T, edges)[0][cells]
            return counts / counts.sum()

        real = taxi_ends(name)
        row = {"Taxi trips": f"{len(real):,} of {TAXIS[name]}", "Cells": int(cells.sum())}
        for way, pattern in WAYS.items():
            trips = generate_requests(network("manhattan"), 50_000, day="weekday", **pattern)
            made = shares(ends("manhattan", trips))
            row[f"{way}: correlation"] = np.corrcoef(made, shares(real))[0, 1]
            row[f"{way}: overlap"] = f"{np.minimum(made, shares(real)).sum():.0%}"
        yield row


def speed():
    """The whole command from a saved network, with its table and its page."""
    flags = {
        "state-college": ["--mean-distance", "2000"],
        "porto": ["--mean-distance", "3000"],
        "porto-alegre": ["--zones", DATA / ZONES["porto-alegre"]],
    }
    for city in maps(*flags):
        with tempfile.TemporaryDirectory() as folder:
            network(city).save(saved := Path(folder) / "map.streets")
            options = ["--riders", 100_000, "--day", "weekday", *flags[city], "-o", Path(folder) / "trips.csv"]
            used = streetroute_command("generate", saved, *options)
        yield {"100,000 trips": city, "processor s": used.processor_s, "wall s": used.wall_s}


if __name__ == "__main__":
    warnings.simplefilter("ignore", StreetrouteWarning)
    for table in (buildings, zones, taxis, speed):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print_table(table())
