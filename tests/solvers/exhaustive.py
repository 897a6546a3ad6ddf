"""The best plan by trying every one. It reads the Problem and shares no code with the solvers or `evaluate`."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.optimize import linprog

from tests.solvers.paced_timetable import Timetable

PICKUP, DROPOFF = "pickup", "dropoff"


def best_plan(problem):
    """(riders served, cost) of the best plan; None if the riders aboard cannot be delivered."""
    fleet = range(len(problem.vehicles))
    carrier = {rider: k for k in fleet for rider in problem.vehicles[k].aboard}
    choices = [[carrier[r.id]] if r.id in carrier else [*fleet, None] for r in problem.requests]
    route = cache(lambda k, riders: best_route(problem, problem.vehicles[k], riders) if riders else 0.0)
    best = None
    for choice in sorted(itertools.product(*choices), key=lambda choice: choice.count(None)):
        served = len(choice) - choice.count(None)
        if best is not None and served < best[0]:
            break
        where = {request.id: k for request, k in zip(problem.requests, choice, strict=True)}
        if any(len({where[rider] for rider in (*c.pickups, *c.dropoffs)} - {None}) > 1 for c in problem.clusters):
            continue
        cost = sum(route(k, tuple(r for r in problem.requests if where[r.id] == k)) for k in fleet)
        if cost < (math.inf if best is None else best[1]):
            best = served, cost
    return best


def best_route(problem, vehicle, riders):
    return best_of(problem, vehicle, orders(problem, vehicle, riders))


def best_of(problem, vehicle, some_orders):
    """The least cost over these orders, with every choice of places."""
    best = math.inf
    for order in some_orders:
        for places in itertools.product(*map(area, order)):
            best = min(best, route_cost(problem, vehicle, order, places, best))
    return best


def area(stop):
    return set.intersection(*(set(getattr(rider, side).places) for rider, side in stop))


def orders(problem, vehicle, riders):
    """Every sequence of stops, each a set of (request, side), that keeps order, seats, shifts and clusters."""
    events = {(r, side) for r in riders for side in (PICKUP, DROPOFF) if side == DROPOFF or r.id not in vehicle.aboard}
    if problem.clusters:
        stops = [{(r, side) for r, side in events if r.id in getattr(c, side + "s")} for c in problem.clusters]
    else:
        stops = [set(chosen) for size in range(len(events)) for chosen in itertools.combinations(events, size + 1)]
    stops = [stop for stop in stops if stop and area(stop)]
    queue = sorted(riders, key=lambda rider: rider.request_s)
    limits = {PICKUP: problem.service.max_pickup_shift, DROPOFF: problem.service.max_dropoff_shift}

    def may_serve(rider, side, left):
        shift = sum((r, side) not in left for r in riders) - queue.index(rider) + vehicle.overtaken.get(rider.id, 0)
        return (side == PICKUP or (rider, PICKUP) not in left) and (limits[side] is None or abs(shift) <= limits[side])

    def go_on(left):
        if not left:
            yield []
        for stop in stops:
            rest = left - stop
            seats = sum(r.seats for r in riders if (r, PICKUP) not in rest and (r, DROPOFF) in rest)
            chairs = sum(r.wheelchairs for r in riders if (r, PICKUP) not in rest and (r, DROPOFF) in rest)
            has_room = seats <= vehicle.capacity and chairs <= vehicle.wheelchairs
            if stop <= left and has_room and all(may_serve(*event, left) for event in stop):
                yield from ([stop, *order] for order in go_on(rest))

    return go_on(events)


def route_cost(problem, vehicle, order, places, to_beat=math.inf):
    """The least cost over all timetables. Time 0 is the start, k the departure from stop k, and the last the end."""
    weights, table, end = problem.service.weights, problem.drive_s.seconds, len(order) + 1
    legs = [float(table[a, b]) for a, b in zip([vehicle.start, *places], places, strict=False)]
    legs.append(0.0 if vehicle.end is None else float(table[places[-1], vehicle.end]))
    low, high = [vehicle.start_s] * (end + 1), [vehicle.end_s] * (end + 1)
    price = [-weights.duty] + [0.0] * (end - 1) + [weights.vehicle + weights.duty]
    fixed = vehicle.fixed_cost - weights.vehicle * vehicle.start_s
    # (a, b, gap) says that time[b] >= time[a] + gap.
    gaps, boarded, dwells = [], {}, []
    for k, (stop, place) in enumerate(zip(order, places, strict=True), 1):
        dwells.append(problem.service.stop_s + sum(rider.boarding_s for rider, _ in stop))
        for rider, side in stop:
            window = getattr(rider, side)
            walk = window.walk_s[window.places.index(place)]
            if side == PICKUP:
                low[k], high[k] = max(low[k], rider.request_s + walk, window.earliest_s), min(high[k], window.latest_s)
                fixed += weights.walk_pickup * walk - weights.wait * max(rider.request_s, window.earliest_s)
                price[k] += weights.wait - weights.ride
                boarded[rider] = k
                continue
            low[k], high[k] = max(low[k], window.earliest_s - walk), min(high[k], window.latest_s - walk)
            fixed += weights.walk_dropoff * walk
            price[k] += weights.ride
            if rider in boarded:
                gaps.append((k, boarded[rider], -rider.max_ride_s))
            else:
                high[k] = min(high[k], vehicle.aboard[rider.id] + rider.max_ride_s)
                fixed -= weights.ride * vehicle.aboard[rider.id]
    gaps = [gap for gap in (*gaps, (end, 0, -vehicle.max_duration_s)) if math.isfinite(gap[2])]
    if problem.pace:
        timetable = Timetable(problem.pace, legs, [*dwells, 0.0], low, high, gaps)
        return fixed + timetable.cheapest(price, weights.driving, to_beat - fixed)
    gaps += [(k, k + 1, leg + dwell) for k, (leg, dwell) in enumerate(zip(legs, [*dwells, 0.0], strict=True))]
    fixed += weights.driving * sum(legs)
    times = _earliest(low, high, gaps)
    if times is None:
        return math.inf
    cost = fixed + sum(p * time for p, time in zip(price, times, strict=True))
    # Putting off the start or a pickup saves at most the idle time that follows it.
    idle = times[-1] - times[0] - sum(gap for a, b, gap in gaps if a < b)
    saving = -idle * sum(p for p in price if p < 0)
    return cost if saving < 1e-9 or cost - saving >= to_beat else fixed + _cheapest(price, low, high, gaps)


def _earliest(low, high, gaps):
    """Bellman-Ford."""
    times = list(low)
    for _ in range(len(times) + 1):
        moved = False
        for a, b, gap in gaps:
            if times[b] < times[a] + gap - 1e-9:
                times[b], moved = times[a] + gap, True
        if any(time > limit + 1e-6 for time, limit in zip(times, high, strict=True)):
            return None
        if not moved:
            return times
    return None


def _cheapest(price, low, high, gaps):
    rows = np.zeros((len(gaps), len(price)))
    for row, (a, b, _) in zip(rows, gaps, strict=True):
        row[a], row[b] = 1, -1
    return linprog(price, rows, [-gap for _, _, gap in gaps], bounds=list(zip(low, high, strict=True))).fun


def as_order(problem, clusters):
    """An order as this module has it, from the solvers' numbers: 2r is rider r's pickup, and 2r + 1 the drop-off."""
    return [{(problem.requests[e // 2], DROPOFF if e % 2 else PICKUP) for e in events} for events in clusters]
