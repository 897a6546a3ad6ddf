"""A rider's calls: ask, then accept, decline or cancel."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from fastapi import Response

from streetroute.io.times.time_cells import DAY_S
from streetroute.model import trips
from streetroute.model.errors import InputError
from streetroute.model.plan import Unserved
from streetroute.web.service.errors import Refusal, invalid
from streetroute.web.service.routing import AnyCall, Call, OperatorCall, errors, router
from streetroute.web.service.schemas import Answer, IdInPath, Trip
from streetroute.web.service.service import Service, refused
from streetroute.web.service.store import Json

MOST_DAYS_AHEAD = 14

routes = router("Requests")
_DECISION: dict[str, Any] = {"response_model": Answer, "responses": errors(404, 409)}


@routes.post("/requests", response_model=Answer, responses=errors(400, 409, 413))
async def ask_for_a_ride(trip: Trip, call: OperatorCall) -> Response:
    """The answer is `offered` or `refused`. An offer holds no seat until it is accepted.

    The same id and body again gives the first answer again, and another body under that id is a conflict.
    """
    service = call.service
    if (asked := service.store.request(trip.id)) is None:
        return await call.answer(_ask(service, trip))
    for name, value in Trip.model_validate(asked.trip):
        if getattr(trip, name) != value:
            raise Refusal(409, f"This id is taken by a request that differs in {name}.", "id", _status_of(asked.answer))
    return await call.answer(asked.first_answer)


@routes.get("/requests/{id}", response_model=Answer, responses=errors(404))
async def look_up_a_request(id: IdInPath, call: OperatorCall) -> Response:
    """Its status, and its times as now expected."""
    return await call.answer(call.service.answer_now(_find(call.service, id)))


@routes.post("/requests/{id}/accept", **_DECISION)
async def accept_an_offer(id: IdInPath, call: OperatorCall) -> Response:
    """Read the status: it is `expired` if the offer ran out, and `refused` if the ride no longer fits.

    Then ask again under a new id. An accepted ride may have another shuttle than its offer had.
    """
    settled = ("accepted", "aboard", "done", "expired", "refused")
    return await _decide(call, id, "accepted", {"offered": call.service.dispatcher.accept}, settled)


@routes.post("/requests/{id}/decline", **_DECISION)
async def decline_an_offer(id: IdInPath, call: OperatorCall) -> Response:
    """An accepted ride is cancelled instead."""
    settled = ("declined", "expired", "refused")
    return await _decide(call, id, "declined", {"offered": call.service.dispatcher.decline}, settled)


@routes.post("/requests/{id}/cancel", **_DECISION)
async def cancel_a_ride(id: IdInPath, call: OperatorCall) -> Response:
    """Possible until the pickup. An offer that is still open is declined."""
    dispatcher, settled = call.service.dispatcher, ("cancelled", "declined", "expired", "refused")
    return await _decide(call, id, "cancelled", {"accepted": dispatcher.cancel, "offered": dispatcher.decline}, settled)


@routes.post("/requests/{id}/no-show", **_DECISION)
async def report_a_no_show(id: IdInPath, call: AnyCall) -> Response:
    """The rider was not at the stop. Open to the key of the rider's shuttle."""
    # A driver must not learn which other ids exist.
    stored = call.service.store.answer(id)
    call.caller.require(call.service.answer_now(stored).get("offer", {}).get("vehicle") if stored else None)
    return await _decide(call, id, "a no-show", {"accepted": call.service.dispatcher.no_show}, ("no_show",))


def _ask(service: Service, body: Trip) -> Json:
    if not body.seats and not body.wheelchairs:
        raise invalid("seats", "must be 1 or more, unless there is a wheelchair")
    times: Json = {name: _seconds(service, name, value) for name, value in body if isinstance(value, datetime)}
    for event in ("pickup", "arrival"):
        if times.get(f"latest_{event}_s", float("inf")) < times.get(f"earliest_{event}_s", float("-inf")):
            raise invalid(f"latest_{event}_s", f"is before earliest_{event}_s")
    dispatcher = service.dispatcher
    due_s = max([dispatcher.now, *times.values()])
    service.staff_until(due_s)
    with service.changing():
        offer = dispatcher.request(trips.Trip(**dict(body) | times))
        if isinstance(offer, Unserved):
            answer = refused(offer.id, offer.reason, offer.detail)
        else:
            answer, due_s = service.answer_of(body.id), offer.pickup_s
        service.store.add_request(body.model_dump(mode="json", exclude_none=True), answer, dispatcher.now, due_s)
    return answer


def _seconds(service: Service, name: str, moment: datetime) -> float:
    seconds = service.clock.seconds(moment)
    if abs(seconds - service.dispatcher.now) > MOST_DAYS_AHEAD * DAY_S:
        raise invalid(name, f"is over {MOST_DAYS_AHEAD} days from now")
    return seconds


async def _decide(
    call: Call, rider: str, outcome: str, steps: Mapping[str, Callable[[str], object]], settled: tuple[str, ...]
) -> Response:
    """Take the step for the request's status. From a `settled` one there is none to take, so a repeat is harmless."""
    service = call.service
    stored = _find(service, rider)
    status = stored["status"]
    if status in steps:
        try:
            with service.changing():
                steps[status](rider)
        except InputError as error:
            raise Refusal(409, str(error), "id", _status_of(stored)) from None
        # Saving has just written the present answer.
        return await call.answer(_find(service, rider))
    if status not in settled:
        raise Refusal(409, f"The request is {status}, so it cannot be {outcome}.", "id", _status_of(stored))
    return await call.answer(service.answer_now(stored))


def _find(service: Service, rider: str) -> Json:
    if (stored := service.store.answer(rider)) is None:
        raise Refusal(404, "There is no request with this id.", "id")
    return stored


def _status_of(answer: Json) -> Json:
    return {key: answer[key] for key in ("id", "status")}
