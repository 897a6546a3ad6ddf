"""Replay a simulation's files against the raw map. It imports nothing of streetroute."""

import csv
import itertools
import json
import math
import re
from collections import defaultdict

_SLACK_S = 0.01
_STORY = re.compile(r"request (refuse|offer (decline|refuse|accept (cancel|pickup dropoff)))")


def crow_m(a, b):
    east = (a[0] - b[0]) * math.cos(math.radians(a[1]))
    return math.hypot(east, a[1] - b[1]) * 111_195


def replay(folder, raw_map, *, seats=None):
    """Every fault in a results folder. `seats` maps shuttles to their seats where a fleet table set them."""
    events = [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()]
    settings = json.loads((folder / "summary.json").read_text())["settings"]
    features = json.loads((folder / "routes.geojson").read_text())["features"]
    with (folder / "riders.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    stories = defaultdict(list)
    for event in events:
        stories[event["rider"]].append(event)
    faults = [f"the log goes back in time at {b}" for a, b in itertools.pairwise(events) if b["t"] < a["t"]]
    for row in rows:
        faults += [f"{row['id']}: {fault}" for fault in _rider_faults(row, stories.pop(row["id"], []), settings)]
    faults += [f"{rider} is in no row" for rider in stories]
    faults += _seat_faults(events, seats or defaultdict(lambda: settings["capacity"]))
    return faults + list(_driving_faults(events, features, raw_map, settings))


def _rider_faults(row, story, settings):
    told = " ".join(event["event"] for event in story)
    if not _STORY.fullmatch(told) and (told or row["reason"] != "not_selected"):
        yield f"lost: {told}"
        return
    step = {event["event"]: event for event in story}
    if (row["status"] == "served") != ("dropoff" in step):
        yield f"{row['status']} in riders.csv, but: {told}"
    if "dropoff" not in step:
        return
    request, offer, pickup, dropoff = (step[name] for name in ("request", "offer", "pickup", "dropoff"))
    if [pickup[key] for key in ("vehicle", "lon", "lat")] != [offer[key] for key in ("vehicle", "lon", "lat")]:
        yield "picked up elsewhere than promised"
    if dropoff["vehicle"] != pickup["vehicle"]:
        yield "changed shuttles"
    walk_to, walk_from = crow_m(request["origin"], _at(pickup)), crow_m(_at(dropoff), request["destination"])
    longest_ride = settings["max_detour"] * request["direct_s"] + settings["detour_allowance"]
    for fault, early, late in (
        ("picked up later than promised", pickup["t"], offer["latest_pickup_s"]),
        ("arrived later than promised", dropoff["arrival_s"], offer["latest_arrival_s"]),
        ("promised a wait past the limit", offer["latest_pickup_s"], request["ready_s"] + settings["max_wait"]),
        ("rode past the limit", dropoff["t"] - pickup["t"], longest_ride),
        ("picked up before being ready", request["ready_s"], pickup["t"]),
        ("left behind while walking", offer["t"] + 0.99 * walk_to / settings["walk_speed"], pickup["t"]),
        ("at the door too soon", dropoff["t"] + 0.99 * walk_from / settings["walk_speed"], dropoff["arrival_s"]),
        ("accepted after the offer expired", step["accept"]["t"], offer["t"] + settings["offer_expiry"]),
        ("another time in riders.csv", abs(float(row["pickup_s"]) - pickup["t"]), 0),
    ):
        if early > late + _SLACK_S:
            yield fault


def _at(event):
    return [event["lon"], event["lat"]]


def _seat_faults(events, seats):
    party, taken, faults = {}, defaultdict(int), []
    for event in events:
        if event["event"] == "request":
            party[event["rider"]] = event.get("seats")
        elif event["event"] in ("pickup", "dropoff"):
            taken[event["vehicle"]] += party[event["rider"]] * (1 if event["event"] == "pickup" else -1)
            if taken[event["vehicle"]] > seats[event["vehicle"]]:
                faults.append(f"oversold seat at {event}")
    return faults


def _driving_faults(events, features, raw_map, settings):
    legs, starts = defaultdict(list), {}
    for feature in features:
        about = feature["properties"]
        if about["kind"] == "leg":
            legs[about["vehicle"]].append({**about, "line": feature["geometry"]["coordinates"]})
        elif about["kind"] == "depot":
            starts[about["vehicle"]] = feature["geometry"]["coordinates"]
    stands = defaultdict(list)
    for vehicle, own in legs.items():
        own.sort(key=lambda leg: leg["sequence"])
        if own[0]["line"][0] != starts[vehicle]:
            yield f"{vehicle} does not set out from its start"
        yield from (f"{vehicle}: {fault}" for fault in raw_map.follow([leg["line"] for leg in own]))
        for leg, after in itertools.zip_longest(own, own[1:]):
            least, most = raw_map.seconds(leg["line"])
            if not least - _SLACK_S <= leg["arrive_s"] - leg["depart_s"] <= most + _SLACK_S:
                yield f"{vehicle} jumps or dawdles on leg {leg['sequence']}"
            leaves_s = after["depart_s"] if after else math.inf
            if leaves_s < leg["arrive_s"] - _SLACK_S:
                yield f"{vehicle} leaves before it arrives on leg {leg['sequence']}"
            stands[vehicle].append((leg["line"][-1], leg["arrive_s"] + settings["stop_time"], leaves_s))
    for event in events:
        if event["event"] in ("pickup", "dropoff") and not any(
            point == _at(event) and since - _SLACK_S <= event["t"] <= until + _SLACK_S
            for point, since, until in stands[event["vehicle"]]
        ):
            yield f"no shuttle has stood there for a stop's time: {event}"
