"""The one function that works out what a plan costs and which rules it breaks."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from streetroute.model.pace import arrival
from streetroute.model.plan import Plan, Route, Stop
from streetroute.model.problem import Cluster, Problem, Request, Service, Vehicle

SLACK_S = 1e-3


@dataclass(frozen=True)
class Evaluation:
    """A plan's cost, worked out afresh, and a sentence for each rule that it breaks."""

    cost: float
    broken: tuple[str, ...]


def evaluate(problem: Problem, plan: Plan) -> Evaluation:
    """Work out the cost of a plan, and check it against every rule of the problem.

    Args:
        problem: The requests, the fleet and the rules.
        plan: A plan for that problem, from any solver or from a file.

    Returns:
        The `cost`, and in `broken` a sentence for each rule that the plan breaks. The cost is NaN if the plan names a
        rider, a vehicle or a place that the problem lacks.
    """
    requests = {request.id: request for request in problem.requests}
    vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
    if broken := list(_unknown_names(requests, vehicles, len(problem.drive_s), plan)):
        return Evaluation(np.nan, tuple(broken))
    queue = {rider: (request.request_s, row) for row, (rider, request) in enumerate(requests.items())}
    cost = 0.0
    for route in plan.routes:
        if not route.stops:
            continue
        vehicle = vehicles[route.vehicle]
        legs = _driven_times(problem, vehicle, route)
        cost += route_cost(problem.service, requests, vehicle, route, float(legs.sum()))
        faults = (
            *_timing_faults(problem.service, requests, vehicle, route, legs),
            *_rider_faults(requests, vehicle, route),
            *_shift_faults(problem.service, queue, vehicle, route),
        )
        broken += [f"{vehicle.id}: {fault}" for fault in faults]
    broken += _accounting_faults(problem, plan)
    return Evaluation(cost, tuple(broken))


def leg_times(problem: Problem, vehicle: Vehicle, places: list[int]) -> np.ndarray:
    """The table's drive to each place in turn, and last the drive to the vehicle's end, which may be none."""
    path = np.array([vehicle.start, *places, *([] if vehicle.end is None else [vehicle.end])])
    legs = problem.drive_s.pairs(path[:-1], path[1:])
    return np.append(legs, 0.0) if vehicle.end is None else legs


def _driven_times(problem: Problem, vehicle: Vehicle, route: Route) -> np.ndarray:
    """The `leg_times` of a route in real seconds, at the pace that holds as it drives them."""
    legs = leg_times(problem, vehicle, [stop.place for stop in route.stops])
    if not problem.pace:
        return legs
    departures = [route.start_s, *(stop.depart_s for stop in route.stops)]
    return np.array([arrival(problem.pace, time, leg) - time for time, leg in zip(departures, legs, strict=True)])


def dwell_time(service: Service, requests: Mapping[str, Request], stop: Stop) -> float:
    """The least time that a stop takes."""
    return service.stop_s + sum(requests[rider].boarding_s for rider in (*stop.pickups, *stop.dropoffs))


def route_cost(
    service: Service, requests: Mapping[str, Request], vehicle: Vehicle, route: Route, driving_s: float
) -> float:
    """The cost of one route. The wait and walk of a rider already aboard are in the past, and do not count."""
    weights = service.weights
    cost = weights.vehicle * (route.end_s - vehicle.start_s) + weights.driving * driving_s
    cost += weights.duty * (route.end_s - route.start_s) + vehicle.fixed_cost
    picked_up = dict(vehicle.aboard)
    for stop in route.stops:
        for rider in stop.pickups:
            request = requests[rider]
            picked_up[rider] = stop.depart_s
            cost += 0.0 if request.appointment else weights.wait * (stop.depart_s - request.ready_s)
            cost += weights.walk_pickup * (request.pickup.walk_to(stop.place) or 0.0)
        for rider in stop.dropoffs:
            cost += weights.ride * (stop.depart_s - picked_up.get(rider, stop.depart_s))
            cost += weights.walk_dropoff * (requests[rider].dropoff.walk_to(stop.place) or 0.0)
    return cost


def _unknown_names(riders: Container[str], vehicles: Container[str], places: int, plan: Plan) -> Iterator[str]:
    yield from (f"{entry.id} is no request" for entry in plan.unserved if entry.id not in riders)
    for route in plan.routes:
        if route.vehicle not in vehicles:
            yield f"{route.vehicle} is no vehicle of the problem"
        for stop in route.stops:
            if not 0 <= stop.place < places:
                yield f"{stop.place} is no place of the problem"
            yield from (f"{r} is no request" for r in (*stop.pickups, *stop.dropoffs) if r not in riders)


