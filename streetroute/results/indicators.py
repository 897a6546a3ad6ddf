"""Every indicator, defined once. One that a run cannot give is None."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from streetroute.model.plan import Reason, Unserved
from streetroute.results.paid_time import paid_spans
from streetroute.results.record import Record

# Rows that are no trip for a shuttle on this map, and trips that no fleet could serve. Neither is the service's fault.
NO_TRIP: tuple[Reason, ...] = ("bad_row", "outside_map", "outside_service_area", "too_short")
UNSERVABLE: tuple[Reason, ...] = ("no_stop", "unreachable", "deadline")
NOT_ELIGIBLE = (*NO_TRIP, *UNSERVABLE)
_ROUNDING_S = 0.01


def indicators(record: Record) -> dict[str, Any]:
    figures = {**_demand(record), **_riders(record), **_vehicles(record), **_walking(record)}
    if record.is_live:
        rides = record.rides.values()
        has_fare = record.kind == "real" or record.own_fare or record.settings.has_fare
        figures["revenue"] = sum(ride.price or 0.0 for ride in rides) if has_fare else None
        figures |= _spread("pickup_delay_s", (ride.pickup_s - (ride.promised_pickup_s or 0.0) for ride in rides))
        figures |= _punctuality(record)
    figures |= _money(record, figures)
    return {name: round(float(value), 4) if isinstance(value, float) else value for name, value in figures.items()}


def _ratio(part: float | None, whole: float | None) -> float | None:
    return None if part is None or not whole else part / whole


def _spread(name: str, values: Iterable[float]) -> dict[str, float | None]:
    array = np.fromiter(values, float)
    figures = (array.mean(), *np.percentile(array, [50, 95])) if len(array) else (None, None, None)
    return {f"{name}_{kind}": figure for kind, figure in zip(("mean", "median", "p95"), figures, strict=True)}


def _demand(record: Record) -> dict[str, Any]:
    reasons = Counter(outcome.reason for outcome in record.outcomes.values() if isinstance(outcome, Unserved))
    reasons.update(record.unlisted)
    rows = len(record.outcomes) + sum(record.unlisted.values())
    requests = rows - reasons["not_selected"]
    eligible = requests - sum(reasons[reason] for reason in NOT_ELIGIBLE)
    return {
        "rows": rows,
        "requests": requests,
        "eligible": eligible,
        "served": len(record.rides),
        "served_share": _ratio(len(record.rides), eligible),
        "unserved": dict(reasons.most_common()),
    }


def _riders(record: Record) -> dict[str, Any]:
    rides = record.rides.values()
    shared = {rider for _, legs in record.routes for _, _, aboard in legs if len(aboard) > 1 for rider in aboard}
    return {
        **_spread("wait_s", (ride.wait_s for ride in rides)),
        **_spread("kerb_wait_s", (ride.kerb_wait_s for ride in rides)),
        **_spread("ride_s", (ride.ride_s for ride in rides)),
        **_spread("detour_s", (ride.ride_s - ride.direct_s for ride in rides)),
        **_spread("walk_m", (sum(ride.walk_m) for ride in rides)),
        **_spread("journey_s", (ride.arrival_s - ride.ready_s for ride in rides)),
        **_spread("early_s", (early_s for early_s in map(record.early_s, record.rides) if early_s is not None)),
        "shared_share": _ratio(len(shared), len(rides)),
    }


def _punctuality(record: Record) -> dict[str, float | None]:
    """Against the bounds that the accepted offer promised. Where every drive goes as planned, it says nothing."""
    times = [(r.pickup_s, r.arrival_s, r.latest_pickup_s, r.latest_arrival_s) for r in record.rides.values()]
    made, promised = np.hsplit(np.array(times, float).reshape(-1, 4), 2)
    late_s = np.where(made > promised + _ROUNDING_S, made - promised, 0.0)
    if record.kind == "simulated" and not (record.settings.drive_noise or late_s.any()):
        late_s = late_s[:0]
    pickups, arrivals = late_s.T.tolist()
    return {
        "on_time_share": _ratio(pickups.count(0), len(late_s)),
        "arrival_on_time_share": _ratio(arrivals.count(0), len(late_s)),
        **_spread("late_s", pickups),
        "late_s_max": max(pickups, default=None),
    }


def _vehicles(record: Record) -> dict[str, Any]:
    driven = [(leg, record.load(aboard)) for _, legs in record.routes for _, leg, aboard in legs]
    driving_s = sum((leg.arrive_s - leg.depart_s for leg in record.legs), 0.0)
    vehicle_s = driving_s + sum(leg.service_s for leg in record.legs)
    service_s = sum((end_s - start_s for spans in paid_spans(record).values() for start_s, end_s in spans), 0.0)
    driving_m = empty_m = direct_m = None
    if record.network is not None:
        driving_m = sum((leg.length_m or 0.0 for leg in record.legs), 0.0)
        empty_m = sum((leg.length_m or 0.0 for leg, load in driven if not load), 0.0)
        direct_m = sum((record.riders[rider].direct_m for rider in record.rides), 0.0)
    return {
        "vehicles_used": len({leg.vehicle for leg in record.legs}),
        "service_hours": service_s / 3600,
        "riders_per_service_hour": _ratio(len(record.rides), service_s / 3600),
        "stops": sum(leg.stop is not None for leg in record.legs),
        "vehicle_s": vehicle_s,
        "vehicle_hours": vehicle_s / 3600,
        "driving_s": driving_s,
        "driving_m": driving_m,
        "empty_m": empty_m,
        "direct_m": direct_m,
        "driving_to_direct": _ratio(driving_m, direct_m),
        "occupancy": _ratio(sum(load * (leg.arrive_s - leg.depart_s) for leg, load in driven), driving_s),
        "riders_per_vehicle_hour": _ratio(len(record.rides), vehicle_s / 3600),
    }


def _money(record: Record, figures: Mapping[str, Any]) -> dict[str, float | None]:
    settings, driving_m = record.settings, figures["driving_m"]
    charges = (
        (settings.cost_per_hour, figures["service_hours"]),
        (settings.cost_per_km, driving_m and driving_m / 1000),
        (settings.cost_per_vehicle, figures["vehicles_used"]),
    )
    costs = [rate * amount for rate, amount in charges if rate is not None]
    cost = float(sum(costs)) if costs else None
    subsidy = cost - figures["revenue"] if cost is not None and figures.get("revenue") is not None else None
    return {
        "operating_cost": cost,
        "cost_per_ride": _ratio(cost, len(record.rides)),
        "subsidy_per_ride": _ratio(subsidy, len(record.rides)),
    }


def _walking(record: Record) -> dict[str, int | None]:
    if record.network is None:
        return dict.fromkeys(("windows_cut", "walk_past_limit", "sooner_on_foot"))
    riders, sooner = record.riders, 0
    for name, ride in record.rides.items():
        reach_m = (ride.arrival_s - ride.ready_s) * record.settings.walk_speed
        sooner += record.network.walker.distance(riders[name].pickup.door, riders[name].dropoff.door, reach_m) < reach_m
    return {
        "windows_cut": sum(int(rider.pickup.cut) + int(rider.dropoff.cut) for rider in riders.values()),
        "walk_past_limit": sum(rider.pickup.too_far or rider.dropoff.too_far for rider in riders.values()),
        "sooner_on_foot": int(sooner),
    }
