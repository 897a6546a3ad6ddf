"""Fit a network's traffic to timed trips, starting from the typical one.

The spreads below are prior standard deviations of the logarithm of a factor. They are round figures: in
cross-validation on Manhattan and Porto, the error hardly changed with any of them.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from streetroute.streets.arrays import offsets
from streetroute.streets.geometry import bearing, project
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.street_times import StreetTimes
from streetroute.streets.traffic.congestion import typical_congestion
from streetroute.streets.traffic.fitting import fit_factors, hours_alike
from streetroute.streets.traffic.week import Traffic, hour_of_week, timed

# Neighbourhoods, by the metres between the points of their grids.
_AREA_SPREADS = {300: 0.1, 1_000: 0.15, 4_000: 0.1}
# Within a neighbourhood, the streets along one axis are often quicker than those across it, or one direction is.
_HEADING_M, _AXIS_SPREAD, _DIRECTION_SPREAD = 1_500, 0.15, 0.07
_PIECE_SPREAD, _WAY_SPREAD, _KIND_SPREAD, _SPEED_SPREAD = 0.2, 0.12, 0.15, 0.3
# Of running, waiting at junctions and turning, each as a whole.
_PART_SPREAD = 0.3
# The level of all hours, and how strongly they swing.
_LEVEL_SPREAD, _SWING_SPREAD = 0.3, 0.3
# Changes to the curve of the day: their spread, their width in hours, and which days share them.
_CURVES = ((0.08, 3.0, (0,) * 7), (0.05, 1.5, (0, 0, 0, 0, 0, 1, 1)), (0.03, 3.0, range(7)), (0.04, 1e3, range(7)))


class Timed(NamedTuple):
    """Trips on a map: the two kerbs of each, its local start in seconds from 1970, and the seconds that it took."""

    kerbs: np.ndarray
    local_s: np.ndarray
    real_s: np.ndarray

    def some(self, rows: np.ndarray) -> "Timed":
        return Timed(*(column[rows] for column in self))

    @property
    def hour(self) -> np.ndarray:
        """The hour of the week in which each was half done."""
        return hour_of_week(self.local_s + self.real_s / 2).astype(int)


class Paths(NamedTuple):
    """Sparse tables of trips by pieces: how often a quickest path passes each, and its free-flow turns into it."""

    passes: Any
    turn_s: Any

    def some(self, rows: np.ndarray) -> "Paths":
        return Paths(self.passes[rows], self.turn_s[rows])

    def seconds(self, traffic: Traffic) -> np.ndarray:
        """Before the factors of the hours."""
        return self.passes @ traffic.seconds + self.turn_s @ traffic.turn


def quickest_paths(network: RoadNetwork, kerbs: np.ndarray) -> Paths:
    """The paths between pairs of kerbs, on a network that has traffic and a speed factor of 1."""
    assert network.traffic is not None
    times = StreetTimes(network, network.places_at(kerbs.ravel()))
    drives = [times.drive(origin, origin + 1) for origin in range(0, kerbs.size, 2)]
    piece = network.graph.piece[np.concatenate([drive.vertices[1:] for drive in drives])]
    arc_s = np.concatenate([drive.seconds[1:] - drive.seconds[:-1] for drive in drives])
    turn_s = (arc_s - network.traffic.seconds[piece]) / network.traffic.turn[piece]
    first = offsets([len(drive.vertices[1:]) for drive in drives])
    shape = len(kerbs), len(network.streets.seconds)
    # Less than a tenth of a second is rounding.
    turns = csr_array((turn_s * (turn_s > 0.1), piece, first), shape=shape, copy=True)
    turns.eliminate_zeros()
    return Paths(csr_array((np.ones(len(piece)), piece, first), shape=shape), turns)


def drive_seconds(network: RoadNetwork, kerbs: np.ndarray) -> np.ndarray:
    """The quickest drive between each pair of kerbs, before the factors of the hours."""
    origins = np.arange(0, kerbs.size, 2)
    return StreetTimes(network, network.places_at(kerbs.ravel())).pairs(origins, origins + 1)


def expected_seconds(network: RoadNetwork, trips: Timed) -> np.ndarray:
    seconds = drive_seconds(network, trips.kerbs)
    return seconds if network.traffic is None else timed(network.traffic.hours, trips.local_s, seconds)


def piece_features(network: RoadNetwork) -> Any:
    """Each scaled by its spread: a piece's place, heading, self, OSM way, kind of road and free-flow speed."""
    streets, points = network.streets, network.footways.points
    tail, head = points[streets.ends.T]
    middle = (project(tail, points[0]) + project(head, points[0])) / 2
    heading = np.radians(bearing(tail, head))
    heading_grid = _grid(middle, _HEADING_M)
    columns = [spread * _grid(middle, metres) for metres, spread in _AREA_SPREADS.items()]
    for turns, spread in ((1, _DIRECTION_SPREAD), (2, _AXIS_SPREAD)):
        columns += [diags_array(spread * wave(turns * heading)) @ heading_grid for wave in (np.sin, np.cos)]
    # Beyond the speeds of streets, the kind of road says more.
    kmh = (3.6 * streets.metres / np.maximum(streets.seconds, 0.01)).clip(10, 50)
    for keys, values in (
        (np.arange(len(kmh)), _PIECE_SPREAD),
        (streets.way_id, _WAY_SPREAD),
        (streets.highway, _KIND_SPREAD),
        (np.zeros(len(kmh)), _SPEED_SPREAD * np.log(kmh / 30)),
    ):
        columns.append(_by_key(keys[:, None], np.full(len(kmh), values)))
    return hstack(columns, format="csr")


