"""The routes that prepare a scenario: the form, uploads, previews and imports."""

import threading
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request
from fastapi.concurrency import run_in_threadpool

from streetroute.model.checking import check
from streetroute.model.errors import InputError
from streetroute.model.settings import DemandSettings
from streetroute.model.settings.fields import flag
from streetroute.model.settings.groups import BuildSettings
from streetroute.web.workbench import previews, tasks
from streetroute.web.workbench.folder import FILES, MAPS, WorkbenchFolder
from streetroute.web.workbench.forms import forms
from streetroute.web.workbench.jobs import Job, JobStatus, WorkerProcess
from streetroute.web.workbench.scenario_config import ScenarioConfig
from streetroute.web.workbench.stored import Setup

_KEPT_JOBS = 40
_WAIT_S = 0.3

Name = Annotated[str, Body(embed=True, max_length=300)]
OptionalText = Annotated[str | None, Body()]


class _ImportOptions(BuildSettings):
    match: int | None = None
    radius: float | None = None
    bbox: tuple[float, float, float, float] | None = None


def preparation_routes(
    folder: WorkbenchFolder, worker: WorkerProcess, urls: dict[str, str], max_upload_bytes: int
) -> APIRouter:
    """A route that gives a JobStatus has started a job, which the page then follows."""
    routes = APIRouter()
    lock = threading.RLock()
    jobs: dict[str, Job] = {}
    last_import: Job | None = None
    last_preview: Job | None = None
    previewed: Any = None

    def submit(*call: Any, finish: Callable[[JobStatus], None] | None = None) -> Job:
        job = worker.submit(folder.root, *call, finish=finish)
        with lock:
            over = [name for name, old in jobs.items() if old.over.is_set()]
            for name in over[:-_KEPT_JOBS]:
                del jobs[name]
            jobs[job.status.id] = job
        return job

    def find(name: str) -> Job:
        if name not in jobs:
            raise InputError("this step was cut short, as the workbench was restarted; try it again")
        return jobs[name]

    @routes.get("/start")
    def start() -> Any:
        return {
            "folder": folder.root,
            "max_upload_bytes": max_upload_bytes,
            "forms": forms(),
            "files": folder.files(),
            "networks": folder.networks(),
            "setup": folder.draft(),
            "importing": last_import.status if last_import and not last_import.over.is_set() else None,
        }

    routes.put("/draft")(folder.save_draft)

    @routes.put("/draft/network")
    def choose_network(name: Name) -> Setup:
        setup = folder.draft().on_map(folder.require_network(name))
        folder.save_draft(setup)
        return setup

    @routes.post("/files")
    async def upload(name: str, request: Request) -> str:
        partial = folder.scratch_file()
        try:
            with partial.open("xb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
            return await run_in_threadpool(folder.adopt, partial, FILES, name)
        finally:
            partial.unlink(missing_ok=True)

    @routes.post("/streets")
    def streets(name: Name) -> JobStatus:
        return submit(previews.streets, folder.require_network(name)).status

    @routes.post("/area")
    def area(name: Name) -> JobStatus:
        return submit(previews.area, folder.require_file(name)).status

    @routes.post("/headers")
    def headers(name: Name, encoding: OptionalText = None) -> JobStatus:
        return submit(previews.headers, folder.require_file(name), encoding).status

    @routes.post("/trips")
    def trips(setup: Setup) -> JobStatus:
        """The last preview serves again while only other settings change."""
        nonlocal last_preview, previewed
        # The form shows any fault that would stop a run.
        ScenarioConfig(setup, folder).texts()
        config = ScenarioConfig(setup.first_run(), folder)
        settings = {name: value for name, value in config.settings.items() if name in DemandSettings.model_fields}
        arguments = (setup.network, setup.requests, config.generator, settings)
        key = (arguments, {name: (folder.root / name).stat().st_mtime_ns for name in config.inputs})
        with lock:
            if last_preview:
                if key == previewed and last_preview.status.state not in ("cancelled", "failed"):
                    return last_preview.status
                last_preview.turn.cancel()
            previewed = key
            last_preview = submit(previews.trips, *arguments)
            return last_preview.status

    @routes.post("/search")
    def search(name: Name) -> JobStatus:
        return submit(tasks.search, name, urls).status

    @routes.post("/import")
    def import_map(area: dict, settings: dict, place: OptionalText = None, file: OptionalText = None) -> JobStatus:
        """The new map becomes the draft's, even if the page was closed meanwhile."""
        nonlocal last_import
        made = folder.scratch_file(".streets")

        def keep(status: JobStatus) -> None:
            if status.state == "done":
                status.result = folder.adopt(made, MAPS, f"{status.result}.streets")
                choose_network(status.result)

        build = {name: settings.get(name) for name in BuildSettings.model_fields}
        options = check(_ImportOptions, area | build, "", flag).model_dump(exclude_unset=True)
        if file is None:
            last_import = submit(tasks.import_place, place or "", {"match": 1} | options, urls, made, finish=keep)
        else:
            last_import = submit(tasks.import_file, folder.require_file(file), options, made, finish=keep)
        return last_import.status

    @routes.get("/jobs/{name}")
    def follow(name: str) -> JobStatus:
        job = find(name)
        job.over.wait(_WAIT_S)
        return job.status

    @routes.delete("/jobs/{name}")
    def cancel(name: str) -> None:
        find(name).cancel()

    return routes
