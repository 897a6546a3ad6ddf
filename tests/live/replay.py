"""Replay a simulation's files against the raw map. It imports nothing of streetroute."""

import csv
import itertools
import json
import math
import re
from collections import Counter, defaultdict
from typing import NamedTuple

_SLACK_S = 0.01
# A late rider's last news may be a minute old, and a stop may be half a minute overdue before anyone knows.
_UNTOLD_S = 90
_WAITS = "( new_time| reassign)*"
_RIDES = f"{_WAITS}( pickup( new_time)* stranded{_WAITS})*( cancel| no_show| pickup( new_time)* dropoff)"
_STORY = re.compile(f"request( cancel| refuse| offer( decline| refuse| accept{_RIDES}))")


class Shift(NamedTuple):
    """A row of a fleet table, on the run's clock. `base` is where the shuttle must stand when the shift ends."""

    seats: int
    wheelchairs: int = 0
    start_s: float = -math.inf
    end_s: float = math.inf
    base: list | None = None


def crow_m(a, b):
    east = (a[0] - b[0]) * math.cos(math.radians(a[1]))
    return math.hypot(east, a[1] - b[1]) * 111_195


def replay(folder, raw_map, *, fleet=None, factor_at=lambda second: 1, exact=True):
    """Every fault in a results folder.

    `fleet` maps shuttles to their Shifts where a table set them. `factor_at` is the traffic in a second of the run,
    and may change only on a whole minute. Unless drives are `exact` they may take any time, and a promise may be
    broken if the rider is told. `exact=None` also lets drivers cut stops short, and leave before a rider is due.
    """
    events = [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()]
    settings = json.loads((folder / "summary.json").read_text())["settings"]
    features = json.loads((folder / "routes.geojson").read_text())["features"]
    with (folder / "riders.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    stories = defaultdict(list)
    for event in events:
        stories[event["rider"]].append(event)
    faults = [f"the log goes back in time at {b}" for a, b in itertools.pairwise(events) if b["t"] < a["t"]]
    for row in rows:
        faults += [f"{row['id']}: {fault}" for fault in _rider_faults(row, stories.pop(row["id"], []), settings, exact)]
    faults += [f"{rider} is in no row" for rider in stories if rider is not None]
    fleet = fleet or defaultdict(lambda: [Shift(settings["capacity"], settings["wheelchairs"])])
    legs, starts = _legs_and_starts(features)
    faults += _seat_faults(events, fleet)
    for vehicle, own in legs.items():
        found = [*_shift_faults(own, starts[vehicle], fleet[vehicle], raw_map), *_order_faults(own)]
        found += _pace_faults(own, raw_map, factor_at) if exact else []
        faults += [f"{vehicle}: {fault}" for fault in found]
    return faults + list(_stop_faults(events, legs, settings, exact is not None))


def _rider_faults(row, story, settings, exact):
    told = " ".join(event["event"] for event in story)
    if not _STORY.fullmatch(told) and (told or row["reason"] != "not_selected"):
        yield f"lost: {told}"
        return
    step = {event["event"]: event for event in reversed(story)}
    if (row["status"] == "served") != ("dropoff" in step):
        yield f"{row['status']} in riders.csv, but: {told}"
    if "dropoff" not in step:
        return
    request, offer, pickup, dropoff = (step[name] for name in ("request", "offer", "pickup", "dropoff"))
    if exact and told != "request offer accept pickup dropoff":
        yield f"the plan changed for no reason: {told}"
    yield from _promise_faults(story, offer, 0 if exact else _UNTOLD_S)
    walk_to, walk_from = crow_m(request["origin"], _at(pickup)), crow_m(_at(dropoff), request["destination"])
    longest_ride = settings["max_detour"] * request["direct_s"] + settings["detour_allowance"]
    longest_ride += request["wheelchairs"] * settings["wheelchair_time"]
    there_s = math.inf if exact is None else pickup["t"]
    # A rider with an appointment is told in the offer when to be ready.
    ready_s = offer.get("ready_s", request["ready_s"])
    for fault, early, late in (
        ("promised a wait past the limit", offer["latest_pickup_s"], ready_s + settings["max_wait"]),
        ("rode past the limit", dropoff["t"] - pickup["t"], longest_ride if exact else math.inf),
        ("picked up before being ready", ready_s, there_s),
        ("left behind while walking", offer["t"] + 0.99 * walk_to / settings["walk_speed"], there_s),
        ("at the door too soon", dropoff["t"] + 0.99 * walk_from / settings["walk_speed"], dropoff["arrival_s"]),
        ("accepted after the offer expired", step["accept"]["t"], offer["t"] + settings["offer_expiry"]),
        ("another time in riders.csv", abs(float(row["pickup_s"]) - pickup["t"]), 0),
    ):
        if early > late + _SLACK_S:
            yield fault


def _promise_faults(story, offer, untold_s):
    """A rider is fetched where, by whom and by when it was last said, and arrives likewise."""
    vehicle, point, latest = offer["vehicle"], _at(offer), [offer["latest_pickup_s"], offer["latest_arrival_s"]]
    told = latest
    for event in story:
        if event["event"] in ("new_time", "reassign") and event["vehicle"] is not None:
            vehicle = event["vehicle"] if event["event"] == "reassign" else vehicle
            told = [max(latest[0], event["pickup_s"]), max(latest[1], event["arrival_s"])]
        elif event["event"] == "stranded":
            point, latest = _at(event), [math.inf, latest[1]]
        elif event["event"] == "pickup":
            if (event["vehicle"], _at(event)) != (vehicle, point):
                yield "picked up elsewhere than promised"
            if event["t"] > told[0] + untold_s + _SLACK_S:
                yield "picked up later than promised"
        elif event["event"] == "dropoff":
            if event["vehicle"] != vehicle:
                yield "changed shuttles"
            if event["arrival_s"] > told[1] + untold_s + _SLACK_S:
                yield "arrived later than promised"


def _at(event):
    return [event["lon"], event["lat"]]


def _shift_at(shifts, since, until):
    return next((s for s in shifts if s.start_s - _SLACK_S <= since and until <= s.end_s + _SLACK_S), None)


def _seat_faults(events, fleet):
    party, taken = {}, defaultdict(Counter)
    for event in events:
        if event["event"] == "request":
            party[event["rider"]] = event
        elif event["event"] in ("pickup", "dropoff", "stranded"):
            shift = _shift_at(fleet[event["vehicle"]], event["t"], event["t"])
            if shift is None:
                yield f"off duty at {event}"
                continue
            aboard = taken[event["vehicle"], shift.start_s]
            for kind in ("seats", "wheelchairs"):
                aboard[kind] += party[event["rider"]][kind] * (1 if event["event"] == "pickup" else -1)
                if not 0 <= aboard[kind] <= getattr(shift, kind):
                    yield f"oversold {kind}, or a ride through a break, at {event}"


def _legs_and_starts(features):
    legs, starts = defaultdict(list), {}
    for feature in sorted(features, key=lambda feature: feature["properties"].get("sequence", 0)):
        about = feature["properties"]
        if about["kind"] == "leg":
            legs[about["vehicle"]].append({**about, "line": feature["geometry"]["coordinates"]})
        elif about["kind"] == "depot":
            starts[about["vehicle"]] = feature["geometry"]["coordinates"]
    return legs, starts


def _shift_faults(legs, stands_at, shifts, raw_map):
    """From its base a shuttle may leave in any direction, so each shift is followed on its own."""
    for shift, group in itertools.groupby(legs, lambda leg: _shift_at(shifts, leg["depart_s"], leg["arrive_s"])):
        lines = [leg["line"] for leg in group]
        if lines[0][0] != stands_at:
            yield "does not set out from where it stood"
        stands_at = lines[-1][-1]
        if shift is None:
            yield "drives off duty"
        elif shift.base is not None and crow_m(stands_at, shift.base) > 1:
            yield "is not back at its base"
        yield from raw_map.follow(lines)


def _order_faults(legs):
    times = [leg[end] for leg in legs for end in ("depart_s", "arrive_s")]
    if any(later < time - _SLACK_S for time, later in itertools.pairwise(times)):
        yield f"goes back in time: {times}"


def _pace_faults(legs, raw_map, factor_at):
    for leg in legs:
        since, until = leg["depart_s"], leg["arrive_s"]
        marks = [since, *range(60 * (int(since // 60) + 1), math.ceil(until), 60), until]
        free_flow_s = sum((b - a) / factor_at(a) for a, b in itertools.pairwise(marks))
        least, most = raw_map.seconds(leg["line"])
        if not least - _SLACK_S <= free_flow_s <= most + _SLACK_S:
            yield f"jumps or dawdles on leg {leg['sequence']}"


def _stop_faults(events, legs, settings, dwells):
    """Each stop's riders get on and off where the shuttle has stood for as long as they take."""
    stops, party = defaultdict(list), {e["rider"]: e for e in events if e["event"] == "request"}
    for event in events:
        if event["event"] in ("pickup", "dropoff"):
            stops[event["vehicle"], event["t"], *_at(event)].append(event["rider"])
    for (vehicle, time, *point), riders in stops.items():
        seats, chairs = (sum(party[rider][kind] for rider in riders) for kind in ("seats", "wheelchairs"))
        boarding_s = 5 * seats if settings["boarding_time"] is None else settings["boarding_time"] * len(riders)
        boarding_s += chairs * settings["wheelchair_time"]
        if not any(
            leg["line"][-1] == point
            and leg["arrive_s"] + dwells * (settings["stop_time"] + boarding_s) - _SLACK_S <= time
            and (after is None or time <= after["depart_s"] + _SLACK_S)
            for leg, after in itertools.zip_longest(legs[vehicle], legs[vehicle][1:])
        ):
            yield f"no shuttle has stood there for a stop's time: {vehicle} at {time} for {riders}"
