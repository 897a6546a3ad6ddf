"""What has happened: the events, the requests, a day's results, and purging."""

import asyncio
import os
import subprocess
import sys
import tempfile
import threading
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from fastapi import Query, Response

from streetroute.web.service.errors import ApiError
from streetroute.web.service.routes.common import OperatorsService, answers, errors, router
from streetroute.web.service.schemas import LoggedRequest, Moment, Purged
from streetroute.web.service.state_tables import Json
from streetroute.web.serving import write_zip

MAX_PAGE = 500
_MEDIA_TYPES = {".zip": "application/zip", ".html": "text/html", ".json": "application/json", ".csv": "text/csv"}
_MOST_EXPORT_S = 900
_exporting = threading.Lock()

After = Annotated[int, Query(ge=0, le=2**53, description="Only those with a greater `number`.")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]

routes = router("The log")


@routes.get("/events")
async def list_events(service: OperatorsService, after: After = 0, limit: Limit = 100) -> list[Json]:
    """The live service's events, oldest first, each with a `number`. Poll it to tell riders of new times."""
    return [service.clock.with_texts(event) for event in service.state.events(after, limit)]


@routes.get("/requests", **answers(list[LoggedRequest]))
async def list_requests(
    service: OperatorsService,
    after: After = 0,
    limit: Limit = 100,
    finished: Annotated[bool | None, Query(description="Only those that have ended, or have not.")] = None,
    newest_first: bool = False,
) -> list[Json]:
    """Each with what was asked, and how far it has come."""
    return [
        service.answer_now(stored.answer) | service.clock.with_texts(stored._asdict())
        for stored in service.state.requests(after, limit, finished, newest_first)
    ]


@routes.delete("/requests")
async def purge_finished_requests(before: Moment, service: OperatorsService) -> Purged:
    """Delete the requests that ended before a time, with their events and the drives until then. Open ones stay."""
    before_s = service.clock.seconds(before)
    purged = 0
    # Small steps let bookings go on, and need little room on a full disk.
    while True:
        with service.state.transaction():
            requests = service.state.purge_some_requests(before_s)
            drives = service.state.purge_some_drives(before_s)
        if not requests and not drives:
            return Purged(purged=purged)
        purged += requests
        await asyncio.sleep(0)


@routes.get(
    "/export",
    response_class=Response,
    responses={200: {"content": {kind: {} for kind in _MEDIA_TYPES.values()}}, **errors(404, 409)},
)
async def export_a_day(
    service: OperatorsService,
    day: Annotated[date | None, Query(description="In the zone of the map; else today.")] = None,
    file: Literal["all.zip", "report.html", "summary.json", "riders.csv"] = "all.zip",
) -> Response:
    """The same report, indicators and tables as a simulation gives. It takes some seconds."""
    day = day or service.clock.today()
    if not service.state.has_requests(*service.clock.span_of(day)):
        raise ApiError(404, f"There are no requests for {day}.", "day")
    content = await asyncio.to_thread(_exported, service.state.path, day, file)
    headers = {"Content-Disposition": f'attachment; filename="{day}-{file}"'}
    return Response(content, media_type=_MEDIA_TYPES[Path(file).suffix], headers=headers)


def _exported(state: Path, day: date, file: str) -> bytes:
    """Another process does the work, one at a time, so that it neither holds up bookings nor swells the server."""
    environment = os.environ | {"STREETROUTE_KEY": ""}
    with _exporting, tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-Pm", "streetroute", "export", f"--state={state}", f"--day={day}", "-o", folder]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=_MOST_EXPORT_S)
        if done.returncode:
            raise ApiError(409, done.stderr.strip().rpartition("\n")[2].removeprefix("Error: "), "day")
        path = Path(folder, file)
        if file == "all.zip":
            write_zip(path, path.parent, sorted(path.parent.glob("[!.]*")))
        return path.read_bytes()
