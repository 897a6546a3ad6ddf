"""The workbench as a web application. Its routes are for its own page, and are no public interface."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from streetroute.io.files import MAX_FILE_BYTES
from streetroute.maps.bundled import DEMO_REQUESTS
from streetroute.model.errors import InputError, StreetrouteError
from streetroute.web.serving import GuardMiddleware, add_file, add_static_files
from streetroute.web.workbench import tasks
from streetroute.web.workbench.folder import WorkbenchFolder
from streetroute.web.workbench.jobs import WorkerProcess
from streetroute.web.workbench.own_page import OwnPageMiddleware
from streetroute.web.workbench.preparation import preparation_routes
from streetroute.web.workbench.scenarios import scenario_routes

MAX_FORM_BYTES = 1_000_000


@contextmanager
def workbench_app(
    folder: WorkbenchFolder, token: str, urls: dict[str, str], max_upload_bytes: int = MAX_FILE_BYTES
) -> Iterator[ASGIApp]:
    """The application, with its processes. `urls` has `nominatim_url` and `overpass_url`."""
    faults = (StreetrouteError, OSError, RequestValidationError, ClientDisconnect)
    app = FastAPI(openapi_url=None, exception_handlers=dict.fromkeys(faults, _on_error))
    add_static_files(app, Path(__file__).parent / "static")
    add_file(app, "/example-trips.csv", DEMO_REQUESTS.read_bytes(), "text/csv")
    own = OwnPageMiddleware(app, token)

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        is_upload = scope.get("path", "").endswith("/api/files")
        await GuardMiddleware(own, max_upload_bytes if is_upload else MAX_FORM_BYTES)(scope, receive, send)

    # Runs have a process of their own, so that a long sweep does not hold up the form.
    with closing(WorkerProcess(folder.scratch)) as preparer, closing(WorkerProcess(folder.scratch)) as runner:
        app.include_router(preparation_routes(folder, preparer, urls, max_upload_bytes), prefix="/api")
        app.include_router(scenario_routes(folder, runner), prefix="/api")
        runner.submit(folder.root, tasks.warm_up)
        yield guarded
    folder.tidy()


async def _on_error(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        error = InputError(f"{fault['loc'][-1]}: {fault['msg']}")
    words = str(error).encode(errors="replace").decode()
    return JSONResponse({"detail": words}, 400 if isinstance(error, InputError | ClientDisconnect) else 500)
