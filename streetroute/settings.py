"""Every setting of a run. A name here is a Python keyword, a key of a config file and, with dashes, a flag."""

from collections.abc import Mapping, Sequence
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from streetroute.model.checking import Strict
from streetroute.model.constraints import MAX_WALK_M
from streetroute.model.errors import InputError, unknown_name
from streetroute.model.trips import MAX_SECONDS

MAX_VEHICLES = 10_000
# Each of these is lifted by the word "none", or in Python by None.
LIMITS_TO_LIFT = ("max_wait", "max_detour", "max_early")

NETWORK, TABLE, FLEET, WALKING, LIMITS = "Streets", "Reading tables", "Fleet", "Walking", "Service limits"
COST, MONEY, SOLVER, LIVE, REPORT = "Cost", "Money", "Solver", "Live service", "The report"
PLANNING = (NETWORK, TABLE, FLEET, WALKING, LIMITS, COST, MONEY, SOLVER, REPORT)
SIMULATION = (NETWORK, TABLE, FLEET, WALKING, LIMITS, COST, MONEY, LIVE, REPORT)
OF_A_PROBLEM = (MONEY, SOLVER, REPORT)


def _setting(default: Any, group: str, unit: str, meaning: str, **bounds: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"group": group, "unit": unit}, **bounds)


def _seconds(default: float | None, group: str, meaning: str) -> Any:
    return _setting(default, group, "SECONDS", meaning, ge=0, le=MAX_SECONDS)


def _limit(default: float, unit: str, meaning: str, least: float = 0, most: float = MAX_SECONDS) -> Any:
    return _setting(default, LIMITS, f"{unit}|none", meaning, ge=least, le=most)


def _weight(default: float | None, of: str) -> Any:
    return _setting(default, COST, "X", f"Cost of a second of {of}.", ge=0, le=1e6)


def _rate(of: str) -> Any:
    return _setting(None, MONEY, "X", f"What the operator pays for {of}.", ge=0, le=1e9)


def _point(value: Any) -> Any:
    parts = value.split(",") if isinstance(value, str) else value
    if not hasattr(parts, "__len__") or len(parts) != 2:
        raise ValueError(f"a point is LON,LAT, such as 24.94,60.17; not {value!r}")
    return tuple(parts)


