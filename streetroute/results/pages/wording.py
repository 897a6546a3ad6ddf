"""How indicators, reasons and numbers are written: on the pages, in the terminal and in the workbench."""

from dataclasses import dataclass

# Indicators are kept in seconds, metres and shares. This is how many of those make up each unit that is shown.
_UNIT_SIZES = {"": 1, "m": 1, "km": 1000, "min": 60, "%": 0.01}
# A lower bound on the fleet is shown only if it is at least this share of the fleet found. A weaker one says nothing.
USEFUL_BOUND_SHARE = 0.75


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    """A value converted to a unit and followed by it, or a dash if there is no value."""
    if value is None:
        return "\u2013"
    suffix = unit if unit in ("", "%") else f" {unit}"
    return f"{value / _UNIT_SIZES[unit]:z,.{digits}f}{suffix}"


def percent(share: float | None) -> str:
    """A share with one decimal, which is never rounded up to 100%."""
    return "100%" if share == 1 else number(share and min(share, 0.999), 1, "%")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Indicator:
    """An indicator's label, and the decimals and unit of its values."""

    label: str
    digits: int = 0
    unit: str = ""

    @property
    def heading(self) -> str:
        """For a column or an axis whose values are written without their unit."""
        return f"{self.label}, {self.unit}" if self.unit else self.label

    def in_unit(self, value: float) -> float:
        return value / _UNIT_SIZES[self.unit]

    def text(self, value: float | None) -> str:
        return number(value, self.digits, self.unit)

    def text_without_unit(self, value: float | None) -> str:
        return number(value and self.in_unit(value), self.digits)


# By their names in summary.json.
INDICATORS = {
    "eligible": Indicator("Usable requests"),
    "served": Indicator("Served"),
    "served_share": Indicator("Share served", 1, "%"),
    "wait_s_mean": Indicator("Mean wait", 1, "min"),
    "wait_s_p95": Indicator("Wait, 95th percentile", 1, "min"),
    "ride_s_mean": Indicator("Mean ride", 1, "min"),
    "walk_m_mean": Indicator("Mean total walk", 0, "m"),
    "journey_s_mean": Indicator("Mean journey", 1, "min"),
    "early_s_mean": Indicator("Mean early arrival", 1, "min"),
    "shared_share": Indicator("Rides that are shared", 0, "%"),
    "sooner_on_foot": Indicator("Riders who would be quicker on foot"),
    "on_time_share": Indicator("Pickups on time", 1, "%"),
    "arrival_on_time_share": Indicator("Arrivals on time", 1, "%"),
    "late_s_max": Indicator("Latest pickup, past its promise", 1, "min"),
    "vehicles_used": Indicator("Shuttles used"),
    "fleet_bound": Indicator("Shuttles proven needed", 1),
    "stops": Indicator("Stops"),
    "service_hours": Indicator("Service hours", 1),
    "vehicle_hours": Indicator("Hours driving or at a stop", 1),
    "vehicle_s": Indicator("Shuttle time", 1, "min"),
    "riders_per_service_hour": Indicator("Rides per service hour", 1),
    "driving_m": Indicator("Distance driven", 1, "km"),
    "empty_m": Indicator("Distance driven empty", 1, "km"),
    "direct_m": Indicator("The same trips driven one by one", 1, "km"),
    "occupancy": Indicator("Seats taken while driving", 1),
    "operating_cost": Indicator("Operating cost", 2),
    "cost_per_ride": Indicator("Cost of a ride", 2),
    "revenue": Indicator("Revenue", 2),
    "subsidy_per_ride": Indicator("Subsidy for a ride", 2),
    # Each of these has a _mean, a _median and a _p95.
    "wait_s": Indicator("Wait, with the walk", 1, "min"),
    "kerb_wait_s": Indicator("Wait at the kerb", 1, "min"),
    "ride_s": Indicator("Ride", 1, "min"),
    "detour_s": Indicator("Ride beyond the direct drive", 1, "min"),
    "journey_s": Indicator("Whole journey", 1, "min"),
    "early_s": Indicator("Arrival before the latest time", 1, "min"),
    "pickup_delay_s": Indicator("Pickup later than offered", 1, "min"),
    "late_s": Indicator("Pickup later than promised", 1, "min"),
    "walk_m": Indicator("Walk, both ends", 0, "m"),
}

REASONS = {
    "bad_row": "A value is missing or unreadable",
    "outside_map": "An end lies outside the map",
    "outside_service_area": "An end lies outside the service area",
    "no_stop": "No stop is near enough",
    "unreachable": "No shuttle can drive there",
    "too_short": "One stop is within the walk of both ends",
    "too_many_seats": "The party fits no shuttle",
    "no_wheelchair_space": "No shuttle has the wheelchair spaces",
    "deadline": "Its own times cannot be met",
    "off_duty": "No shuttle is in service then",
    "too_far": "No shuttle is near enough",
    "no_room": "The shuttles near it are busy with other riders",
    "declined": "The rider declined the offer",
    "cancelled": "The rider cancelled",
    "no_show": "The rider was not at the stop",
    "not_tried": "The solver's time ran out before it was tried",
    "not_selected": "Outside the time span or the sample",
}
