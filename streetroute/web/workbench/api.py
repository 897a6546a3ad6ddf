"""The routes that the page calls. They are no public interface."""

import secrets
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Annotated, Any

from fastapi import APIRouter, Body, FastAPI, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, StreamingResponse
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from streetroute.io.files import MAX_FILE_BYTES
from streetroute.maps.bundled import DEMO_REQUESTS
from streetroute.model.checking import Strict, check
from streetroute.model.errors import InputError, StreetrouteError
from streetroute.settings import flag
from streetroute.version import __version__
from streetroute.web.serving import Guard, add_file, add_map_files
from streetroute.web.workbench import previews, tasks
from streetroute.web.workbench.bench import Workbench
from streetroute.web.workbench.folder import FILES, RESULTS, plain_name
from streetroute.web.workbench.forms import forms
from streetroute.web.workbench.own_page import OwnPageOnly
from streetroute.web.workbench.scenario import Setup

MAX_FORM_BYTES = 1_000_000
_WAIT_S = 0.3
_MEDIA = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# A report has its scripts inline. In the sandbox it is a site of its own, so it cannot call these routes.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals allow-popups allow-downloads; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'self'"
)

Document = Annotated[dict[str, Any], Body()]
Text = Annotated[str, Body(embed=True, max_length=300)]


class _Area(Strict):
    match: int | None = None
    radius: float | None = None
    bbox: tuple[float, float, float, float] | None = None


def make_app(bench: Workbench, token: str, max_upload_bytes: int = MAX_FILE_BYTES) -> ASGIApp:
    app = FastAPI(openapi_url=None)
    add_map_files(app)
    for path in (Path(__file__).parent / "static").iterdir():
        if path.suffix in _MEDIA:
            route = "/" if path.suffix == ".html" else f"/static/{path.name}"
            add_file(app, route, path.read_bytes(), _MEDIA[path.suffix])
    add_file(app, "/example-trips.csv", DEMO_REQUESTS.read_bytes(), "text/csv")
    for routes in (_inputs(bench, max_upload_bytes), _preparation(bench), _scenarios(bench)):
        app.include_router(routes, prefix="/api")
    for kind in (StreetrouteError, OSError, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _in_words)
    own = OwnPageOnly(app, token)
    uploads, others = Guard(own, max_upload_bytes), Guard(own, MAX_FORM_BYTES)

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        await (uploads if scope.get("path", "").endswith("/api/files") else others)(scope, receive, send)

    return guarded


def _in_words(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        error = InputError(f"{fault['loc'][-1]}: {fault['msg']}")
    words = str(error).encode(errors="replace").decode()
    return JSONResponse({"detail": words}, 400 if isinstance(error, InputError | ClientDisconnect) else 500)


def _inputs(bench: Workbench, max_upload_bytes: int) -> APIRouter:
    routes, folder = APIRouter(), bench.folder

    @routes.get("/start")
    def start() -> Any:
        under_way = bench.importing is not None and not bench.importing.over.is_set()
        return {
            "version": __version__,
            "folder": str(folder.root),
            "max_upload_bytes": max_upload_bytes,
            "forms": forms(),
            "files": folder.names(FILES),
            "networks": folder.networks(),
            "setup": folder.draft().model_dump(),
            "importing": bench.importing.shown() if bench.importing and under_way else None,
        }

    @routes.put("/draft")
    def save_draft(setup: Document) -> None:
        folder.save_draft(check(Setup, setup, ""))

    @routes.put("/draft/network")
    def choose_network(name: Text) -> Any:
        folder.save_draft(setup := folder.draft().on_map(folder.require_network(name)))
        return setup.model_dump()

    @routes.post("/files")
    async def upload(name: str, request: Request) -> str:
        partial = folder.scratch / secrets.token_hex(8)
        try:
            with partial.open("xb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
            return await run_in_threadpool(folder.adopt, partial, FILES, name)
        finally:
            partial.unlink(missing_ok=True)

    return routes


def _preparation(bench: Workbench) -> APIRouter:
    """Each of these starts a job, which the page then follows."""
    routes, folder = APIRouter(), bench.folder

    @routes.post("/streets")
    def streets(name: Text) -> Any:
        return bench.prepare(previews.streets, folder.require_network(name)).shown()

    @routes.post("/area")
    def area(name: Text) -> Any:
        return bench.prepare(previews.area, folder.require_file(name)).shown()

    @routes.post("/headers")
    def headers(name: Text, encoding: Annotated[str | None, Body()] = None) -> Any:
        return bench.prepare(previews.headers, folder.require_file(name), encoding).shown()

    @routes.post("/trips")
    def trips(setup: Document) -> Any:
        return bench.preview_trips(check(Setup, setup, "")).shown()

    @routes.post("/search")
    def search(name: Text) -> Any:
        return bench.prepare(tasks.search, name, bench.services).shown()

    @routes.post("/import")
    def import_map(
        area: Document,
        settings: Document,
        place: Annotated[str | None, Body()] = None,
        file: Annotated[str | None, Body()] = None,
    ) -> Any:
        chosen = check(_Area, ({"match": 1} if file is None else {}) | area, "", flag)
        return bench.import_map(place, file, chosen.model_dump(exclude_none=True), settings).shown()

    @routes.get("/jobs/{name}")
    def follow(name: str) -> Response:
        (job := bench.job(name)).over.wait(_WAIT_S)
        return JSONResponse(job.shown())

    @routes.delete("/jobs/{name}")
    def cancel(name: str) -> None:
        bench.cancel_job(name)

    return routes


def _scenarios(bench: Workbench) -> APIRouter:
    routes, folder = APIRouter(prefix="/scenarios"), bench.folder

    @routes.get("")
    def listed() -> Response:
        return JSONResponse([bench.shown(number) for number in folder.numbers()])

    @routes.post("")
    def add(setup: Document) -> int:
        return bench.add(check(Setup, setup, ""))

    @routes.get("/{number}")
    def papers(number: int) -> Any:
        return bench.papers(number)

    @routes.post("/{number}/run")
    def run(number: int) -> None:
        bench.run(number)

    @routes.post("/{number}/cancel")
    def cancel(number: int) -> None:
        bench.cancel(number)

    @routes.put("/{number}/name")
    def rename(number: int, name: Text) -> None:
        folder.rename(number, check(Setup, {"name": name}, "").name)

    @routes.delete("/{number}")
    def delete(number: int) -> None:
        bench.delete(number)

    @routes.get("/{number}/zip")
    def zipped(number: int) -> Response:
        folder.scenario(number)
        file = tempfile.TemporaryFile(dir=folder.scratch)  # noqa: SIM115
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
            for name in folder.parts(number):
                archive.write(folder.place(number) / name, name)
        attached = {"Content-Disposition": f'attachment; filename="scenario-{number}.zip"'}
        return StreamingResponse(_blocks(file), headers=attached, media_type="application/zip")

    @routes.get("/{number}/files/{name:path}")
    def download(number: int, name: str) -> Response:
        path = listed_part(number, name)
        return FileResponse(path, media_type="application/octet-stream", filename=plain_name(path.name))

    @routes.get("/{number}/pages/{name}.html")
    def page(number: int, name: str) -> Response:
        path = listed_part(number, f"{RESULTS}/{name}.html")
        return FileResponse(path, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})

    def listed_part(number: int, name: str) -> Path:
        if name not in folder.parts(number):
            raise HTTPException(404, f"scenario {number} has no such file")
        return folder.place(number) / name

    return routes


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(1 << 20):
            yield block
