"""What the routes share: the service as a dependency, and the errors that the OpenAPI document lists."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.security import HTTPBearer

from streetroute.web.service.booking_service import BookingService
from streetroute.web.service.schemas import ErrorBody

_MEANINGS = {
    400: "The body cannot be read.",
    401: "The key is missing or not known.",
    403: "The key does not open this.",
    404: "There is no such thing.",
    409: "It cannot be done in the present state.",
    413: "The body is too large.",
    422: "A field is wrong.",
    429: "Too many calls.",
    503: "The disk takes no changes. Nothing was done.",
}
# This only describes the key in the OpenAPI document. AuthMiddleware has checked it.
_KEY = HTTPBearer(scheme_name="Key", description="The operator's key, or a shuttle's.", auto_error=False)


async def current_service(request: Request) -> BookingService:
    """The service, brought up to the present. A route that calls this itself must check the caller."""
    service = request.app.state.service
    service.catch_up()
    return service


async def _for_operator(request: Request) -> BookingService:
    request.user.require()
    return await current_service(request)


OperatorsService = Annotated[BookingService, Depends(_for_operator)]


def errors(*codes: int) -> dict[int | str, Any]:
    return {code: {"model": ErrorBody, "description": _MEANINGS[code]} for code in codes}


def answers(model: Any, *error_codes: int) -> dict[str, Any]:
    """The options of a route that answers with a model, or with these errors beside the usual ones."""
    return {"response_model": model, "response_model_exclude_unset": True, "responses": errors(*error_codes)}


def router(tag: str) -> APIRouter:
    return APIRouter(
        prefix="/v1",
        tags=[tag],
        dependencies=[Depends(_KEY)],
        responses=errors(401, 403, 422, 429, 503),
        generate_unique_id_function=lambda route: route.name,
    )
