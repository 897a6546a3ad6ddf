"""What every route under /v1 needs: the service, the caller, and an answer that waits for the disk."""

from typing import Annotated, Any

from fastapi import APIRouter, Request, Response, Security
from fastapi.security import HTTPBearer

from streetroute.web.service.access import Caller
from streetroute.web.service.schemas import Error
from streetroute.web.service.service import Service
from streetroute.web.service.store import compact_json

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

    async def answer(self, body: Any) -> Response:
        """Even an answer that changed nothing may tell of another call's change."""
        await self.service.file.synced()
        return Response(compact_json(body), media_type="application/json")


class _Admitted(HTTPBearer):
    """Puts the key into the OpenAPI document. It checks the caller too, since each dependency slows every call."""

    def __init__(self, *, operator_only: bool) -> None:
        super().__init__(scheme_name="Key", description="The operator's key, or a shuttle's.")
        self._operator_only = operator_only

    async def __call__(self, request: Request) -> Any:  # type: ignore[override, unused-ignore]
        if self._operator_only:
            request.scope["caller"].require()
        return Call(request)


AnyCall = Annotated[Call, Security(_Admitted(operator_only=False))]
OperatorCall = Annotated[Call, Security(_Admitted(operator_only=True))]


def errors(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Error, "description": _MEANINGS[status]} for status in statuses}


def router(tag: str) -> APIRouter:
    return APIRouter(
        prefix="/v1",
        tags=[tag],
        responses=errors(401, 403, 422, 429, 503),
        generate_unique_id_function=lambda route: route.name,
    )
