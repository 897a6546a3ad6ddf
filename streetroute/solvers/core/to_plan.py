"""Turn visits into the routes of a Plan, with the best times for them."""

from collections.abc import Mapping

import numpy as np

from streetroute.model.errors import SolverError
from streetroute.model.pace import arrival
from streetroute.model.plan import Route, Stop
from streetroute.model.problem import Problem
from streetroute.model.rules import SLACK_S, leg_times
from streetroute.model.trips import by_id
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.earliest_times import choose_times, find_earliest_times
from streetroute.solvers.core.instance import DROPOFF, PICKUP, TOLERANCE_S, Instance
from streetroute.solvers.core.route_arrays import Routes, empty_routes, set_visits
from streetroute.solvers.core.solution import stops_of
from streetroute.solvers.core.wait_for_traffic import wait_for_traffic

# How far a limit may be passed, once exact drives replace their single-precision copies.
_ROOM_S = SLACK_S - 1.5 * TOLERANCE_S


def schedule(
    problem: Problem, instance: Instance, places: np.ndarray, routes: Mapping[int, np.ndarray], budget: Budget
) -> list[Route]:
    """The timed routes for the visits of each vehicle."""
    return [_route(problem, instance, places, vehicle, routes[vehicle], budget) for vehicle in sorted(routes)]


def _route(
    problem: Problem, instance: Instance, places: np.ndarray, number: int, visits: np.ndarray, budget: Budget
) -> Route:
    vehicle = problem.vehicles[number]
    work = empty_routes(0, len(instance.requests), len(visits))
    set_visits(instance, work, 0, number, visits)
    stops = work.stops[0, : work.heads["stops"][0] + 1]
    where = places[stops["place"][:-1]].tolist()
    # The problem's own drives, in place of their single-precision copies, with room for the difference.
    stops["drive"] = leg_times(problem, vehicle, where)
    route = (instance.drives.pace, instance.vehicles[number], work.heads[0], work.stops[0], work.rides)
    stops["deadline"] += _ROOM_S
    if not find_earliest_times(*route):
        work.rides["limit"] += _ROOM_S
        if not find_earliest_times(*route):
            raise SolverError(
                f"vehicle {vehicle.id!r} misses a limit by less than single precision can tell; round drive_s to "
                "whole seconds"
            )
    stops["deadline"] = np.maximum(stops["deadline"] - _ROOM_S, stops["depart"])
    start, depart = _best_times(instance, work, number, budget)
    drives = zip([start, *depart[:-1].tolist()], stops["drive"].tolist(), strict=True)
    arrive = [arrival(problem.pace, time, drive_s) for time, drive_s in drives]

    def riders(events: list[int], side: int) -> tuple[str, ...]:
        return tuple(sorted((problem.requests[event >> 1].id for event in events if event & 1 == side), key=by_id))

    result = []
    for index, options in enumerate(stops_of(visits)):
        events = instance.options["event"][options].tolist()
        lon, lat = (None, None) if problem.places is None else problem.places[where[index]].tolist()
        result.append(
            Stop(
                place=where[index],
                arrive_s=float(arrive[index]),
                depart_s=float(depart[index]),
                pickups=riders(events, PICKUP),
                dropoffs=riders(events, DROPOFF),
                lon=lon,
                lat=lat,
            )
        )
    return Route(vehicle=vehicle.id, start_s=start, end_s=float(arrive[-1]), stops=tuple(result))


def _best_times(instance: Instance, work: Routes, vehicle: int, budget: Budget) -> tuple[float, np.ndarray]:
    """The start and the departures of a route whose earliest times have been found."""
    terms = instance.terms
    pace = instance.drives.pace
    shuttle = instance.vehicles[vehicle]
    head = work.heads[0]
    stops = work.stops[0, : head["stops"] + 1]
    if len(pace) > 1 and (terms.wait <= terms.ride or terms.driving or terms.duty):
        wait_for_traffic(terms, pace, shuttle, head, work.stops[0], work.rides)
    elif terms.wait <= terms.ride and not head["has_appointments"]:
        idle = np.diff(stops["depart"]) - (stops["leg"] + stops["dwell"])[1:]
        if (idle[(stops["load"] + stops["wheelchairs"])[1:] > 0] > TOLERANCE_S).any():
            depart = _least_time_aboard(instance, work, vehicle, budget)
            return float(max(shuttle["start_s"], depart[0] - stops["dwell"][0] - stops["leg"][0])), depart
    choose_times(terms, pace, head, work.stops[0], work.rides)
    return float(head["set_out_s"]), stops["leave"]


def _least_time_aboard(instance: Instance, work: Routes, vehicle: int, budget: Budget) -> np.ndarray:
    """The cheapest departures; among those, the ones with the least time aboard; among those, the earliest.

    This is a linear programme, whose unknowns are the delays past the earliest departures. It is only needed where a
    shuttle stands with riders aboard, and waiting is no dearer than riding.
    """
    head = work.heads[0]
    stops = work.stops[0, : head["stops"] + 1]
    earliest = stops["depart"]
    step = stops["leg"] + stops["dwell"]
    last = len(stops) - 1
    # Each row says that departure[one] - departure[other] <= limit.
    rows = [(k - 1, k, -step[k]) for k in range(1, last + 1)]
    rows += work.rides[["dropoff", "pickup", "limit"]][: head["rides"]].tolist()
    if np.isfinite(duration := instance.vehicles["max_duration"][vehicle]):
        rows.append((last, 0, duration - step[0]))
    one, other, limit = map(np.array, zip(*rows, strict=True))
    unit = budget.load("scipy.sparse").identity(len(stops), format="csr")
    weight = stops["weight"].copy()
    weight[0] -= instance.terms.duty
    weight[last] += instance.terms.duty
    alighting = -np.diff(stops["load"] + stops["wheelchairs"], append=0)
    answer = budget.load("scipy.optimize").linprog(
        1e5 * weight / (np.abs(weight).max() or 1.0) + alighting + 0.5 / len(stops),
        A_ub=unit[one] - unit[other],
        b_ub=np.maximum(0, limit - earliest[one] + earliest[other]),
        bounds=[(0, room) for room in stops["deadline"] - earliest],
    )
    return earliest + answer.x if answer.success else earliest
