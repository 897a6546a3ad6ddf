"""The service as a web application."""

import asyncio
import functools
import gzip
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response

from streetroute.io.json_out import json_bytes
from streetroute.results.pages.base_map import base_map
from streetroute.version import __version__
from streetroute.web.service import log_routes, request_routes, vehicle_routes
from streetroute.web.service.access import OPERATOR_RATE, Caller, Doorman, Rates
from streetroute.web.service.docs_page import docs_page
from streetroute.web.service.errors import Faults, Refusal, add_error_handlers, log, log_fault
from streetroute.web.service.schemas import Health
from streetroute.web.service.service import Service
from streetroute.web.serving import Guard, add_file, add_map_files

MAX_BODY_BYTES = 16_384
_TICK_S = 1.0
_ABOUT = """Requests, offers and the instructions for each shuttle. Every route under `/v1` needs the header
`Authorization: Bearer KEY`. A point is `[lon, lat]`, and a time is ISO 8601 with an offset, even where its key ends in
`_s`. An answer is on disk before it is sent."""
_FILES = {
    "/": ("operator.html", "text/html"),
    "/driver": ("driver.html", "text/html"),
    "/static/service.css": ("service.css", "text/css"),
    **{f"/static/{name}.js": (f"{name}.js", "text/javascript") for name in ("service", "operator", "driver")},
}


def service_app(service: Service, operator_digest: str, operator_rate: float = OPERATOR_RATE) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        ticking = asyncio.create_task(_tick(service))
        yield
        ticking.cancel()

    def holder_of(digest: str) -> Caller | None:
        if digest == operator_digest:
            return Caller()
        shuttle = service.store.shuttle_with(digest)
        return None if shuttle is None else Caller(shuttle)

    app = FastAPI(
        title="The streetroute booking service",
        version=__version__,
        description=_ABOUT,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.service, app.state.exporting = service, asyncio.Lock()
    for part in (request_routes, vehicle_routes, log_routes):
        app.include_router(part.routes)

    @app.head("/health", include_in_schema=False)
    @app.get("/health", response_model=Health, operation_id="health")
    async def health() -> Any:
        """Needs no key."""
        return {"status": "ok", "time": service.clock.text(service.clock.now()), "storage": service.file.fault or "ok"}

    _add_pages(app, service)
    add_error_handlers(app)
    app.add_middleware(Doorman, holder_of=holder_of, rates=Rates(operator_rate))
    app.add_middleware(Faults)
    app.add_middleware(Guard, max_bytes=MAX_BODY_BYTES, refuse=lambda code, why: Refusal(code, why, "body").response())
    return app


def _add_pages(app: FastAPI, service: Service) -> None:
    @functools.cache
    def streets() -> bytes:
        return gzip.compress(json_bytes(base_map(service.network)), 6)

    # FastAPI runs a plain function in a thread, and a city's map takes seconds to make.
    @app.get("/v1/map", include_in_schema=False)
    def street_map() -> Response:
        return Response(streets(), media_type="application/json", headers={"Content-Encoding": "gzip"})

    add_map_files(app)
    for path, (name, media_type) in _FILES.items():
        add_file(app, path, (Path(__file__).parent / "static" / name).read_bytes(), media_type)
    add_file(app, "/docs", docs_page(app.openapi()), "text/html")


async def _tick(service: Service) -> None:
    """Shuttles move, and offers expire, even while nobody calls."""
    fault = None
    while True:
        await asyncio.sleep(_TICK_S)
        try:
            service.catch_up()
        except Exception as error:
            log_fault(error)
        if service.file.fault != fault:
            fault = service.file.fault
            log.warning(f"Changes are refused, since {fault}." if fault else "Changes are stored again.")
