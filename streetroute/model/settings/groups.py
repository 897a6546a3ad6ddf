"""Every setting, in the group that uses it. Its name is a Python keyword, a key of a config file and a flag."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from streetroute.model.constraints import MAX_VEHICLES, MAX_WALK_M
from streetroute.model.settings.fields import Columns, Group, Limit, Point, Time, seconds, setting, share
from streetroute.model.trips import MAX_SECONDS


class BuildSettings(Group, title="Streets"):
    """What a network is built with. Changing one of these builds it again."""

    profile: Literal["car", "bus"] | None = setting(
        None, "car|bus", "Whose traffic rules apply; car unless the network was saved for a bus."
    )
    driving_side: Literal["left", "right"] | None = setting(
        None, "left|right", "For turn times; else read from the map."
    )
    private_roads: bool | None = setting(
        None, "", "Use private roads to reach a stop, never as a short cut; else as saved."
    )


class TrafficSettings(Group, title="Streets"):
    speed_factor: float | None = setting(
        None,
        "X",
        "Share of the free-flow speeds, such as 0.6. Given alone, it takes the place of typical traffic.",
        ge=0.05,
        le=3,
    )
    traffic: Annotated[Literal["typical", "none", "city"] | Path, Field(union_mode="left_to_right")] | None = setting(
        None,
        "typical|none|city|FILE",
        "How drives slow by the hour; else as saved, or typical, which goes by how dense the streets are.",
    )


class StopSettings(Group, title="Streets"):
    stops: Path | None = setting(None, "FILE", "Stop only at these points: a table, GeoJSON or a GTFS stops.txt.")


class ColumnSettings(Group, title="Reading tables"):
    column: Columns = setting(
        {}, "MEANING=HEADER", "Name a column that is not recognised, or ignore one with MEANING=. May be repeated."
    )


class EncodingSettings(Group, title="Reading tables"):
    encoding: str | None = setting(None, "NAME", "Code page of a table that is not Unicode; else Windows-1252.")


class DateOrderSettings(Group, title="Reading tables"):
    date_order: Literal["dmy", "mdy"] | None = setting(None, "dmy|mdy", "How to read a date such as 01/02/2024.")


class TimeUnitSettings(Group, title="Reading tables"):
    time_unit: Literal["seconds", "days"] | None = setting(
        None, "seconds|days", "What a plain number in a time column counts; Excel counts days."
    )


class ZoneSettings(Group, title="Reading tables"):
    zones: Path | None = setting(None, "FILE", "The zones that a table names in place of coordinates.")


class SelectionSettings(Group, title="Reading tables"):
    since: Time | None = setting(None, "TIME", "Use only requests from this time on.")
    until: Time | None = setting(None, "TIME", "Use only requests before this time.")
    sample: int | None = setting(None, "N", "Use only this many usable rows, drawn by the seed.", ge=1)


_Count = Annotated[int, Field(ge=1, le=MAX_VEHICLES)]


class FleetSettings(Group, title="Fleet"):
    vehicles: Annotated[_Count | Literal["auto"], Field(union_mode="left_to_right")] | None = setting(
        None, "N|auto", "Number of shuttles. Else a plan finds the fewest (auto), and a live service has 1."
    )
    fleet: Path | None = setting(None, "FILE", "A table of shuttles, in place of --vehicles.")


class SeatSettings(Group, title="Fleet"):
    capacity: int = setting(6, "N", "Seats in each shuttle.", ge=1, le=10_000)
    wheelchairs: int = setting(0, "N", "Wheelchair spaces in each shuttle, beside its seats.", ge=0, le=10_000)


class DepotSettings(Group, title="Fleet"):
    depot: Point | None = setting(
        None, "LON,LAT", "Where shuttles start; else amid the origins, or spread over them if simulated."
    )


class OperationSettings(Group, title="Fleet"):
    return_to_depot: bool = setting(False, "", "End each route where it started.")
    stop_time: float = seconds(66.7, "Time that a stop takes, with braking and pulling away.")
    boarding_time: float | None = seconds(
        None, "Further time for each request that gets on or off; else 5 for each person."
    )
    wheelchair_time: float = seconds(120, "Further time for each wheelchair that gets on or off.")


class StartSettings(Group, title="Fleet"):
    start: Time | None = setting(None, "TIME", "The run's second 0; else the earliest request.")


class WalkLimitSettings(Group, title="Walking"):
    max_walk: float = setting(400, "METRES", "Longest walk at each end; 0 is door to door.", ge=0, le=MAX_WALK_M)
    walk_share: float = setting(1 / 3, "X", "Cut each walk to this share of walking the whole trip.", gt=0, le=100)


class WalkSpeedSettings(Group, title="Walking"):
    walk_speed: float = setting(1.386, "M/S", "Walking speed.", ge=0.1, le=10)


class AreaSettings(Group, title="Service limits"):
    service_area: Path | None = setting(None, "FILE", "Serve only trips with both ends in these polygons.")


class LimitSettings(Group, title="Service limits"):
    max_wait: Limit = setting(600, "SECONDS|none", "Longest wait for the pickup.", ge=0, le=MAX_SECONDS)
    max_ride: float | None = seconds(None, "Longest ride.")
    max_detour: Limit = setting(
        1.5, "X|none", "Longest ride, as this times the direct drive plus the allowance.", ge=1, le=1000
    )
    detour_allowance: float = seconds(300, "See --max-detour.")
    max_early: Limit = setting(
        1_800, "SECONDS|none", "How early a rider may arrive for an appointment.", ge=0, le=MAX_SECONDS
    )
    max_pickup_shift: int | None = setting(None, "N", "How far a pickup may move from its place in the queue.", ge=0)
    max_dropoff_shift: int | None = setting(None, "N", "The same for a drop-off.", ge=0)


def _weight(default: float | None, of: str) -> Any:
    return setting(default, "X", f"Cost of a second of {of}.", ge=0, le=1e6)


class WeightSettings(Group, title="Cost"):
    weight_duty: float | None = _weight(None, "a route from setting out; else 1, unless every shift is paid in full")
    weight_vehicle: float = _weight(0, "a route from the start of its shift, parked or not")
    weight_driving: float = _weight(0, "driving")
    weight_wait: float = _weight(2, "a rider's wait")
    weight_ride: float = _weight(1, "a rider's ride")
    weight_walk_pickup: float = _weight(1, "walking to the pickup")
    weight_walk_dropoff: float = _weight(1, "walking from the drop-off")


def _rate(of: str) -> Any:
    return setting(None, "X", f"What the operator pays for {of}.", ge=0, le=1e9)


class RateSettings(Group, title="Money"):
    cost_per_hour: float | None = _rate("a service hour")
    cost_per_km: float | None = _rate("a kilometre driven")
    cost_per_vehicle: float | None = _rate("each shuttle that is used")


class SolverSettings(Group, title="Solver"):
    solver: Literal["auto", "altmin", "exact", "mip", "search"] = setting(
        "auto", "NAME", "auto, altmin, exact, mip or search."
    )
    iterations: int | None = setting(None, "N", "Steps of the search, for a plan that can be repeated.", ge=0)


class MachineSettings(Group, title="Solver"):
    """With these, a plan depends on the computer that makes it. So a study does not take them."""

    time_limit: float | None = setting(
        None,
        "SECONDS",
        "The solver's time: 1 for each 100 riders and at least 10, or unlimited with --iterations.",
        gt=0,
    )
    threads: int | None = setting(None, "N", "Threads of the search; else all cores.", ge=1, le=256)


class SeedSettings(Group, title="Chance"):
    seed: int = setting(0, "N", "Seed of every random choice.", ge=0)


class BatchSettings(Group, title="Live service"):
    batch: float = seconds(0, "Gather requests this long, and plan them together.")


class PolicySettings(Group, title="Live service"):
    policy: Literal["dynamic", "static"] = setting(
        "dynamic", "dynamic|static", "With static, a shuttle finishes its riders before it takes more."
    )
    replan: Literal["exact", "altmin", "none"] = setting(
        "exact", "exact|altmin|none", "How a route is solved again after a rider accepts."
    )
    rebalance: bool = setting(False, "", "Send an idle shuttle towards each rider refused for lack of room.")
    buffer: float = setting(0, "X", "Plan with drives that take this share longer, such as 0.2.", ge=0, le=5)


class OfferSettings(Group, title="Live service"):
    offer_expiry: float = seconds(60, "How long an offer stays open.")


class FareSettings(Group, title="Live service"):
    base_fare: float = setting(2, "X", "Price of a seat before distance.", ge=0)
    fare_per_km: float = setting(1, "X", "Price of a seat for each kilometre of the direct drive.", ge=0)
    walk_discount: float = setting(1, "X", "Taken off a seat's price for each kilometre walked.", ge=0)


class BehaviourSettings(Group, title="Live service"):
    """How simulated drivers and riders behave."""

    drive_noise: float = setting(
        0, "X", "Standard deviation of the log of a drive's real over its expected time; 0.35 in a city.", ge=0, le=2
    )
    no_show_share: float = share(0, "simulated riders who are not at their stop")
    rider_choice: bool = setting(False, "", "Let simulated riders decline by price, wait and walk.")
    cancel_share: float = share(0, "simulated riders who try to cancel after accepting")


class ReportSettings(Group, title="The report"):
    report_riders: bool = setting(False, "", "Put riders' ids, doors and wheelchairs into report.html.")
