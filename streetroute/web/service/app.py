"""The booking service as a web application."""

import asyncio
import functools
import gzip
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from streetroute.io.json_out import json_bytes
from streetroute.results.pages.base_map import base_map
from streetroute.version import __version__
from streetroute.web.service.access import AuthMiddleware, RateLimiter
from streetroute.web.service.booking_service import BookingService
from streetroute.web.service.errors import ErrorMiddleware, log_fault, on_http_error, on_invalid_call
from streetroute.web.service.routes import log, requests, vehicles
from streetroute.web.service.schemas import Health
from streetroute.web.serving import GuardMiddleware, add_static_files

MAX_BODY_BYTES = 16_384
_TICK_S = 1.0
_ABOUT = """Requests, offers and the instructions for each shuttle. Every route under `/v1` needs the header
`Authorization: Bearer KEY`. A point is `[lon, lat]`, and a time is ISO 8601 with an offset, even where its key ends in
`_s`. An answer is on disk before it is sent."""


def service_app(service: BookingService, operator_digest: str, operator_rate: float) -> FastAPI:
    # It serves Swagger UI's files, which static/docs.html loads.
    app = FastAPIOffline(
        title="The streetroute booking service",
        version=__version__,
        description=_ABOUT,
        lifespan=_ticking,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        exception_handlers={HTTPException: on_http_error, RequestValidationError: on_invalid_call},
    )
    app.state.service = service
    for part in (requests, vehicles, log):
        app.include_router(part.routes)
    add_static_files(app, Path(__file__).parent / "static")

    @app.head("/health", include_in_schema=False)
    @app.get("/health", response_model=Health, operation_id="health")
    async def health() -> Any:
        """Needs no key."""
        return {"status": "ok", "time": service.clock.text(service.clock.now()), "storage": service.state.fault or "ok"}

    @functools.cache
    def packed_map() -> bytes:
        return gzip.compress(json_bytes(base_map(service.network)), 6)

    # FastAPI runs a plain function in a thread, and a city's map takes seconds to make.
    @app.get("/v1/map", include_in_schema=False)
    def street_map() -> Response:
        return Response(packed_map(), media_type="application/json", headers={"Content-Encoding": "gzip"})

    # The last one sees a call first.
    app.add_middleware(AuthMiddleware, operator_digest, service.state, RateLimiter(operator_rate))
    app.add_middleware(ErrorMiddleware)
    app.add_middleware(GuardMiddleware, MAX_BODY_BYTES)
    return app


@asynccontextmanager
async def _ticking(app: FastAPI) -> AsyncIterator[None]:
    """Shuttles move, and offers expire, even while nobody calls."""

    async def tick() -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            try:
                app.state.service.catch_up()
            except Exception as error:
                log_fault(error)

    task = asyncio.create_task(tick())
    yield
    task.cancel()
