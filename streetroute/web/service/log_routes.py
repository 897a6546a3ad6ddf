"""What has happened: the events, the requests, a day's results, and purging."""

import asyncio
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response

from streetroute.web.service.errors import Refusal
from streetroute.web.service.routing import OperatorCall, errors, router
from streetroute.web.service.schemas import Entry, Moment, Purged
from streetroute.web.service.service import Service
from streetroute.web.service.state_file import StorageError

MAX_PAGE = 500
_MEDIA_TYPES = {".zip": "application/zip", ".html": "text/html", ".json": "application/json", ".csv": "text/csv"}
_MOST_EXPORT_S = 900

After = Annotated[int, Query(ge=0, le=2**53, description="Only those with a greater `number`.")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]

routes = router("The log")


@routes.get("/events", response_model=list[dict[str, Any]])
async def list_events(call: OperatorCall, after: After = 0, limit: Limit = 100) -> Response:
    """The live service's events, oldest first, each with a `number`. Poll it to tell riders of new times."""
    return await call.answer([call.service.clock.with_texts(each) for each in call.service.store.events(after, limit)])


@routes.get("/requests", response_model=list[Entry])
async def list_requests(
    call: OperatorCall,
    after: After = 0,
    limit: Limit = 100,
    finished: Annotated[bool | None, Query(description="Only those that have ended, or have not.")] = None,
    newest_first: bool = False,
) -> Response:
    """Each with what was asked, and how far it has come."""
    service = call.service
    return await call.answer(
        [
            service.answer_now(asked.answer)
            | {"number": asked.number, "request_s": service.clock.text(asked.request_s), "trip": asked.trip}
            for asked in service.store.requests(after, limit, finished=finished, newest_first=newest_first)
        ]
    )


@routes.delete("/requests", response_model=Purged)
async def purge_finished_requests(before: Moment, call: OperatorCall) -> Response:
    """Delete the requests that ended before a time, with their events and the drives until then. Open ones stay."""
    service = call.service
    before_s = service.clock.seconds(before)
    purged = await _purge(service, service.store.purge_requests, before_s)
    await _purge(service, service.store.purge_drives, before_s)
    # The write-ahead log still holds copies of what was deleted.
    for _ in range(10):
        if service.file.empty_log():
            return await call.answer({"purged": purged})
        await asyncio.sleep(0.5)
    raise StorageError("copies remain in SQLite's log, which is being read or has no room; purge again")


async def _purge(service: Service, some: Callable[[float], int], before_s: float) -> int:
    """In small steps, which let bookings go on and need little room on a full disk."""
    total = 0
    while True:
        with service.file.transaction():
            count = some(before_s)
        if not count:
            return total
        total += count
        await service.file.synced()


@routes.get(
    "/export",
    response_class=Response,
    responses={200: {"content": {kind: {} for kind in _MEDIA_TYPES.values()}}, **errors(404, 409)},
)
async def export_a_day(
    call: OperatorCall,
    request: Request,
    day: Annotated[date | None, Query(description="In the zone of the map; else today.")] = None,
    file: Literal["all.zip", "report.html", "summary.json", "riders.csv"] = "all.zip",
) -> Response:
    """The same report, indicators and tables as a simulation gives. It takes some seconds."""
    service = call.service
    day = day or service.clock.moment(service.dispatcher.now).date()
    if not service.store.has_requests(*service.clock.span_of(day)):
        raise Refusal(404, f"There are no requests for {day}.", "day")
    async with request.app.state.exporting:
        content = await asyncio.to_thread(_exported, service.file.path, day, file)
    headers = {"Content-Disposition": f'attachment; filename="{day}-{file}"'}
    return Response(content, media_type=_MEDIA_TYPES[Path(file).suffix], headers=headers)


def _exported(state: Path, day: date, file: str) -> bytes:
    """Another process does the work, so that it neither holds up bookings nor swells the server."""
    environment = {name: value for name, value in os.environ.items() if name != "STREETROUTE_KEY"}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-Pm", "streetroute", "export", f"--state={state}", f"--day={day}", "-o", folder]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=_MOST_EXPORT_S)
        if done.returncode:
            raise Refusal(409, done.stderr.strip().rpartition("\n")[2].removeprefix("Error: "), "day")
        if file != "all.zip":
            return (Path(folder) / file).read_bytes()
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path(folder).glob("[!.]*")):
                archive.write(path, path.name)
        return content.getvalue()
