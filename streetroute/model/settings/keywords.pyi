"""The settings as keywords, for editors. `python -m tests.keywords_stub` writes this file."""

from datetime import date, time
from os import PathLike
from typing import Literal, TypedDict

class _BuildSettings(TypedDict, total=False):
    profile: Literal["car", "bus"] | None
    """Whose traffic rules apply; car unless the network was saved for a bus."""
    driving_side: Literal["left", "right"] | None
    """For turn times; else read from the map."""
    private_roads: bool | None
    """Use private roads to reach a stop, never as a short cut; else as saved."""

class _TrafficSettings(TypedDict, total=False):
    speed_factor: float | None
    """Share of the free-flow speeds, such as 0.6. Given alone, it takes the place of typical traffic."""
    traffic: Literal["typical", "none", "city"] | str | PathLike[str] | None
    """How drives slow by the hour; else as saved, or typical, which goes by how dense the streets are."""

class _StopSettings(TypedDict, total=False):
    stops: str | PathLike[str] | None
    """Stop only at these points: a table, GeoJSON or a GTFS stops.txt."""

class _ColumnSettings(TypedDict, total=False):
    column: dict[str, str] | None
    """Name a column that is not recognised, or ignore one with MEANING=. May be repeated."""

class _EncodingSettings(TypedDict, total=False):
    encoding: str | None
    """Code page of a table that is not Unicode; else Windows-1252."""

class _DateOrderSettings(TypedDict, total=False):
    date_order: Literal["dmy", "mdy"] | None
    """How to read a date such as 01/02/2024."""

class _TimeUnitSettings(TypedDict, total=False):
    time_unit: Literal["seconds", "days"] | None
    """What a plain number in a time column counts; Excel counts days."""

class _ZoneSettings(TypedDict, total=False):
    zones: str | PathLike[str] | None
    """The zones that a table names in place of coordinates."""

class _SelectionSettings(TypedDict, total=False):
    since: str | float | date | time | None
    """Use only requests from this time on."""
    until: str | float | date | time | None
    """Use only requests before this time."""
    sample: int | None
    """Use only this many usable rows, drawn by the seed."""

class _FleetSettings(TypedDict, total=False):
    vehicles: int | Literal["auto"] | None
    """Number of shuttles. Else a plan finds the fewest (auto), and a live service has 1."""
    fleet: str | PathLike[str] | None
    """A table of shuttles, in place of `vehicles`."""

class _SeatSettings(TypedDict, total=False):
    capacity: int | None
    """Seats in each shuttle. Default: 6."""
    wheelchairs: int | None
    """Wheelchair spaces in each shuttle, beside its seats. Default: 0."""

class _DepotSettings(TypedDict, total=False):
    depot: tuple[float, float] | str | None
    """Where shuttles start; else amid the origins, or spread over them if simulated."""

class _OperationSettings(TypedDict, total=False):
    return_to_depot: bool | None
    """End each route where it started. Default: False."""
    stop_time: float | None
    """Time that a stop takes, with braking and pulling away. Default: 66.7."""
    boarding_time: float | None
    """Further time for each request that gets on or off; else 5 for each person."""
    wheelchair_time: float | None
    """Further time for each wheelchair that gets on or off. Default: 120."""

class _StartSettings(TypedDict, total=False):
    start: str | float | date | time | None
    """The run's second 0; else the earliest request."""

class _WalkLimitSettings(TypedDict, total=False):
    max_walk: float | None
    """Longest walk at each end; 0 is door to door. Default: 400."""
    walk_share: float | None
    """Cut each walk to this share of walking the whole trip. Default: 0.3333333333333333."""

class _WalkSpeedSettings(TypedDict, total=False):
    walk_speed: float | None
    """Walking speed. Default: 1.386."""

class _AreaSettings(TypedDict, total=False):
    service_area: str | PathLike[str] | None
    """Serve only trips with both ends in these polygons."""

class _LimitSettings(TypedDict, total=False):
    max_wait: float | Literal["none"] | None
    """Longest wait for the pickup. Default: 600."""
    max_ride: float | None
    """Longest ride."""
    max_detour: float | Literal["none"] | None
    """Longest ride, as this times the direct drive plus the allowance. Default: 1.5."""
    detour_allowance: float | None
    """See `max_detour`. Default: 300."""
    max_early: float | Literal["none"] | None
    """How early a rider may arrive for an appointment. Default: 1800."""
    max_pickup_shift: int | None
    """How far a pickup may move from its place in the queue."""
    max_dropoff_shift: int | None
    """The same for a drop-off."""