def _grid(spots: np.ndarray, metres: float) -> Any:
    """Each spot's bilinear weights on the four points of a square grid round it."""
    cell, within = np.divmod(spots[:, None] / metres, 1)
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    return _by_key((cell + corners) @ [2.0**24, 1], np.abs(1 - corners - within).prod(axis=2))


def _by_key(keys: np.ndarray, values: np.ndarray) -> Any:
    """A sparse table with each row's values in the columns of its keys."""
    columns = np.unique(keys.ravel(), return_inverse=True)[1]
    return csr_array((values.ravel(), columns, keys.shape[1] * np.arange(len(keys) + 1)))


def fit_traffic(network: RoadNetwork, features: Any, trips: Timed, paths: Paths) -> Traffic:
    """The traffic in which these paths take the times of these trips, as nearly as the priors allow."""
    run_s, wait_s, turns, hours = typical_congestion(network.streets, network.info.highways, network.footways.points)
    # Only the pieces that are driven, and the features that those have, take part.
    driven = np.flatnonzero(paths.passes.sum(axis=0))
    seen = np.flatnonzero(abs(features[driven]).sum(axis=0))
    parts = [
        (table @ diags_array(values))[:, driven]
        for table, values in ((paths.passes, run_s), (paths.passes, wait_s), (paths.turn_s, turns))
    ]
    found = fit_factors(
        parts,
        features[driven][:, seen],
        trips.hour,
        trips.real_s / hours[trips.hour],
        part_spread=_PART_SPREAD,
        hours_covariance=_hours_covariance(hours),
    )
    run, wait, turn = found.parts
    pieces = np.exp(features[:, seen] @ found.weights)
    return Traffic(pieces * (run * run_s + wait * wait_s), pieces * turn * turns, hours * found.hours)


def _hours_covariance(hours: np.ndarray) -> np.ndarray:
    swing = _SWING_SPREAD * (np.log(hours) - np.log(hours).mean())
    curves = sum(spread**2 * hours_alike(width_h, days) for spread, width_h, days in _CURVES)
    return _LEVEL_SPREAD**2 + np.outer(swing, swing) + curves


def short_cut_gain(network: RoadNetwork, kerbs: np.ndarray, paths: Paths) -> float:
    """How many times longer the fitted paths take than those that the fitted network finds quickest.

    A router takes whichever streets the fit happened to make quick, so it would promise too little without this.
    """
    assert network.traffic is not None
    return float(np.exp(np.mean(np.log(paths.seconds(network.traffic) / drive_seconds(network, kerbs)))))
