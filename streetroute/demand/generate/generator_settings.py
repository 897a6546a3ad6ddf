"""The options of generated demand. A name here is a keyword, a key of a study's [generate] and a flag."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from streetroute.model.checking import check
from streetroute.model.settings.fields import Group, Point, seconds, setting, share
from streetroute.model.settings.groups import ColumnSettings, EncodingSettings

MAX_GENERATED = 200_000
USUAL_LEAST_M = 500
NO_LIMIT_M = 20_000_000


def hours_span(text: str) -> tuple[int, int]:
    """Seconds from midnight to the start and the end. An end before the start is on the next day."""
    clock = r"\s*([01]?\d|2[0-4])(?:[:.]([0-5]\d))?\s*"
    if not (found := re.fullmatch(rf"{clock}[-\u2013]{clock}", text)):
        raise ValueError(f"write FROM-TO, such as 06:30-20:00; not {text!r}")
    start, end = (3_600 * (int(found[at]) % 24) + 60 * int(found[at + 1] or 0) for at in (1, 3))
    return start, end if end > start else end + 86_400


Day = Annotated[Literal["weekday", "saturday", "sunday"] | Path, Field(union_mode="left_to_right")]
Hours = Annotated[str, AfterValidator(lambda text: hours_span(text) and text)]


class _Who(Group, title="Who"):
    riders: int = setting(100, "N", "Number of requests.", ge=1, le=MAX_GENERATED)
    party_share: float = share(0, "requests for 2 to 4 people")
    wheelchair_share: float = share(0, "requests with a wheelchair")


class _When(Group, title="When"):
    duration: float = seconds(3_600, "Without --day, they come over this long.")
    day: Day | None = setting(None, "weekday|saturday|sunday|FILE", "Spread the trips over a day, by the hour.")
    hours: Hours | None = setting(None, "FROM-TO", "The service's hours in that day, such as 06:30-20:00.")
    booked_share: float = share(0, "rides that are booked ahead")
    booked_ahead: float = setting(7_200, "SECONDS", "How long ahead, at most since midnight.", gt=0, le=86_400)


class _Where(Group, title="Where"):
    min_distance: float = setting(USUAL_LEAST_M, "METRES", "Shortest trip by air; 0 with --flows.", ge=0)
    max_distance: float = setting(10_000, "METRES", "Longest trip by air; none with --flows.", gt=0)
    hub: Point | None = setting(None, "LON,LAT", "Trips go to and from here, such as a station.")
    to_hub: float = share(0.5, "trips towards the hub")
    ends: Literal["streets", "land-use"] = setting(
        "land-use", "streets|land-use", "Evenly along streets, or at homes and places."
    )
    mean_distance: float | None = setting(None, "METRES", "Mean trip by air, which sets the fall-off.", gt=0)
    zones: Path | None = setting(None, "FILE", "Polygons or points with population and jobs.")
    flows: Path | None = setting(None, "FILE", "Counts between the zones, as a list or a matrix.")
    service_area: Path | None = setting(None, "FILE", "Keep both ends in these polygons.")


class GeneratorSettings(EncodingSettings, ColumnSettings, _Where, _When, _Who):
    """How many trips to make up, and where and when they are."""

    @model_validator(mode="before")
    @classmethod
    def _implied_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Hours alone cut a weekday, and flows have trips of any length."""
        given = {name: value for name, value in given.items() if value is not None}
        if "hours" in given:
            given.setdefault("day", "weekday")
        return {"min_distance": 0, "max_distance": NO_LIMIT_M} | given if "flows" in given else given

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.flows and not self.zones:
            raise ValueError("flows need the zones that they name; give --zones FILE")
        if self.day and "duration" in self.model_fields_set:
            raise ValueError("give either --duration, or a day with --day and --hours")
        if self.flows and self.mean_distance and not self.hub:
            raise ValueError("flows settle how long the trips are; leave out --mean-distance")
        if self.mean_distance and not self.min_distance < self.mean_distance < self.max_distance:
            raise ValueError(f"the mean distance must lie between the shortest and the longest trip: {self.lengths}")
        return self

    @property
    def by_land_use(self) -> bool:
        return self.ends == "land-use"

    @property
    def lengths(self) -> str:
        """The limits on a trip's length, in words."""
        return f"{self.min_distance:,.0f} to {self.max_distance:,.0f} m"

    @property
    def files(self) -> dict[str, Path]:
        """The options that name a file."""
        return {name: value for name, value in self if isinstance(value, Path)}


def read_generator_settings(given: Mapping[str, Any], rename: Callable[[str], str] = str) -> GeneratorSettings:
    return check(GeneratorSettings, dict(given), "", rename)
