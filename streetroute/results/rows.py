"""A record as rows: of riders, of stops and of legs."""

import math
from collections.abc import Iterator
from typing import Any

from streetroute.demand.requests import wished_pickup
from streetroute.results.record import Record, Ride

Row = dict[str, Any]

_RIDER_COLUMNS = (
    "id status reason vehicle seats ready_s pickup_s dropoff_s wait_s kerb_wait_s ride_s direct_s "
    "walk_pickup_m walk_dropoff_m arrival_s"
)
# After `detail`, so that a program that counts columns finds the others where they were.
_LATER_COLUMNS = ("wheelchairs", "pickup_stop", "dropoff_stop")


def leg_columns(record: Record) -> list[str]:
    return ["vehicle", "sequence", *_times(record, depart=0, arrive=0), "length_m", "load"]


def stop_columns(record: Record) -> list[str]:
    return [
        "vehicle",
        "sequence",
        *_times(record, arrive=0, depart=0),
        "pickups",
        "dropoffs",
        "load",
        "lon",
        "lat",
        "name",
    ]


def rider_columns(record: Record) -> list[str]:
    clock = ["ready_time", "pickup_time", "dropoff_time", "arrival_time"] if record.clock.kind != "seconds" else []
    return [
        *_RIDER_COLUMNS.split(),
        *clock,
        *(["promised_pickup_s", "price"] if record.is_live else []),
        "detail",
        *_LATER_COLUMNS,
        *(["latest_pickup_s"] if record.is_live else []),
        "early_s",
    ]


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
    for name in ("wait_s", "kerb_wait_s", "ride_s", "direct_s", "promised_pickup_s", "latest_pickup_s"):
        row[name] = None if (seconds := getattr(ride, name)) is None else round(seconds, 3)
    times = {name: getattr(ride, f"{name}_s") for name in ("ready", "pickup", "dropoff", "arrival")}
    return row | _times(record, **times)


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
