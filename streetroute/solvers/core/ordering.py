"""Put requests and vehicles in an order that follows from their content, so that the order of rows changes no plan."""

import dataclasses
from typing import Any

import numpy as np

from streetroute.model.problem import Problem, Request, Vehicle, Window
from streetroute.model.trips import by_id


def in_order(problem: Problem) -> Problem:
    """The same problem, with requests by their time of asking and like vehicles side by side."""
    requests = problem.requests
    service = problem.service
    shifts = [shift for shift in (service.max_pickup_shift, service.max_dropoff_shift) if shift is not None]
    if shifts and (min(shifts) < len(requests) or any(vehicle.overtaken for vehicle in problem.vehicles)):
        # Of those who ask at once, the earlier row is ahead in the queue: here their order is part of the problem.
        requests = sorted(requests, key=lambda request: request.request_s)
    else:
        requests = sorted(requests, key=_request_key)
    rank = {request.id: number for number, request in enumerate(requests)}
    vehicles = sorted(problem.vehicles, key=lambda vehicle: _vehicle_key(problem, rank, vehicle))
    return dataclasses.replace(problem, requests=requests, vehicles=vehicles)


def _request_key(request: Request) -> tuple[Any, ...]:
    rest = _fields_but(request, "id", "pickup", "dropoff")
    return request.request_s, _window_key(request.pickup), _window_key(request.dropoff), rest, by_id(request.id)


def _window_key(window: Window) -> tuple[Any, ...]:
    order = np.argsort(window.places)
    places, walks = (np.asarray(values)[order].tolist() for values in (window.places, window.walk_s))
    return window.earliest_s, window.latest_s, places, walks


def _vehicle_key(problem: Problem, rank: dict[str, int], vehicle: Vehicle) -> tuple[Any, ...]:
    ends = [place for place in (vehicle.start, vehicle.end) if place is not None]
    # Depots may have been numbered in the order of the fleet's rows, so their positions come first.
    points = [] if problem.places is None else np.asarray(problem.places)[ends].tolist()
    rest = _fields_but(vehicle, "id", "start", "end", "aboard", "overtaken")
    return rest, points, ends, sorted(rank[rider] for rider in vehicle.aboard), by_id(vehicle.id)


def _fields_but(item: Request | Vehicle, *names: str) -> list[float]:
    return [value for name, value in vars(item).items() if name not in names]
