"""What every route under /v1 needs: the service, the caller, and an answer that waits for the disk."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Security
from fastapi.security import HTTPBearer
from starlette.responses import JSONResponse

from streetroute.web.service.access import Caller
from streetroute.web.service.schemas import Error
from streetroute.web.service.service import Service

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


class Call:
    """A call that the Doorman has let in, with the service brought up to the present."""

    def __init__(self, request: Request) -> None:
        self.service: Service = request.app.state.service
        self.caller: Caller = request.scope["caller"]
        self.service.catch_up()

    async def answer(self, body: Any) -> JSONResponse:
        """Even an answer that changed nothing may tell of another call's change."""
        await self.service.file.synced()
        return JSONResponse(body)


class _Admitted(HTTPBearer):
    """Puts the key into the OpenAPI document."""

    async def __call__(self, request: Request) -> Any:  # type: ignore[override, unused-ignore]
        return Call(request)


_any_key = _Admitted(scheme_name="Key", description="The operator's key, or a shuttle's.")


async def _operator(call: Annotated[Call, Security(_any_key)]) -> Call:
    call.caller.require()
    return call


AnyCall = Annotated[Call, Security(_any_key)]
OperatorCall = Annotated[Call, Depends(_operator)]


def errors(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Error, "description": _MEANINGS[status]} for status in statuses}


def router(tag: str) -> APIRouter:
    return APIRouter(
        prefix="/v1",
        tags=[tag],
        responses=errors(401, 403, 422, 429, 503),
        generate_unique_id_function=lambda route: route.name,
    )
