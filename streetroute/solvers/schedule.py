"""Turn visits into the routes of a Plan, with the best times for them."""

from collections.abc import Mapping

import numpy as np

from streetroute.model.errors import SolverError
from streetroute.model.plan import Route, Stop
from streetroute.model.problem import Problem
from streetroute.model.rules import SLACK_S, leg_times
from streetroute.solvers.budget import Budget
from streetroute.solvers.instance import TOLERANCE_S, Instance
from streetroute.solvers.routes import Routes, empty_routes, set_visits, settle
from streetroute.solvers.solution import stops_of

_ROOM_S = SLACK_S - 1.5 * TOLERANCE_S


def schedule(
    problem: Problem, instance: Instance, places: np.ndarray, routes: Mapping[int, np.ndarray], budget: Budget
) -> list[Route]:
    return [_route(problem, instance, places, vehicle, routes[vehicle], budget) for vehicle in sorted(routes)]


def _route(
    problem: Problem, instance: Instance, places: np.ndarray, number: int, visits: np.ndarray, budget: Budget
) -> Route:
    vehicle, work = problem.vehicles[number], empty_routes(0, len(instance.requests), len(visits))
    set_visits(instance, work, 0, number, visits)
    stops = work.stops[0, : work.heads["stops"][0] + 1]
    where = places[stops["place"][:-1]].tolist()
    # The problem's own drives, in place of their single-precision copies, with room for the difference.
    stops["leg"] = leg_times(problem, vehicle, where)
    stops["deadline"] += _ROOM_S
    if not settle(instance, work, 0, number):
        work.rides["limit"] += _ROOM_S
        if not settle(instance, work, 0, number):
            raise SolverError(
                f"vehicle {vehicle.id!r} misses a limit by less than single precision can tell; round drive_s to "
                "whole seconds"
            )
    stops["deadline"] -= _ROOM_S
    depart = stops["depart"].copy()
    idle = np.diff(depart) - (stops["leg"] + stops["dwell"])[1:]
    if instance.terms.wait <= instance.terms.ride and (idle[stops["load"][1:] > 0] > TOLERANCE_S).any():
        depart = _wait_empty(instance, work, number, budget)
    start = max(vehicle.start_s, float(depart[0] - stops["dwell"][0] - stops["leg"][0]))
    arrive = np.append(start, depart[:-1]) + stops["leg"]
    result = []
    for index, options in enumerate(stops_of(visits)):
        events = np.sort(instance.options["event"][options]).tolist()
        lon, lat = (None, None) if problem.places is None else problem.places[where[index]].tolist()
        result.append(
            Stop(
                place=where[index],
                arrive_s=float(arrive[index]),
                depart_s=float(depart[index]),
                pickups=tuple(problem.requests[event >> 1].id for event in events if not event & 1),
                dropoffs=tuple(problem.requests[event >> 1].id for event in events if event & 1),
                lon=lon,
                lat=lat,
            )
        )
    return Route(vehicle=vehicle.id, start_s=start, end_s=float(arrive[-1]), stops=tuple(result))


def _wait_empty(instance: Instance, work: Routes, vehicle: int, budget: Budget) -> np.ndarray:
    """The cheapest departures; among those, the ones with the least time aboard; among those, the earliest.

    Where waiting is dearer than riding the earliest departures are the cheapest, and this is not needed.
    The unknowns are the delays past those.
    """
    linprog, coo_array = budget.load("scipy.optimize").linprog, budget.load("scipy.sparse").coo_array
    head = work.heads[0]
    stops, rides = work.stops[0, : head["stops"] + 1], work.rides[: head["rides"]]
    earliest, step, last = stops["depart"], stops["leg"] + stops["dwell"], len(stops) - 1
    # Each row says that departure[later] - departure[sooner] <= gap.
    rows = [(k - 1, k, -step[k]) for k in range(1, last + 1)]
    rows += [(ride["dropoff"], ride["pickup"], ride["limit"]) for ride in rides]
    if np.isfinite(duration := instance.vehicles["max_duration"][vehicle]):
        rows.append((last, 0, duration - step[0]))
    later, sooner, gap = (np.array(column) for column in zip(*rows, strict=True))
    at = (np.tile(np.arange(len(rows)), 2), np.concatenate([later, sooner]))
    matrix = coo_array((np.repeat([1.0, -1.0], len(rows)), at), shape=(len(rows), last + 1))
    aboard = np.append(-np.diff(stops["load"]), 0)
    scale = np.abs(stops["weight"]).max() or 1.0
    objective = 1e5 * stops["weight"] / scale + aboard + 0.5 / len(stops)
    room = np.maximum(0, gap - earliest[later] + earliest[sooner])
    bounds = np.column_stack([np.zeros(last + 1), np.maximum(0, stops["deadline"] - earliest)])
    answer = linprog(objective, A_ub=matrix, b_ub=room, bounds=bounds)
    return earliest + answer.x if answer.success else stops["depart"].copy()
