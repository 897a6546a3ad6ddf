"""Each rider's fate, from the live service's events alone."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from streetroute.model.plan import Unserved
from streetroute.results.record import Ride

Event = Mapping[str, Any]


def outcomes_of(events: Iterable[Event], walk_speed: float) -> dict[str, Ride | Unserved]:
    """For a log in which no id asks twice. A rider who is fetched from a breakdown rides from the first pickup."""
    stories: dict[str, dict[str, Event]] = defaultdict(dict)
    for event in events:
        if event["rider"] is not None:
            stories[event["rider"]].setdefault(event["event"], event)
    return {rider: _fate(rider, story, walk_speed) for rider, story in stories.items()}


def with_distinct_ids(log: Sequence[Event]) -> Iterator[Event]:
    """A log with its legs, in which an id's second request is "ID (2)". Riders whose request it lacks are left out."""
    taken, names = {entry["rider"] for entry in log}, dict[str, str]()
    at_stop: dict[tuple[str, str, float], str] = {}
    for event in log:
        rider = event["rider"]
        if event["event"] == "request":
            numbered = (f"{rider} ({number})" for number in itertools.count(2))
            names[rider] = next(name for name in numbered if name not in taken) if rider in names else rider
            taken.add(names[rider])
        if rider in names:
            if event["event"] in ("pickup", "dropoff", "stranded"):
                side = "pickups" if event["event"] == "pickup" else "dropoffs"
                at_stop[rider, side, event["t"]] = names[rider]
            yield event if names[rider] == rider else {**event, "rider": names[rider]}
        elif event["event"] == "leg":
            keys = {
                side: [(each, side, event["t"]) for each in event.get(side, ())] for side in ("pickups", "dropoffs")
            }
            yield {**event, **{side: [at_stop[key] for key in own if key in at_stop] for side, own in keys.items()}}
        elif rider is None:
            yield event


def _fate(rider: str, story: Mapping[str, Event], walk_speed: float) -> Ride | Unserved:
    if "refuse" in story:
        return Unserved(rider, story["refuse"]["reason"], story["refuse"]["detail"])
    if "decline" in story:
        return Unserved(rider, "declined", "The rider did not take the offer.")
    if "cancel" in story:
        return Unserved(rider, "cancelled", "The rider cancelled before the pickup.")
    if "no_show" in story:
        return Unserved(rider, "no_show", "The rider was not at the stop.")
    if "dropoff" not in story:
        return Unserved(rider, "not_selected", "The ride was not over when the log ended.")
    request, offer, pickup, dropoff = (story[event] for event in ("request", "offer", "pickup", "dropoff"))
    return Ride(
        vehicle=pickup["vehicle"],
        request_s=request["request_s"],
        ready_s=offer.get("ready_s", request["ready_s"]),
        pickup_s=pickup["t"],
        dropoff_s=dropoff["t"],
        direct_s=request["direct_s"],
        walk_s=(pickup["walk_m"] / walk_speed, dropoff["walk_m"] / walk_speed),
        walk_m=(pickup["walk_m"], dropoff["walk_m"]),
        stops=(pickup["place"], dropoff["place"]),
        price=offer["price"],
        promised_pickup_s=offer["pickup_s"],
        latest_pickup_s=offer["latest_pickup_s"],
        latest_arrival_s=offer["latest_arrival_s"],
    )