def _none_lifts(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() == "none" else value


def _time_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _pairs(value: Any) -> Any:
    if isinstance(value, str | list | tuple):
        texts = [value] if isinstance(value, str) else value
        if not all(isinstance(text, str) and "=" in text for text in texts):
            raise ValueError("write MEANING=HEADER, such as origin_lon=x1")
        return dict(text.split("=", 1) for text in texts)
    return value


Point = Annotated[tuple[float, float], BeforeValidator(_point)]
Time = Annotated[str, BeforeValidator(_time_text)]
Traffic = Annotated[Literal["typical", "none", "city"] | Path, Field(union_mode="left_to_right")]
Vehicles = Annotated[Annotated[int, Field(ge=1, le=MAX_VEHICLES)] | Literal["auto"], Field(union_mode="left_to_right")]
Columns = Annotated[dict[str, str], BeforeValidator(_pairs)]


class Settings(Strict):
    profile: Literal["car", "bus"] | None = _setting(
        None, NETWORK, "car|bus", "Whose traffic rules apply; car unless the network was saved for a bus."
    )
    speed_factor: float | None = _setting(
        None,
        NETWORK,
        "X",
        "Share of the free-flow speeds, such as 0.6. Given alone, it takes the place of typical traffic.",
        ge=0.05,
        le=3,
    )
    driving_side: Literal["left", "right"] | None = _setting(
        None, NETWORK, "left|right", "For turn times; else read from the map."
    )
    traffic: Traffic | None = _setting(
        None,
        NETWORK,
        "typical|none|city|FILE",
        "How drives slow by the hour; else as saved, or typical, which goes by how dense the streets are.",
    )
    private_roads: bool | None = _setting(
        None, NETWORK, "", "Use private roads to reach a stop, never as a short cut; else as saved."
    )
    stops: Path | None = _setting(
        None, NETWORK, "FILE", "Stop only at these points: a table, GeoJSON or a GTFS stops.txt."
    )

    column: Columns = _setting(
        {},
        TABLE,
        "MEANING=HEADER",
        "Name a column that is not recognised, or ignore one with MEANING=. May be repeated.",
    )
    encoding: str | None = _setting(None, TABLE, "NAME", "Code page of a table that is not Unicode; else Windows-1252.")
    date_order: Literal["dmy", "mdy"] | None = _setting(
        None, TABLE, "dmy|mdy", "How to read a date such as 01/02/2024."
    )
    time_unit: Literal["seconds", "days"] | None = _setting(
        None, TABLE, "seconds|days", "What a plain number in a time column counts; Excel counts days."
    )
    zones: Path | None = _setting(None, TABLE, "FILE", "The zones that a table names in place of coordinates.")
    since: Time | None = _setting(None, TABLE, "TIME", "Use only requests from this time on.")
    until: Time | None = _setting(None, TABLE, "TIME", "Use only requests before this time.")
    sample: int | None = _setting(None, TABLE, "N", "Use only this many usable rows, drawn by the seed.", ge=1)

    vehicles: Vehicles | None = _setting(
        None, FLEET, "N|auto", "Number of shuttles. Else a plan finds the fewest (auto), and a live service has 1."
    )
    capacity: int = _setting(6, FLEET, "N", "Seats in each shuttle.", ge=1, le=10_000)
    wheelchairs: int = _setting(0, FLEET, "N", "Wheelchair spaces in each shuttle, beside its seats.", ge=0, le=10_000)
    depot: Point | None = _setting(
        None, FLEET, "LON,LAT", "Where shuttles start; else amid the origins, or spread over them if simulated."
    )
    return_to_depot: bool = _setting(False, FLEET, "", "End each route where it started.")
    fleet: Path | None = _setting(None, FLEET, "FILE", "A table of shuttles, in place of --vehicles.")
    start: Time | None = _setting(None, FLEET, "TIME", "The run's second 0; else the earliest request.")
    stop_time: float = _seconds(66.7, FLEET, "Time that a stop takes, with braking and pulling away.")
    boarding_time: float | None = _seconds(
        None, FLEET, "Further time for each request that gets on or off; else 5 for each person."
    )
    wheelchair_time: float = _seconds(120, FLEET, "Further time for each wheelchair that gets on or off.")

    max_walk: float = _setting(
        400, WALKING, "METRES", "Longest walk at each end; 0 is door to door.", ge=0, le=MAX_WALK_M
    )
    walk_speed: float = _setting(1.386, WALKING, "M/S", "Walking speed.", ge=0.1, le=10)
    walk_share: float = _setting(
        1 / 3, WALKING, "X", "Cut each walk to this share of walking the whole trip.", gt=0, le=100
    )

    service_area: Path | None = _setting(None, LIMITS, "FILE", "Serve only trips with both ends in these polygons.")
    max_wait: float | None = _limit(600, "SECONDS", "Longest wait for the pickup.")
    max_ride: float | None = _seconds(None, LIMITS, "Longest ride.")
    max_detour: float | None = _limit(
        1.5, "X", "Longest ride, as this times the direct drive plus the allowance.", 1, 1000
    )
    detour_allowance: float = _seconds(300, LIMITS, "See --max-detour.")
    max_early: float | None = _limit(1_800, "SECONDS", "How early a rider may arrive for an appointment.")
    max_pickup_shift: int | None = _setting(
        None, LIMITS, "N", "How far a pickup may move from its place in the queue.", ge=0
    )
    max_dropoff_shift: int | None = _setting(None, LIMITS, "N", "The same for a drop-off.", ge=0)

    weight_duty: float | None = _weight(None, "a route from setting out; else 1, or 0 beside --weight-vehicle")
    weight_vehicle: float | None = _weight(None, "a route from the start of its shift, parked or not; else 0")
    weight_driving: float = _weight(0, "driving")
    weight_wait: float = _weight(2, "a rider's wait")
    weight_ride: float = _weight(1, "a rider's ride")
    weight_walk_pickup: float = _weight(1, "walking to the pickup")
    weight_walk_dropoff: float = _weight(1, "walking from the drop-off")

    cost_per_hour: float | None = _rate("a service hour")
    cost_per_km: float | None = _rate("a kilometre driven")
    cost_per_vehicle: float | None = _rate("each shuttle that is used")

    solver: Literal["auto", "altmin", "exact", "mip", "search"] = _setting(
        "auto", SOLVER, "NAME", "auto, altmin, exact, mip or search."
    )
    time_limit: float | None = _setting(
        None,
        SOLVER,
        "SECONDS",
        "The solver's time: 1 for each 100 riders and at least 10, or unlimited with --iterations.",
        gt=0,
    )
    iterations: int | None = _setting(None, SOLVER, "N", "Steps of the search, for a plan that can be repeated.", ge=0)
    threads: int | None = _setting(None, SOLVER, "N", "Threads of the search; else all cores.", ge=1, le=256)
    seed: int = _setting(0, "", "N", "Seed of every random choice.", ge=0)

    batch: float = _seconds(0, LIVE, "Gather requests this long, and plan them together.")
    policy: Literal["dynamic", "static"] = _setting(
        "dynamic", LIVE, "dynamic|static", "With static, a shuttle finishes its riders before it takes more."
    )
    replan: Literal["exact", "altmin", "none"] = _setting(
        "exact", LIVE, "exact|altmin|none", "How a route is solved again after a rider accepts."
    )
    rebalance: bool = _setting(False, LIVE, "", "Send an idle shuttle towards each rider refused for lack of room.")
    offer_expiry: float = _seconds(60, LIVE, "How long an offer stays open.")
    base_fare: float = _setting(2, LIVE, "X", "Price of a seat before distance.", ge=0)
    fare_per_km: float = _setting(1, LIVE, "X", "Price of a seat for each kilometre of the direct drive.", ge=0)
    walk_discount: float = _setting(1, LIVE, "X", "Taken off a seat's price for each kilometre walked.", ge=0)
    buffer: float = _setting(0, LIVE, "X", "Plan with drives that take this share longer, such as 0.2.", ge=0, le=5)
    drive_noise: float = _setting(
        0,
        LIVE,
        "X",
        "Standard deviation of the log of a drive's real over its expected time; 0.35 in a city.",
        ge=0,
        le=2,
    )
    no_show_share: float = _setting(0, LIVE, "X", "Share of simulated riders who are not at their stop.", ge=0, le=1)
    rider_choice: bool = _setting(False, LIVE, "", "Let simulated riders decline by price, wait and walk.")
    cancel_share: float = _setting(
        0, LIVE, "X", "Share of simulated riders who try to cancel after accepting.", ge=0, le=1
    )

    report_riders: bool = _setting(False, REPORT, "", "Put riders' ids, doors and wheelchairs into report.html.")

    _lifted = field_validator(*LIMITS_TO_LIFT, mode="before")(_none_lifts)

    def of(self, *groups: str) -> dict[str, Any]:
        """The settings of some groups, as JSON holds them."""
        values = self.model_dump(mode="json") | {f"weight_{name}": value for name, value in self.weights.items()}
        return {name: values[name] for name in names_in(*groups)}

    @property
    def weights(self) -> dict[str, float]:
        """Whoever sets a weight on the shuttles' time from the start of the shift means it in place of `duty`."""
        weights = {name.removeprefix("weight_"): value for name, value in self if name.startswith("weight_")}
        unset = {"vehicle": 0.0, "duty": 1.0 if self.weight_vehicle is None else 0.0}
        return {name: unset[name] if value is None else value for name, value in weights.items()}

    @property
    def files(self) -> dict[str, Path]:
        """The settings that name a file."""
        return {name: value for name, value in self if isinstance(value, Path)}

    @property
    def shuttle_count(self) -> int:
        """The like shuttles to start from."""
        return self.vehicles if isinstance(self.vehicles, int) else 1

    def require_set_fleet(self) -> None:
        if self.vehicles == "auto":
            raise InputError("a simulation needs a number of vehicles; to find the fewest, sweep that in a study")

    def with_fleet_size(self, *, planned: bool) -> "Settings":
        """With `vehicles` as it applies. A solver for one shuttle that is asked for by name gets one."""
        if self.vehicles is not None or self.fleet is not None:
            return self
        return self.model_copy(update={"vehicles": "auto" if planned and self.solver in ("auto", "search") else 1})

    @property
    def lifted(self) -> dict[str, str]:
        """The limits that are lifted, as a file says so."""
        return {name: "none" for name in LIMITS_TO_LIFT if getattr(self, name) is None}

    @property
    def has_fare(self) -> bool:
        return not self.model_fields_set.isdisjoint(("base_fare", "fare_per_km", "walk_discount"))


def names_in(*groups: str) -> list[str]:
    """The settings of some groups, and those that belong to none."""
    return [name for name, field in Settings.model_fields.items() if extras(field)["group"] in (*groups, "")]


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def extras(field: Any) -> dict[str, str]:
    return field.json_schema_extra


def require_groups(given: Mapping[str, Any], *groups: str) -> None:
    require_names(given, names_in(*groups))


def require_names(given: Mapping[str, Any], known: Sequence[str]) -> None:
    """Refuse a keyword that would have no effect here."""
    for name in given:
        if name not in known:
            raise InputError(unknown_name("setting", name, known))


# A Dispatcher is given its shuttles and its riders, so the settings that make those are not its own.
_OF_THE_SIMULATOR = (
    "vehicles",
    "capacity",
    "wheelchairs",
    "fleet",
    "batch",
    "rider_choice",
    "cancel_share",
    "drive_noise",
    "no_show_share",
)
DISPATCH_SETTINGS = [name for name in names_in(FLEET, WALKING, LIMITS, COST, LIVE) if name not in _OF_THE_SIMULATOR]
# A booking service has a fleet and real riders, and goes by the wall clock.
SERVICE_SETTINGS = [
    name
    for name in names_in(*SIMULATION)
    if name in (*DISPATCH_SETTINGS, *names_in(NETWORK, FLEET, MONEY), "encoding", "date_order") and name != "start"
]


def names_file(model: type[Strict], name: str, value: Any) -> bool:
    """Whether a setting's text is a file's name, and not one of the words that it takes."""
    *words, last = (extras(model.model_fields[name])["unit"] if name in model.model_fields else "").split("|")
    return last == "FILE" and isinstance(value, str) and value not in words
