"""The fleet, and the drivers' reports."""

import asyncio
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import Depends, Query, Response

from streetroute.io.times.time_cells import DAY_S
from streetroute.model import plan, trips
from streetroute.model.errors import InputError
from streetroute.settings import MAX_VEHICLES
from streetroute.web.service.access import digest, new_key
from streetroute.web.service.errors import Refusal, invalid
from streetroute.web.service.routing import AnyCall, Call, OperatorCall, errors, router
from streetroute.web.service.schemas import Holder, IdInPath, Itinerary, Key, Shuttle, StopDone, Vehicle, Whereabouts
from streetroute.web.service.service import Service
from streetroute.web.service.store import Json

_LISTED_AT_ONCE = 20

routes = router("Vehicles")
_REPORT: dict[str, Any] = {"response_model": Itinerary, "responses": errors(400, 404, 409, 413)}


async def _own(id: IdInPath, call: AnyCall) -> Call:
    call.caller.require(id)
    if id not in call.service.dispatcher.shuttles():
        raise Refusal(404, "There is no shuttle with this id.", "id")
    return call


OwnCall = Annotated[Call, Depends(_own)]


@routes.get("/vehicles", response_model=list[Vehicle])
async def list_the_shuttles(
    call: OperatorCall, stops: Annotated[int | None, Query(ge=0, description="At most so many of each.")] = None
) -> Response:
    """Each with its position and its next stops."""
    listed = []
    for count, shuttle in enumerate(call.service.dispatcher.shuttles(), 1):
        listed.append(_vehicle(call.service, shuttle, stops))
        if count % _LISTED_AT_ONCE == 0:
            # Bookings go on meanwhile.
            await asyncio.sleep(0)
    return await call.answer(listed)


@routes.post("/vehicles", response_model=Itinerary, responses=errors(400, 409, 413))
async def add_a_shuttle(body: Shuttle, call: OperatorCall) -> Response:
    """A shuttle of this id and size that is there already stays as it is."""
    service, dispatcher = call.service, call.service.dispatcher
    seats = service.settings.capacity if body.seats is None else body.seats
    wheelchairs = service.settings.wheelchairs if body.wheelchairs is None else body.wheelchairs
    end_s = None if body.end_s is None else service.clock.seconds(body.end_s)
    if body.id in (known := dispatcher.shuttles()):
        if ((there := dispatcher.shuttle(body.id)).seats, there.wheelchairs) != (seats, wheelchairs):
            raise Refusal(409, "This id is taken by a shuttle of another size.", "id")
        return await call.answer(_itinerary(service, body.id))
    if len(known) >= MAX_VEHICLES:
        raise Refusal(409, f"The fleet is at its limit of {MAX_VEHICLES:,} shuttles.")
    if not seats and not wheelchairs:
        raise invalid("seats", "must be 1 or more, unless there is a wheelchair space")
    if end_s is not None and not 0 < end_s - dispatcher.now < 366 * DAY_S:
        raise invalid("end_s", "must be within the coming year")
    size: Json = {"seats": seats, "wheelchairs": wheelchairs}
    with _blaming("position"), service.changing():
        dispatcher.join(trips.Shuttle(id=body.id, start=body.position, start_s=dispatcher.now, end_s=end_s, **size))
    return await call.answer(_itinerary(service, body.id))


@routes.get("/vehicles/{id}", response_model=Itinerary, responses=errors(404))
async def look_up_a_shuttle(id: IdInPath, call: OwnCall) -> Response:
    """Its position and its next stops. Open to its own key."""
    return await call.answer(_itinerary(call.service, id))


@routes.post("/vehicles/{id}/position", **_REPORT)
async def report_a_position(id: IdInPath, body: Whereabouts, call: OwnCall) -> Response:
    """Its route is planned again from there. From its first report on, its stops wait for `stop-done`."""
    service = call.service
    if not service.dispatcher.shuttle(id).in_service:
        raise Refusal(409, "The shuttle is out of service.", "id")
    with _blaming("position"), service.changing():
        service.dispatcher.report_position(id, body.position)
    return await call.answer(_itinerary(service, id))