class _WeightSettings(TypedDict, total=False):
    weight_duty: float | None
    """Cost of a second of a route from setting out; else 1, unless every shift is paid in full."""
    weight_vehicle: float | None
    """Cost of a second of a route from the start of its shift, parked or not. Default: 0."""
    weight_driving: float | None
    """Cost of a second of driving. Default: 0."""
    weight_wait: float | None
    """Cost of a second of a rider's wait. Default: 2."""
    weight_ride: float | None
    """Cost of a second of a rider's ride. Default: 1."""
    weight_walk_pickup: float | None
    """Cost of a second of walking to the pickup. Default: 1."""
    weight_walk_dropoff: float | None
    """Cost of a second of walking from the drop-off. Default: 1."""

class _RateSettings(TypedDict, total=False):
    cost_per_hour: float | None
    """What the operator pays for a service hour."""
    cost_per_km: float | None
    """What the operator pays for a kilometre driven."""
    cost_per_vehicle: float | None
    """What the operator pays for each shuttle that is used."""

class _SolverSettings(TypedDict, total=False):
    solver: Literal["auto", "altmin", "exact", "mip", "search"] | None
    """auto, altmin, exact, mip or search. Default: 'auto'."""
    iterations: int | None
    """Steps of the search, for a plan that can be repeated."""

class _MachineSettings(TypedDict, total=False):
    time_limit: float | None
    """The solver's time: 1 for each 100 riders and at least 10, or unlimited with `iterations`."""
    threads: int | None
    """Threads of the search; else all cores."""

class _SeedSettings(TypedDict, total=False):
    seed: int | None
    """Seed of every random choice. Default: 0."""

class _BatchSettings(TypedDict, total=False):
    batch: float | None
    """Gather requests this long, and plan them together. Default: 0."""

class _PolicySettings(TypedDict, total=False):
    policy: Literal["dynamic", "static"] | None
    """With static, a shuttle finishes its riders before it takes more. Default: 'dynamic'."""
    replan: Literal["exact", "altmin", "none"] | Literal["none"] | None
    """How a route is solved again after a rider accepts. Default: 'exact'."""
    rebalance: bool | None
    """Send an idle shuttle towards each rider refused for lack of room. Default: False."""
    buffer: float | None
    """Plan with drives that take this share longer, such as 0.2. Default: 0."""

class _OfferSettings(TypedDict, total=False):
    offer_expiry: float | None
    """How long an offer stays open. Default: 60."""

class _FareSettings(TypedDict, total=False):
    base_fare: float | None
    """Price of a seat before distance. Default: 2."""
    fare_per_km: float | None
    """Price of a seat for each kilometre of the direct drive. Default: 1."""
    walk_discount: float | None
    """Taken off a seat's price for each kilometre walked. Default: 1."""

class _BehaviourSettings(TypedDict, total=False):
    drive_noise: float | None
    """Standard deviation of the log of a drive's real over its expected time; 0.35 in a city. Default: 0."""
    no_show_share: float | None
    """Share of simulated riders who are not at their stop. Default: 0."""
    rider_choice: bool | None
    """Let simulated riders decline by price, wait and walk. Default: False."""
    cancel_share: float | None
    """Share of simulated riders who try to cancel after accepting. Default: 0."""

class _ReportSettings(TypedDict, total=False):
    report_riders: bool | None
    """Put riders' ids, doors and wheelchairs into report.html. Default: False."""

class PlanKeywords(
    _BuildSettings,
    _TrafficSettings,
    _StopSettings,
    _ColumnSettings,
    _EncodingSettings,
    _DateOrderSettings,
    _TimeUnitSettings,
    _ZoneSettings,
    _SelectionSettings,
    _FleetSettings,
    _SeatSettings,
    _DepotSettings,
    _OperationSettings,
    _StartSettings,
    _WalkLimitSettings,
    _WalkSpeedSettings,
    _AreaSettings,
    _LimitSettings,
    _WeightSettings,
    _RateSettings,
    _SolverSettings,
    _MachineSettings,
    _SeedSettings,
    _ReportSettings,
): ...
class SimulationKeywords(
    _BuildSettings,
    _TrafficSettings,
    _StopSettings,
    _ColumnSettings,
    _EncodingSettings,
    _DateOrderSettings,
    _TimeUnitSettings,
    _ZoneSettings,
    _SelectionSettings,
    _FleetSettings,
    _SeatSettings,
    _DepotSettings,
    _OperationSettings,
    _StartSettings,
    _WalkLimitSettings,
    _WalkSpeedSettings,
    _AreaSettings,
    _LimitSettings,
    _WeightSettings,
    _RateSettings,
    _SeedSettings,
    _BatchSettings,
    _PolicySettings,
    _OfferSettings,
    _FareSettings,
    _BehaviourSettings,
    _ReportSettings,
): ...
class DispatcherKeywords(
    _BuildSettings,
    _TrafficSettings,
    _StopSettings,
    _DepotSettings,
    _OperationSettings,
    _StartSettings,
    _WalkLimitSettings,
    _WalkSpeedSettings,
    _AreaSettings,
    _LimitSettings,
    _WeightSettings,
    _SeedSettings,
    _PolicySettings,
    _OfferSettings,
    _FareSettings,
): ...
