"""Each rider's fate, from the live service's events alone."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from streetroute.model.plan import Unserved
from streetroute.results.record import Ride

Event = Mapping[str, Any]


def outcomes_of(events: Iterable[Event], walk_speed: float) -> dict[str, Ride | Unserved]:
    stories: dict[str, dict[str, Event]] = defaultdict(dict)
    for event in events:
        stories[event["rider"]][event["event"]] = event
    return {rider: _fate(rider, story, walk_speed) for rider, story in stories.items()}


def _fate(rider: str, story: Mapping[str, Event], walk_speed: float) -> Ride | Unserved:
    if "refuse" in story:
        return Unserved(rider, story["refuse"]["reason"], story["refuse"]["detail"])
    if "decline" in story:
        return Unserved(rider, "declined", "The rider did not take the offer.")
    if "cancel" in story:
        return Unserved(rider, "cancelled", "The rider cancelled before the pickup.")
    request, offer, pickup, dropoff = (story[event] for event in ("request", "offer", "pickup", "dropoff"))
    return Ride(
        vehicle=pickup["vehicle"],
        request_s=request["request_s"],
        ready_s=request["ready_s"],
        pickup_s=pickup["t"],
        dropoff_s=dropoff["t"],
        direct_s=request["direct_s"],
        walk_s=(pickup["walk_m"] / walk_speed, dropoff["walk_m"] / walk_speed),
        walk_m=(pickup["walk_m"], dropoff["walk_m"]),
        stops=(pickup["place"], dropoff["place"]),
        price=offer["price"],
        promised_pickup_s=offer["pickup_s"],
    )