@routes.post("/vehicles/{id}/stop-done", **_REPORT)
async def report_a_stop_done(id: IdInPath, call: OwnCall, body: StopDone | None = None) -> Response:
    """The riders of its next stop have got off and on. Name the stop: else each call finishes one more."""
    service, named = call.service, body.stop if body else None
    following = next((_stop_id(id, stop) for stop in service.dispatcher.next_stops(id)), None)
    if following is not None and named in (None, following):
        with _blaming("stop", 409), service.changing():
            service.dispatcher.stop_done(id)
            service.store.add_done(following, service.dispatcher.now)
    elif named is None:
        raise Refusal(409, "The shuttle has no stop to make.", "id")
    elif not service.store.is_done(named):
        raise Refusal(409, "That is not the next stop, or its riders have changed; look at the stops again.", "stop")
    return await call.answer(_itinerary(service, id))


@routes.post("/vehicles/{id}/out-of-service", **_REPORT)
async def take_out_of_service(id: IdInPath, call: OwnCall, body: Whereabouts | None = None) -> Response:
    """Other shuttles take over its riders. Those aboard are fetched from where it stands."""
    with _blaming("position"), call.service.changing():
        call.service.dispatcher.out_of_service(id, body.position if body else None)
    return await call.answer(_itinerary(call.service, id))


@routes.post("/vehicles/{id}/in-service", response_model=Itinerary, responses=errors(404, 409))
async def put_back_in_service(id: IdInPath, call: OwnCall) -> Response:
    """It takes riders again, from where it stands."""
    with _blaming("id", 409), call.service.changing():
        call.service.dispatcher.back_in_service(id)
    return await call.answer(_itinerary(call.service, id))


@routes.post("/vehicles/{id}/key", response_model=Key, responses=errors(404))
async def make_a_shuttle_key(id: IdInPath, call: OwnCall) -> Response:
    """For the operator alone. The shuttle's earlier key stops working."""
    call.caller.require()
    with call.service.changing():
        call.service.store.set_key(id, digest(key := new_key()))
    return await call.answer({"vehicle": id, "key": key})


@routes.get("/key", response_model=Holder)
async def look_up_your_key(call: AnyCall) -> Response:
    """Whose key it is."""
    return await call.answer({"vehicle": call.caller.shuttle})


@contextmanager
def _blaming(field: str, status: int = 422) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Refusal(status, f"{field}: {error}", field) from None


def _stop_id(shuttle: str, stop: plan.Stop) -> str:
    about = json.dumps([shuttle, stop.place, sorted(stop.pickups), sorted(stop.dropoffs)])
    return hashlib.blake2b(about.encode(), digest_size=8).hexdigest()


def _vehicle(service: Service, shuttle: str, most_stops: int | None = None) -> Json:
    status = service.dispatcher.shuttle(shuttle)
    stops = [
        service.clock.with_texts({"id": _stop_id(shuttle, stop), **vars(stop), "position": (stop.lon, stop.lat)})
        for stop in service.dispatcher.next_stops(shuttle)[:most_stops]
    ]
    return {name: getattr(status, name) for name in Vehicle.model_fields if name != "stops"} | {"stops": stops}


def _itinerary(service: Service, shuttle: str) -> Json:
    vehicle = _vehicle(service, shuttle)
    riders = dict.fromkeys(rider for stop in vehicle["stops"] for rider in (*stop["dropoffs"], *stop["pickups"]))
    asked = filter(None, map(service.store.request, riders))
    parties = [{key: each.trip[key] for key in ("id", "seats", "wheelchairs")} for each in asked]
    return vehicle | {"parties": parties, "line": service.dispatcher.way(shuttle).points.round(6).tolist()}
