"""Give a network its traffic, and put that on a run's clock."""

import dataclasses
import math
from pathlib import Path
from typing import TypeVar

import numpy as np

from streetroute.io.times.clock import Clock
from streetroute.io.times.local_time import QUARTER_S, to_local, zone_at
from streetroute.io.times.time_cells import TimeCell
from streetroute.model.pace import Pace
from streetroute.model.settings import Settings
from streetroute.model.trips import MAX_SECONDS
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.street_arrays import prepare_routing, renumbered
from streetroute.streets.traffic.congestion import built_in_traffic
from streetroute.streets.traffic.week import Traffic, arc_seconds, hour_of_week

AnyNetwork = TypeVar("AnyNetwork", bound=RoadNetwork)


def traffic_wanted(settings: Settings, otherwise: str) -> str | Path:
    """A speed factor given alone is the user's own account of the traffic, so it replaces the typical one."""
    if settings.traffic is not None:
        return settings.traffic
    return "none" if otherwise == "typical" and settings.speed_factor is not None else otherwise


def with_speeds(network: AnyNetwork, settings: Settings) -> AnyNetwork:
    """Apply the settings `traffic` and `speed_factor`. One that is not set stays as saved."""
    chosen = traffic_wanted(settings, network.info.traffic)
    speed_factor = settings.speed_factor or network.info.speed_factor
    if not isinstance(chosen, Path):
        return with_named_traffic(network, chosen, speed_factor)
    from streetroute.io.traffic_table import read_hours

    free_s = network.streets.seconds
    traffic = Traffic(free_s, np.ones(len(free_s)), read_hours(chosen, settings.encoding))
    return with_traffic(network, traffic, chosen.name, speed_factor)


def with_named_traffic(network: AnyNetwork, name: str, speed_factor: float) -> AnyNetwork:
    """The traffic that the network has already, or a built-in one."""
    traffic = network.traffic
    if name != network.info.traffic:
        traffic = built_in_traffic(name, network.streets, network.info.highways, network.footways.points)
    return with_traffic(network, traffic, name, speed_factor)


def with_traffic(network: AnyNetwork, traffic: Traffic | None, name: str, speed_factor: float) -> AnyNetwork:
    """The hierarchy is built again only if a street's time changes."""
    if traffic is network.traffic and speed_factor == network.info.speed_factor:
        return network
    info = dataclasses.replace(network.info, traffic=name, speed_factor=speed_factor)
    changed = dataclasses.replace(network, info=info, traffic=traffic)
    if speed_factor == network.info.speed_factor and np.array_equal(_arc_seconds(network), _arc_seconds(changed)):
        return changed
    graph, kerbs, points = network.graph, network.kerbs, network.footways.points
    if network.info.traffic == "typical":
        # Saved states name vertices. Undoing the last numbering gives a map the same ones, whether or not it had the
        # default traffic first.
        graph, kerbs = renumbered(graph, kerbs, np.argsort(network.hierarchy.rank))
    graph, kerbs, hierarchy = prepare_routing(graph, kerbs, network.streets, points, traffic, speed_factor)
    return dataclasses.replace(changed, graph=graph, kerbs=kerbs, hierarchy=hierarchy)


def _arc_seconds(network: RoadNetwork) -> np.ndarray:
    return arc_seconds(network.graph, network.streets.seconds, network.traffic)


def traffic_pace(
    network: RoadNetwork, clock: Clock, zero: float, until_s: float, from_s: float = 0.0
) -> tuple[Pace, ...]:
    """The traffic over a span of a run's own seconds, which count from `zero` on the clock.

    It is steady if the clock tells no time of day, and empty where the streets' own times hold.
    """
    if network.traffic is None:
        return ()
    if (origin := _origin(clock)) is None:
        # The solvers are quickest with no pace at all.
        return () if math.isclose(network.traffic.daytime, 1) else (Pace(0.0, network.traffic.daytime),)
    dated = origin.kind == "date"
    begins = origin.seconds + zero
    last_s = min(max(from_s, until_s), from_s + MAX_SECONDS)
    edges = QUARTER_S * np.arange((begins + from_s) // QUARTER_S, (begins + last_s) // QUARTER_S + 1)
    local_s = to_local(edges, origin.offset_s if dated else None, network.centre)
    factors = network.traffic.week(dated)[hour_of_week(local_s).astype(int)]
    changes = np.diff(factors, prepend=0) != 0
    return tuple(map(Pace, (edges[changes] - begins).tolist(), factors[changes].tolist()))


def traffic_notes(network: RoadNetwork, clock: Clock, zero: float) -> list[str]:
    """What was assumed to find a run's `traffic_pace`, as sentences for its user."""
    if network.traffic is None:
        return []
    if (origin := _origin(clock)) is None:
        return ["The requests have no clock times, so the traffic is that of a weekday's daytime."]
    notes = []
    begins = np.array([origin.seconds + zero])
    if clock.kind == "seconds":
        notes.append(f"For traffic, second 0 of the table is {Clock('time of day').show(origin.seconds)}.")
    if origin.kind != "date":
        return [*notes, "The requests have no date, so the traffic is that of a weekday."]
    if (local_s := to_local(begins, origin.offset_s, network.centre)) != begins:
        written = Clock("date", origin.offset_s).show(begins[0])
        local = Clock("time of day").show(local_s[0])
        notes.append(f"Traffic goes by the time in {zone_at(*network.centre.tolist())}: {written} is {local} there.")
    return notes


def _origin(clock: Clock) -> TimeCell | None:
    """The time for which the clock's own second 0 stands, if that is known."""
    if clock.origin is None and clock.kind != "seconds":
        return TimeCell(clock.kind, 0.0, clock.offset_s)
    return clock.origin
