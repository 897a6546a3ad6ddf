"""The bodies of calls and answers. Keys are those of Trip, Offer and Stop, and a time is ISO 8601 text."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal
from urllib.parse import unquote

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, model_validator

from streetroute.model.constraints import Amount, WalkLimit
from streetroute.model.plan import Reason
from streetroute.model.trips import MAX_SECONDS, Point

Status = Literal["offered", "refused", "accepted", "declined", "expired", "cancelled", "no_show", "aboard", "done"]


def _moment(text: Any) -> datetime:
    try:
        # In a query, a plus that was not quoted arrives as a space.
        moment = datetime.fromisoformat(re.sub(r"(:[\d.]+) (\d\d:\d\d)$", r"\1+\2", text).upper())
    except (TypeError, ValueError):
        raise ValueError("write a time such as 2025-03-14T08:30:00+01:00") from None
    if moment.tzinfo is None:
        raise ValueError("the time needs an offset, such as +01:00 or Z")
    return moment


def _pair(given: Any) -> Any:
    if not isinstance(given, list) or len(given) != 2:
        raise ValueError("a point is [lon, lat]")
    return given


def _addressable(name: str) -> str:
    if not name.isprintable() or name in (".", ".."):
        raise ValueError("an id must be printable, and not . or ..")
    return name


Moment = Annotated[datetime, BeforeValidator(_moment)]
LonLat = Annotated[Point, BeforeValidator(_pair)]
Id = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_addressable)]
IdInPath = Annotated[str, AfterValidator(unquote)]
Count = Annotated[int, Field(strict=True, ge=0, le=10_000)]
Seconds = Annotated[Amount, Field(le=MAX_SECONDS)]
Time = Annotated[str, Field(json_schema_extra={"format": "date-time"})]


class Body(BaseModel, extra="forbid", allow_inf_nan=False):
    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        """Null is the same as a missing key."""
        return {key: value for key, value in given.items() if value is not None} if isinstance(given, dict) else given


class NewRequest(Body):
    """What a rider asks for. A limit that is left out is the service's own."""

    id: Id = Field(description="Yours to choose, and used for one request only.", examples=["ride-1"])
    origin: LonLat = Field(examples=[[24.9449, 60.166]])
    destination: LonLat = Field(examples=[[24.9487, 60.1768]])
    seats: Count = 1
    wheelchairs: Count = Field(0, description="Wheelchair spaces, which are counted apart from seats.")
    max_walk_pickup_m: WalkLimit | None = Field(None, description="The longest walk to the pickup.")
    max_walk_dropoff_m: WalkLimit | None = Field(None, description="The longest walk from the drop-off.")
    earliest_pickup_s: Moment | None = Field(None, description="To book ahead.")
    latest_pickup_s: Moment | None = None
    earliest_arrival_s: Moment | None = None
    latest_arrival_s: Moment | None = Field(None, description="At the door.")
    max_ride_s: Seconds | None = Field(None, description="The longest ride, in seconds.")


class NewShuttle(Body):
    """A shuttle that joins the fleet now."""

    id: Id
    position: LonLat
    seats: Count | None = Field(None, description="Else the server's `--capacity`.")
    wheelchairs: Count | None = Field(None, description="Else the server's `--wheelchairs`.")
    end_s: Moment | None = Field(None, description="When its shift ends, if it does.")


class PositionReport(Body):
    """Where a shuttle is now."""

    position: LonLat


class StopReport(Body):
    stop: Id | None = Field(None, description="The `id` of the stop. With it, the call is safe to repeat.")


class RideOffer(BaseModel):
    """The pickup stop, the latest times and the price are promises. The rest is as now expected."""

    rider: str
    vehicle: str = Field(description="It changes if another shuttle takes over, and is empty while none can.")
    pickup: Point
    dropoff: Point
    pickup_stop: str = Field(description="The stop's name, or empty.")
    dropoff_stop: str
    walk_pickup_m: float
    walk_dropoff_m: float
    pickup_s: Time
    latest_pickup_s: Time
    arrival_s: Time = Field(description="At the door.")
    latest_arrival_s: Time
    price: float
    expires_s: Time = Field(description="Until when the offer may be accepted.")


class RequestStatus(BaseModel):
    """How far a request has come."""

    id: str
    status: Status
    offer: RideOffer | None = None
    reason: Reason | None = Field(None, description="Why it was refused, for programs.")
    detail: str | None = Field(None, description="The same, as a sentence.")


class LoggedRequest(RequestStatus):
    """A request, with what was asked."""

    number: int = Field(description="Give the last one as `after`, for the next page.")
    request_s: Time
    trip: dict[str, Any]


class NextStop(BaseModel):
    id: str = Field(description="For `stop-done`. It changes if the stop's place or riders do.")
    name: str
    place: int = Field(description="Its number on the map, as in events.")
    position: Point
    lon: float
    lat: float
    arrive_s: Time
    depart_s: Time
    pickups: list[str] = Field(description="The ids of requests.")
    dropoffs: list[str]


class Party(BaseModel):
    id: str
    seats: int
    wheelchairs: int


class VehicleStatus(BaseModel):
    id: str
    in_service: bool
    reporting: bool = Field(description="Whether its stops wait for `stop-done`. If not, it moves by the map.")
    position: Point
    seats: int
    wheelchairs: int
    aboard: list[str]
    stops: list[NextStop] = Field(description="Those still to come, in order.")


class Itinerary(VehicleStatus):
    """A shuttle, with what its driver needs."""

    parties: list[Party] = Field(description="The riders of its stops.")
    line: list[Point] = Field(description="The way to its next stop, along the streets.")


class NewKey(BaseModel):
    vehicle: str
    key: str = Field(description="It is not stored, so it cannot be shown again.")


class KeyHolder(BaseModel):
    vehicle: str | None = Field(description="Null for the operator.")


class Purged(BaseModel):
    purged: int = Field(description="How many requests were deleted.")


class Health(BaseModel):
    status: Literal["ok"]
    time: Time
    storage: str = Field(description="`ok`, or why changes are being refused.")


class ErrorBody(BaseModel):
    field: str | None = Field(description="The key, parameter or header at fault.")
    detail: str = Field(description="The cause.")
    id: str | None = Field(None, description="With a conflict, the request's id and status.")
    status: Status | None = None
