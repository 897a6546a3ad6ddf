"""What happened to each rider of a live service, from its log alone."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from streetroute.model.plan import Reason, Unserved
from streetroute.results.record import Ride

Event = dict[str, Any]

# The events that end a request with no ride, but for a refusal, which gives its own reason.
_ENDINGS: dict[str, tuple[Reason, str]] = {
    "decline": ("declined", "The rider did not take the offer."),
    "cancel": ("cancelled", "The rider cancelled before the pickup."),
    "no_show": ("no_show", "The rider was not at the stop."),
}
_SIDES = {"pickup": "pickups", "dropoff": "dropoffs", "stranded": "dropoffs"}


def events_and_legs(log: Sequence[Event], shuttle_key: Callable[[str], Any]) -> tuple[list[Event], list[Event]]:
    """A log's events, and its legs: shuttle by shuttle in the order of a key, and shift by shift."""
    legs = [entry for entry in log if entry["event"] == "leg"]
    legs.sort(key=lambda leg: (shuttle_key(leg["vehicle"]), leg["shift"]))
    return [entry for entry in log if entry["event"] != "leg"], legs


def fates_of(events: Iterable[Event], walk_speed: float) -> dict[str, Ride | Unserved]:
    """For a log in which no id asks twice. A rider who is fetched from a breakdown rides from the first pickup."""
    stories: dict[str, dict[str, Event]] = defaultdict(dict)
    for event in events:
        if event["rider"] is not None:
            stories[event["rider"]].setdefault(event["event"], event)
    return {rider: _fate(rider, story, walk_speed) for rider, story in stories.items()}


def with_distinct_ids(log: Sequence[Event]) -> Iterator[Event]:
    """A log with its legs, in which an id's second request is "ID (2)". Riders whose request it lacks are left out."""
    taken = {entry["rider"] for entry in log}
    names: dict[str, str] = {}
    # A leg names its riders by their ids, so they are found again by their event at its stop.
    at_stop = {}
    for event in log:
        rider, kind = event["rider"], event["event"]
        if kind == "request":
            numbered = (f"{rider} ({number})" for number in itertools.count(2))
            names[rider] = next(name for name in numbered if name not in taken) if rider in names else rider
            taken.add(names[rider])
        if rider in names:
            at_stop[rider, _SIDES.get(kind), event["t"]] = names[rider]
            yield event | {"rider": names[rider]}
        elif kind == "leg":
            yield event | {
                side: [at_stop[key] for each in event.get(side, ()) if (key := (each, side, event["t"])) in at_stop]
                for side in ("pickups", "dropoffs")
            }
        elif rider is None:
            yield event


def _fate(rider: str, story: Mapping[str, Event], walk_speed: float) -> Ride | Unserved:
    if "refuse" in story:
        return Unserved(rider, story["refuse"]["reason"], story["refuse"]["detail"])
    for event, ending in _ENDINGS.items():
        if event in story:
            return Unserved(rider, *ending)
    if "dropoff" not in story:
        return Unserved(rider, "not_selected", "The ride was not over when the log ended.")
    request, offer, pickup, dropoff = (story[event] for event in ("request", "offer", "pickup", "dropoff"))
    return Ride(
        vehicle=pickup["vehicle"],
        request_s=request["request_s"],
        ready_s=(request | offer)["ready_s"],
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
