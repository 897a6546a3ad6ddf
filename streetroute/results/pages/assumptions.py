"""What a run's figures rest on, as a few sentences for each of traffic, demand, fleet and limits."""

from collections.abc import Iterator, Mapping
from typing import Any

from streetroute.demand.requests import BOARDING_S
from streetroute.results.pages.wording import counted, minutes
from streetroute.results.record import Record

_WEIGHED = "It is not money, but the seconds of shuttles and of riders, each with a weight."


def assumptions(record: Record, summary: Mapping[str, Any]) -> dict[str, list[str]]:
    if record.network is None:
        return {"The problem": ["Drive times, requests, shuttles and limits are those that the problem gives."]}
    settings, live = summary["settings"], record.is_live
    on_demand = [note for note in summary["notes"] if record.generated_from and record.generated_from in note]
    return {
        "Traffic": [*_traffic(summary), *(note for note in summary["notes"] if note not in on_demand)],
        "Demand": [*on_demand, *_demand(summary, live)],
        "Limits": list(_limits(record, summary)),
        "Fleet": list(_fleet(settings)),
        "Service hours": list(_paid_time(record)),
        **({"Fares": list(_fares(summary, record.own_fare))} if summary.get("revenue") else {}),
        **({"The plan's cost": [_WEIGHED]} if not live and not summary["fleet_bound"] else {}),
    }


def _traffic(summary: Mapping[str, Any]) -> Iterator[str]:
    traffic, settings, speed_factor = summary["traffic"], summary["settings"], summary["network"]["speed_factor"]
    if traffic == "typical":
        yield "Drives slow by the hour, the more so where streets are dense; local trips have not been timed."
    elif traffic == "city":
        yield "Drives slow by the hour as in a large city; local trips have not been timed."
    elif traffic != "none":
        yield f"Drives slow by the hour, with the traffic \u201c{traffic}\u201d."
    if traffic != "none" and speed_factor != 1:
        yield f"Speeds are {speed_factor:.0%} of that."
    if noise := settings.get("drive_noise"):
        yield f"Each drive differs from its expected time at random, by about {noise:.0%}."
    if buffer := settings.get("buffer"):
        yield f"Offers allow {buffer:.0%} longer for each drive."


def _demand(summary: Mapping[str, Any], live: bool) -> Iterator[str]:
    settings = summary["settings"]
    known = "each answered as it comes" if live else "all known in advance"
    known = f"gathered for {settings['batch']:g} s at a time" if settings.get("batch") else known
    yield f"{counted(summary['eligible'], 'request')}, {known}."
    if others := summary["rows"] - summary["eligible"]:
        yield f"No figure counts the table's other {counted(others, 'row')}: see \u201cNot served\u201d."
    if settings.get("rider_choice"):
        yield "Riders may decline an offer."
    for name, habit in (("cancel_share", "try to cancel"), ("no_show_share", "are not at their stop")):
        if share := settings.get(name):
            yield f"{100 * share:g}% {habit}."
    yield "A better or worse service would not change who asks."


def _limits(record: Record, summary: Mapping[str, Any]) -> Iterator[str]:
    settings = summary["settings"]
    walk_m, wait_s, ride_s, detour = (settings[f"max_{name}"] for name in ("walk", "wait", "ride", "detour"))
    yield f"Riders walk up to {walk_m:,g} m at each end." if walk_m else "Riders are served at the nearest stop."
    nearest_m = (max(rider.pickup.metres[0], rider.dropoff.metres[0]) for rider in record.riders.values())
    if walk_m and (farther := sum(metres > walk_m for metres in nearest_m)):
        yield f"For {counted(farther, 'request')} the nearest stop is farther."
    yield "Waits have no limit." if wait_s is None else f"Waits are planned to last {minutes(wait_s)} at most."
    longest = [] if ride_s is None else [minutes(ride_s)]
    longest += [f"{detour:g} times the direct drive plus {minutes(settings['detour_allowance'])}"] if detour else []
    yield f"The longest ride is {', or if less, '.join(longest)}." if longest else "Rides have no limit."
    if summary["early_s_mean"] is not None and (early_s := settings["max_early"]) is not None:
        yield f"Riders who booked by their arrival have no wait, and are there {minutes(early_s)} early at most."
    if settings["service_area"]:
        yield "Both ends lie in the service area."
    if settings["stops"]:
        yield "Only listed stops are used."
    yield "A request may bring its own limits."


def _fares(summary: Mapping[str, Any], own_fare: bool) -> Iterator[str]:
    yield f"Riders pay {summary['revenue'] / summary['served']:,.2f} a ride on average."
    if own_fare:
        return
    base, per_km, discount = (summary["settings"][name] for name in ("base_fare", "fare_per_km", "walk_discount"))
    distance = f" plus {per_km:,.2f} a kilometre of the direct drive" if per_km else ""
    walking = f", less {discount:,.2f} a kilometre walked" if discount else ""
    yield f"The standard fare is {base:,.2f} a seat{distance}{walking}."


def _paid_time(record: Record) -> Iterator[str]:
    rostered = [shift.is_rostered for shift in record.shifts]
    if any(rostered):
        yield "A shift with a start and an end is paid in full."
    if record.is_live and not all(rostered):
        yield "A shuttle with no shift is paid from each day's first request to the day's last drop-off."
    elif not any(rostered):
        yield "A shuttle is paid from setting out to its end. It spends a pause of over two hours at its base, unpaid."


def _fleet(settings: Mapping[str, Any]) -> Iterator[str]:
    size = counted(settings["capacity"], "seat")
    size += f" and {counted(settings['wheelchairs'], 'wheelchair space')}" if settings["wheelchairs"] else ""
    if settings["fleet"]:
        yield "Shuttles, seats and shifts are those of the fleet table."
    elif settings["vehicles"] == "auto":
        yield f"As few shuttles as can be found, with {size}."
    elif settings["vehicles"] is not None:
        yield f"{counted(settings['vehicles'], 'shuttle')} with {size}."
    boarding_s = settings["boarding_time"]
    each = f"{BOARDING_S:g}\u00a0s for each person" if boarding_s is None else f"{boarding_s:g}\u00a0s for each request"
    yield f"A stop takes {settings['stop_time']:.0f}\u00a0s, and {each} that gets on or off."
    if settings["fleet"] or settings["wheelchairs"]:
        yield f"A wheelchair adds {settings['wheelchair_time']:g}\u00a0s, and goes door to door by default."
    rates = (("hour", "a service hour"), ("km", "a kilometre"), ("vehicle", "a shuttle"))
    if paid := [f"{rate:,.2f} {unit}" for name, unit in rates if (rate := settings[f"cost_per_{name}"]) is not None]:
        yield f"The service costs {' plus '.join(paid)}."
