"""A record as rows: of riders, of stops and of legs."""

import math
from collections.abc import Iterator
from typing import Any

from streetroute.demand.requests import wished_pickup
from streetroute.results.record import Record, Ride

Row = dict[str, Any]

_DURATIONS = ("wait_s", "kerb_wait_s", "ride_s", "direct_s")
_PROMISES = ("promised_pickup_s", "latest_pickup_s")


def rider_columns(record: Record) -> list[str]:
    party = ["id", "seats", "wheelchairs", "status", "reason", "vehicle", "pickup_stop", "dropoff_stop"]
    times = _times(record, ready=0, pickup=0, dropoff=0, arrival=0)
    offer = [*_PROMISES, "price"] if record.is_live else []
    return [*party, *times, *_DURATIONS, "early_s", "walk_pickup_m", "walk_dropoff_m", *offer, "detail"]


def stop_columns(record: Record) -> list[str]:
    times = _times(record, arrive=0, depart=0)
    return ["vehicle", "sequence", *times, "pickups", "dropoffs", "load", "lon", "lat", "name"]


def leg_columns(record: Record) -> list[str]:
    return ["vehicle", "sequence", *_times(record, depart=0, arrive=0), "length_m", "load"]


def rider_rows(record: Record) -> Iterator[Row]:
    for rider, outcome in record.outcomes.items():
        row: Row = {"id": rider, "seats": record.seats.get(rider), "wheelchairs": record.wheelchairs.get(rider)}
        if isinstance(outcome, Ride):
            yield row | _served(record, rider, outcome)
        else:
            row.update(status="unserved", reason=outcome.reason, detail=outcome.detail)
            yield row | asked(record, rider)


def _served(record: Record, rider: str, ride: Ride) -> Row:
    row: Row = {"status": "served", "vehicle": ride.vehicle, "price": ride.price, "early_s": record.early_s(rider)}
    row.update(walk_pickup_m=round(ride.walk_m[0], 3), walk_dropoff_m=round(ride.walk_m[1], 3))
    row.update(pickup_stop=record.stop_name(rider, 0), dropoff_stop=record.stop_name(rider, 1))
    for name in _DURATIONS + _PROMISES if record.is_live else _DURATIONS:
        row[name] = round(getattr(ride, name), 3)
    return row | _times(
        record, ready=ride.ready_s, pickup=ride.pickup_s, dropoff=ride.dropoff_s, arrival=ride.arrival_s
    )


def asked(record: Record, name: str) -> Row:
    """What is known of a rider who is not served: nothing, unless the trip lies on the map."""
    if (rider := record.riders.get(name)) is None:
        return {}
    ready_s = wished_pickup(rider, record.settings) - record.clock.zero
    return {"direct_s": round(rider.direct_s, 3), **(_times(record, ready=ready_s) if math.isfinite(ready_s) else {})}


def leg_rows(record: Record) -> Iterator[Row]:
    """In the order of `record.legs`."""
    for vehicle, legs in record.routes:
        for sequence, leg, aboard in legs:
            yield {
                "vehicle": vehicle,
                "sequence": sequence,
                **_times(record, depart=leg.depart_s, arrive=leg.arrive_s),
                "length_m": None if leg.length_m is None else round(leg.length_m, 2),
                "load": record.load(aboard),
            }


def stop_rows(record: Record) -> Iterator[Row]:
    """`load` is the seats taken on leaving."""
    for vehicle, legs in record.routes:
        for sequence, leg, aboard in legs:
            if (stop := leg.stop) is not None:
                yield {
                    "vehicle": vehicle,
                    "sequence": sequence,
                    **_times(record, arrive=stop.arrive_s, depart=stop.depart_s),
                    "pickups": list(stop.pickups),
                    "dropoffs": list(stop.dropoffs),
                    "load": record.load(aboard.difference(stop.dropoffs).union(stop.pickups)),
                    "lon": stop.lon,
                    "lat": stop.lat,
                    "name": record.name_of(stop),
                }


def _times(record: Record, **times: float) -> Row:
    row: Row = {f"{name}_s": round(float(seconds), 3) for name, seconds in times.items()}
    if record.clock.kind != "seconds":
        row.update({f"{name}_time": record.clock.show(seconds) for name, seconds in times.items()})
    return row
