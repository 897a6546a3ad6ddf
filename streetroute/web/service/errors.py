"""One form for every error: the field at fault, and the cause."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from streetroute.model.errors import InputError
from streetroute.web.service.state_file import StorageError, log

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "5"}}
_CAUSES = {
    "missing": "this is missing",
    "extra_forbidden": "there is no such key; see /docs",
    "model_attributes_type": "a JSON object is needed",
}


class ApiError(Exception):
    """Refuses a call, which then changes nothing. `more` has further keys for the answer."""

    def __init__(self, code: int, detail: str, field: str | None = None, **more: str) -> None:
        # A lone surrogate in an echoed key could not be encoded.
        body = {"field": field, "detail": detail.encode(errors="replace").decode(), **more}
        self.response = JSONResponse(body, code, _HEADERS.get(code))


def invalid(field: str, cause: object, code: int = 422) -> ApiError:
    return ApiError(code, f"{field}: {cause}", field)


@contextmanager
def blaming(field: str, code: int = 422) -> Iterator[None]:
    """Tell the dispatcher's refusal as a fault of this field."""
    try:
        yield
    except InputError as error:
        raise invalid(field, error, code) from None


def log_fault(error: Exception) -> None:
    """Log where it happened, but not its message, which may quote a rider's position."""
    log.error("A fault in the server: %s\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))


@dataclass
class ErrorMiddleware:
    """Answers every exception. None may reach uvicorn, which would log its message."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            return await self.app(scope, receive, send)
        except ApiError as error:
            refusal = error
        except StorageError as error:
            refusal = ApiError(503, f"Not done, since {error}.")
        except Exception as error:
            log_fault(error)
            refusal = ApiError(500, "A fault in the server; its log says where.")
        return await refusal.response(scope, receive, send)


async def on_http_error(_: Request, error: HTTPException) -> JSONResponse:
    detail = "There is no such route; see /docs." if error.status_code == 404 else error.detail
    return JSONResponse({"field": None, "detail": detail}, error.status_code, error.headers)


async def on_invalid_call(_: Request, error: RequestValidationError) -> JSONResponse:
    fault = error.errors()[0]
    part, *steps = fault["loc"]
    cause = _CAUSES.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    if fault["type"] == "json_invalid":
        return invalid(part, f"not JSON: {fault['ctx']['error']} at character {steps[0]}").response
    field = "".join(f"[{step}]" if isinstance(step, int) else step for step in steps)
    return invalid(field or part, cause).response
