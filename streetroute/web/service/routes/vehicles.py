"""The fleet, and the drivers' reports."""

import asyncio
import hashlib
import json
from typing import Annotated

from fastapi import Depends, Query, Request

from streetroute.io.times.time_cells import DAY_S
from streetroute.model.constraints import MAX_VEHICLES, validated
from streetroute.model.plan import Stop
from streetroute.model.trips import Shuttle
from streetroute.web.service.access import digest, new_key
from streetroute.web.service.booking_service import BookingService
from streetroute.web.service.errors import ApiError, blaming, invalid
from streetroute.web.service.routes.common import OperatorsService, answers, current_service, router
from streetroute.web.service.schemas import (
    IdInPath,
    Itinerary,
    KeyHolder,
    NewKey,
    NewShuttle,
    PositionReport,
    StopReport,
    VehicleStatus,
)
from streetroute.web.service.state_tables import Json

_LISTED_AT_ONCE = 20

routes = router("Vehicles")
_REPORT = answers(Itinerary, 400, 404, 409, 413)


async def _for_driver(id: IdInPath, request: Request) -> BookingService:
    """For the operator, and for the driver of the shuttle in the path."""
    request.user.require(id)
    service = await current_service(request)
    if id not in service.dispatcher.shuttles():
        raise ApiError(404, "There is no shuttle with this id.", "id")
    return service


DriversService = Annotated[BookingService, Depends(_for_driver)]


@routes.get("/vehicles", **answers(list[VehicleStatus]))
async def list_the_shuttles(
    service: OperatorsService, stops: Annotated[int | None, Query(ge=0, description="At most so many of each.")] = None
) -> list[Json]:
    """Each with its position and its next stops."""
    listed = []
    for shuttle in service.dispatcher.shuttles():
        listed.append(_status(service, shuttle, stops))
        if len(listed) % _LISTED_AT_ONCE == 0:
            # Bookings go on meanwhile.
            await asyncio.sleep(0)
    return listed


@routes.post("/vehicles", **answers(Itinerary, 400, 409, 413))
async def add_a_shuttle(body: NewShuttle, service: OperatorsService) -> Json:
    """A shuttle of this id and size that is there already stays as it is."""
    dispatcher = service.dispatcher
    seats = service.settings.capacity if body.seats is None else body.seats
    wheelchairs = service.settings.wheelchairs if body.wheelchairs is None else body.wheelchairs
    end_s = None if body.end_s is None else service.clock.seconds(body.end_s)
    if body.id in dispatcher.shuttles():
        known = dispatcher.shuttle(body.id)
        if (known.seats, known.wheelchairs) != (seats, wheelchairs):
            raise ApiError(409, "This id is taken by a shuttle of another size.", "id")
        return _itinerary(service, body.id)
    if len(dispatcher.shuttles()) >= MAX_VEHICLES:
        raise ApiError(409, f"The fleet is at its limit of {MAX_VEHICLES:,} shuttles.")
    if end_s is not None and not 0 < end_s - dispatcher.now < 366 * DAY_S:
        raise invalid("end_s", "must be within the coming year")
    shuttle = Shuttle(
        id=body.id, seats=seats, wheelchairs=wheelchairs, start=body.position, start_s=dispatcher.now, end_s=end_s
    )
    with blaming("seats"):
        validated(shuttle, "")
    with blaming("position"), service.changing():
        dispatcher.join(shuttle)
    return _itinerary(service, body.id)


@routes.get("/vehicles/{id}", **answers(Itinerary, 404))
async def look_up_a_shuttle(id: IdInPath, service: DriversService) -> Json:
    """Its position and its next stops. Open to its own key."""
    return _itinerary(service, id)


@routes.post("/vehicles/{id}/position", **_REPORT)
async def report_a_position(id: IdInPath, body: PositionReport, service: DriversService) -> Json:
    """Its route is planned again from there. From its first report on, its stops wait for `stop-done`."""
    if not service.dispatcher.shuttle(id).in_service:
        raise ApiError(409, "The shuttle is out of service.", "id")
    with blaming("position"), service.changing():
        service.dispatcher.report_position(id, body.position)
    return _itinerary(service, id)


@routes.post("/vehicles/{id}/stop-done", **_REPORT)
async def report_a_stop_done(id: IdInPath, service: DriversService, body: StopReport | None = None) -> Json:
    """The riders of its next stop have got off and on. Name the stop: else each call finishes one more."""
    named = body.stop if body else None
    following = next((_stop_id(id, stop) for stop in service.dispatcher.next_stops(id)), None)
    if following is not None and named in (None, following):
        with blaming("stop", 409), service.changing():
            service.dispatcher.stop_done(id)
            service.state.add_stop_done(following, service.dispatcher.now)
    elif named is None:
        raise ApiError(409, "The shuttle has no stop to make.", "id")
    elif not service.state.is_stop_done(named):
        raise ApiError(409, "That is not the next stop, or its riders have changed; look at the stops again.", "stop")
    return _itinerary(service, id)


@routes.post("/vehicles/{id}/out-of-service", **_REPORT)
async def take_out_of_service(id: IdInPath, service: DriversService, body: PositionReport | None = None) -> Json:
    """Other shuttles take over its riders. Those aboard are fetched from where it stands."""
    with blaming("position"), service.changing():
        service.dispatcher.out_of_service(id, body.position if body else None)
    return _itinerary(service, id)


@routes.post("/vehicles/{id}/in-service", **answers(Itinerary, 404, 409))
async def put_back_in_service(id: IdInPath, service: DriversService) -> Json:
    """It takes riders again, from where it stands."""
    with blaming("id", 409), service.changing():
        service.dispatcher.back_in_service(id)
    return _itinerary(service, id)


@routes.post("/vehicles/{id}/key", **answers(NewKey, 404))
async def make_a_shuttle_key(id: IdInPath, service: DriversService, request: Request) -> Json:
    """For the operator alone. The shuttle's earlier key stops working."""
    request.user.require()
    key = new_key()
    with service.changing():
        service.state.set_key(id, digest(key))
    return {"vehicle": id, "key": key}


@routes.get("/key")
async def look_up_your_key(request: Request) -> KeyHolder:
    """Whose key it is."""
    return KeyHolder(vehicle=request.user.shuttle)


def _stop_id(shuttle: str, stop: Stop) -> str:
    # These ids are in state files, so the text that is hashed must stay as it is.
    about = json.dumps([shuttle, stop.place, sorted(stop.pickups), sorted(stop.dropoffs)])
    return hashlib.blake2b(about.encode(), digest_size=8).hexdigest()


def _status(service: BookingService, shuttle: str, most_stops: int | None = None) -> Json:
    status = vars(service.dispatcher.shuttle(shuttle))
    stops = [
        service.clock.with_texts(vars(stop)) | {"id": _stop_id(shuttle, stop), "position": (stop.lon, stop.lat)}
        for stop in service.dispatcher.next_stops(shuttle)[:most_stops]
    ]
    return status | {"stops": stops}


def _itinerary(service: BookingService, shuttle: str) -> Json:
    status = _status(service, shuttle)
    riders = dict.fromkeys(rider for stop in status["stops"] for rider in (*stop["dropoffs"], *stop["pickups"]))
    # The response model keeps only a trip's id and size, so a driver does not see the rider's doors.
    parties = [stored.trip for stored in map(service.state.request, riders) if stored]
    return status | {"parties": parties, "line": service.dispatcher.way(shuttle).points.round(6).tolist()}
