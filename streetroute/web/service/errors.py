"""One form for every error: the field at fault, and the cause."""

import logging
import traceback
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from streetroute.web.service.state_file import StorageError

log = logging.getLogger("streetroute.serve")

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "5"}}
_CAUSES = {
    "missing": "this key is missing",
    "extra_forbidden": "there is no such key; see /docs",
    "model_attributes_type": "a JSON object is needed",
}


class Refusal(Exception):
    """A call that changed nothing. `more` is added to the answer."""

    def __init__(self, status: int, detail: str, field: str | None = None, more: Mapping[str, Any] = {}) -> None:
        super().__init__(detail)
        self.status = status
        # A lone surrogate in an echoed key could not be encoded.
        self.body = {**more, "field": field, "detail": detail.encode(errors="replace").decode()}

    def response(self) -> JSONResponse:
        return JSONResponse(self.body, self.status, _HEADERS.get(self.status))


def invalid(field: str, cause: str) -> Refusal:
    return Refusal(422, f"{field}: {cause}", field)


def log_fault(error: Exception) -> None:
    """Where it happened, without its message, which may quote a rider's position."""
    log.error("A fault in the server: %s\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))


class Faults:
    """Middleware that keeps a fault from uvicorn, which would log its message."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._app(scope, receive, send)
        except Exception as error:
            log_fault(error)
            await Refusal(500, "A fault in the server; its log says where.").response()(scope, receive, send)


def add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(_: Request, refusal: Refusal) -> JSONResponse:
        return refusal.response()

    @app.exception_handler(StorageError)
    async def not_stored(_: Request, error: StorageError) -> JSONResponse:
        return Refusal(503, f"Not done, since {error}.").response()

    @app.exception_handler(HTTPException)
    async def not_routed(_: Request, error: HTTPException) -> JSONResponse:
        detail = "There is no such route; see /docs." if error.status_code == 404 else error.detail
        return JSONResponse(Refusal(error.status_code, detail).body, error.status_code, error.headers)

    @app.exception_handler(RequestValidationError)
    async def not_valid(_: Request, error: RequestValidationError) -> JSONResponse:
        return _worded(error.errors()[0]).response()


def _worded(fault: Mapping[str, Any]) -> Refusal:
    where, *steps = fault["loc"]
    if fault["type"] == "json_invalid":
        return invalid("body", f"not JSON: {fault['ctx']['error']} at character {steps[0]}")
    field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).removeprefix(".")
    if not field and fault["type"] == "missing":
        return invalid(where, _CAUSES["model_attributes_type"])
    cause = _CAUSES.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    return invalid(field or where, cause[0].lower() + cause[1:])