def _timing_faults(
    service: Service, requests: Mapping[str, Request], vehicle: Vehicle, route: Route, legs: np.ndarray
) -> Iterator[str]:
    times = [route.start_s, route.end_s, *(time for stop in route.stops for time in (stop.arrive_s, stop.depart_s))]
    if not np.isfinite(times).all():
        yield "has a time that is no finite number"
    if route.start_s < vehicle.start_s - SLACK_S:
        yield "starts before its shift"
    time = route.start_s
    for number, (stop, leg) in enumerate(zip(route.stops, legs, strict=False), 1):
        if not (stop.pickups or stop.dropoffs):
            yield f"stop {number} serves nobody"
        if abs(stop.arrive_s - time - leg) > SLACK_S:
            yield f"the arrival at stop {number} is not the last departure plus the drive"
        if stop.depart_s < stop.arrive_s + dwell_time(service, requests, stop) - SLACK_S:
            yield f"stop {number} is too short"
        time = stop.depart_s
    if abs(route.end_s - time - legs[-1]) > SLACK_S:
        yield "its end is not the last departure plus the drive"
    if route.end_s > vehicle.end_s + SLACK_S:
        yield "ends after its shift"
    if route.end_s - route.start_s > vehicle.max_duration_s + SLACK_S:
        yield "is out too long"


def _rider_faults(requests: Mapping[str, Request], vehicle: Vehicle, route: Route) -> Iterator[str]:
    aboard = dict(vehicle.aboard)
    for number, stop in enumerate(route.stops, 1):
        for rider in stop.dropoffs:
            if rider in aboard:
                yield from _dropoff_faults(requests[rider], stop, aboard.pop(rider))
            else:
                yield f"{rider} is dropped off without being aboard"
        for rider in stop.pickups:
            if rider in aboard:
                yield f"{rider} is picked up twice"
            aboard[rider] = stop.depart_s
            yield from _pickup_faults(requests[rider], stop)
        if sum(requests[rider].seats for rider in aboard) > vehicle.capacity:
            yield f"is over capacity after stop {number}"
        if sum(requests[rider].wheelchairs for rider in aboard) > vehicle.wheelchairs:
            yield f"has too many wheelchairs aboard after stop {number}"
    yield from (f"{rider} is never dropped off" for rider in aboard)


def _pickup_faults(request: Request, stop: Stop) -> Iterator[str]:
    window = request.pickup
    walk = window.walk_to(stop.place)
    if walk is None:
        yield f"{request.id}'s pickup is outside the space window"
    elif stop.depart_s < request.request_s + walk - SLACK_S:
        yield f"leaves before {request.id} has walked to the stop"
    if not window.earliest_s - SLACK_S <= stop.depart_s <= window.latest_s + SLACK_S:
        yield f"{request.id} is picked up outside the time window"


def _dropoff_faults(request: Request, stop: Stop, pickup_s: float) -> Iterator[str]:
    window = request.dropoff
    walk = window.walk_to(stop.place)
    if walk is None:
        yield f"{request.id}'s drop-off is outside the space window"
    elif not window.earliest_s - SLACK_S <= stop.depart_s + walk <= window.latest_s + SLACK_S:
        yield f"{request.id} arrives outside the time window"
    if stop.depart_s - pickup_s > request.max_ride_s + SLACK_S:
        yield f"{request.id} rides too long"


def _shift_faults(
    service: Service, queue: Mapping[str, tuple[float, int]], vehicle: Vehicle, route: Route
) -> Iterator[str]:
    riders = {rider for stop in route.stops for rider in (*stop.pickups, *stop.dropoffs)}
    in_order = sorted(riders, key=queue.__getitem__)
    # Riders already dropped off add alike to number and position, except those who overtook.
    number = {rider: rank - vehicle.overtaken.get(rider, 0) for rank, rider in enumerate(in_order)}
    for side, limit, position in (
        ("pickups", service.max_pickup_shift, len(vehicle.aboard)),
        ("dropoffs", service.max_dropoff_shift, 0),
    ):
        if limit is None:
            continue
        for stop in route.stops:
            for rider in getattr(stop, side):
                if abs(position - number[rider]) > limit:
                    yield f"{rider} is shifted more than {limit} among the {side}"
            position += len(getattr(stop, side))


def _accounting_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    stops = [stop for route in plan.routes for stop in route.stops]
    unserved = [entry.id for entry in plan.unserved]
    seen = Counter(unserved + [rider for stop in stops for rider in stop.dropoffs])
    yield from (f"{r.id} appears {seen[r.id]} times" for r in problem.requests if seen[r.id] != 1)
    used = Counter(route.vehicle for route in plan.routes if route.stops)
    for vehicle in problem.vehicles:
        if used[vehicle.id] > 1:
            yield f"{vehicle.id} has {used[vehicle.id]} routes"
        if vehicle.aboard and not used[vehicle.id]:
            yield f"{vehicle.id} has riders aboard and no route"
    if problem.clusters and _groups(stops, set(unserved)) != _groups(problem.clusters, set(unserved)):
        yield "the stops are not the given clusters"


def _groups(stops: Iterable[Stop | Cluster], without: set[str]) -> Counter[tuple[frozenset[str], ...]]:
    groups = ((frozenset(stop.pickups) - without, frozenset(stop.dropoffs) - without) for stop in stops)
    return Counter(group for group in groups if any(group))
