"""A rider's calls: ask, then accept, decline or cancel."""

from collections.abc import Callable
from datetime import datetime

from fastapi import Request

from streetroute.io.times.time_cells import DAY_S
from streetroute.model.constraints import validated
from streetroute.model.trips import Trip
from streetroute.web.service.booking_service import BookingService
from streetroute.web.service.errors import ApiError, blaming, invalid
from streetroute.web.service.routes.common import OperatorsService, answers, current_service, router
from streetroute.web.service.schemas import IdInPath, NewRequest, RequestStatus
from streetroute.web.service.state_tables import Json

MOST_DAYS_AHEAD = 14
# A decision on a request that ended without a ride changes nothing, and is no conflict.
_LAPSED = ("expired", "refused")

routes = router("Requests")
_DECISION = answers(RequestStatus, 404, 409)


@routes.post("/requests", **answers(RequestStatus, 400, 409, 413))
async def ask_for_a_ride(body: NewRequest, service: OperatorsService) -> Json:
    """The answer is `offered` or `refused`. An offer holds no seat until it is accepted.

    The same id and body again gives the first answer again, and another body under that id is a conflict.
    """
    stored = service.state.request(body.id)
    if stored is None:
        return _ask(service, body)
    for name, value in NewRequest(**stored.trip):
        if getattr(body, name) != value:
            raise _conflict(stored.answer, f"This id is taken by a request that differs in {name}.")
    return stored.first_answer


@routes.get("/requests/{id}", **answers(RequestStatus, 404))
async def look_up_a_request(id: IdInPath, service: OperatorsService) -> Json:
    """Its status, and its times as now expected."""
    return service.answer_now(_stored_answer(service, id))


@routes.post("/requests/{id}/accept", **_DECISION)
async def accept_an_offer(id: IdInPath, service: OperatorsService) -> Json:
    """Read the status: it is `expired` if the offer ran out, and `refused` if the ride no longer fits.

    Then ask again under a new id. An accepted ride may have another shuttle than its offer had.
    """
    return _decide(service, id, ("accepted", "aboard", "done", *_LAPSED), offered=service.dispatcher.accept)


@routes.post("/requests/{id}/decline", **_DECISION)
async def decline_an_offer(id: IdInPath, service: OperatorsService) -> Json:
    """For an accepted ride, use `cancel`."""
    return _decide(service, id, ("declined", *_LAPSED), offered=service.dispatcher.decline)


@routes.post("/requests/{id}/cancel", **_DECISION)
async def cancel_a_ride(id: IdInPath, service: OperatorsService) -> Json:
    """Possible until the pickup. An offer that is still open is declined."""
    settled = ("cancelled", "declined", *_LAPSED)
    return _decide(service, id, settled, accepted=service.dispatcher.cancel, offered=service.dispatcher.decline)


@routes.post("/requests/{id}/no-show", **_DECISION)
async def report_a_no_show(id: IdInPath, request: Request) -> Json:
    """The rider was not at the stop. Open to the key of the rider's shuttle."""
    service = await current_service(request)
    # The key is checked first, since a driver must not learn which other ids exist.
    stored = service.state.request(id)
    request.user.require(stored and service.answer_now(stored.answer).get("offer", {}).get("vehicle"))
    return _decide(service, id, ("no_show",), accepted=service.dispatcher.no_show)


def _ask(service: BookingService, body: NewRequest) -> Json:
    dispatcher = service.dispatcher
    times: Json = {name: service.clock.seconds(value) for name, value in body if isinstance(value, datetime)}
    for name, seconds in times.items():
        if abs(seconds - dispatcher.now) > MOST_DAYS_AHEAD * DAY_S:
            raise invalid(name, f"is over {MOST_DAYS_AHEAD} days from now")
        earliest = name.replace("latest", "earliest")
        if seconds < times.get(earliest, seconds):
            raise invalid(name, f"is before {earliest}")
    # The body's fields are each in range, so only the size of the party can be at fault.
    with blaming("seats"):
        trip = validated(Trip(**dict(body) | times), "")
    last_s = max([dispatcher.now, *times.values()])
    service.staff_until(last_s)
    with service.changing():
        offer = dispatcher.request(trip)
        # A request counts to the day of its pickup, if it has one.
        due_s = getattr(offer, "pickup_s", last_s)
        service.state.add_request(body.model_dump(mode="json", exclude_none=True), dispatcher.now, due_s)
    return _stored_answer(service, body.id)


def _decide(service: BookingService, rider: str, settled: tuple[str, ...], **steps: Callable[[str], object]) -> Json:
    """Take the step that is given for the request's status.

    `settled` lists the statuses that need no step, so that a repeat is harmless. The first is what the call leads to.
    """
    answer = _stored_answer(service, rider)
    status = answer["status"]
    if status in settled:
        return service.answer_now(answer)
    if status not in steps:
        raise _conflict(answer, f"The request is {status}, so it cannot become {settled[0]}.")
    with blaming("id", 409), service.changing():
        steps[status](rider)
    return _stored_answer(service, rider)


def _stored_answer(service: BookingService, rider: str) -> Json:
    if (stored := service.state.request(rider)) is None:
        raise ApiError(404, "There is no request with this id.", "id")
    return stored.answer


def _conflict(answer: Json, detail: str) -> ApiError:
    return ApiError(409, detail, "id", id=answer["id"], status=answer["status"])
