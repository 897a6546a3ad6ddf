"""The routes that run scenarios, list them, and hand out their files."""

import threading
from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from streetroute.io.files import read_json, read_toml
from streetroute.model.errors import StreetrouteError
from streetroute.web.serving import write_zip
from streetroute.web.workbench import figures, tasks
from streetroute.web.workbench.folder import RESULTS, ScenarioFolder, WorkbenchFolder, plain_name
from streetroute.web.workbench.jobs import Job, JobStatus, WorkerProcess
from streetroute.web.workbench.scenario_config import COMMAND_FILE, SETTINGS_FILE, STUDY_FILE, ScenarioConfig
from streetroute.web.workbench.stored import MAX_NAME, ScenarioOutcome, Setup

_MOST_CANCEL_S = 30
# A report has its scripts inline. In the sandbox it is a site of its own, so it cannot call these routes.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals allow-popups allow-downloads; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'self'"
)


def scenario_routes(folder: WorkbenchFolder, worker: WorkerProcess) -> APIRouter:
    routes = APIRouter(prefix="/scenarios")
    lock = threading.Lock()
    jobs: dict[int, Job] = {}

    def under_way(number: int) -> Job | None:
        job = jobs.get(number)
        return None if job is None or job.over.is_set() else job

    @routes.get("")
    def list_all() -> list[dict[str, Any]]:
        return [
            {"number": number} | _described(scenario, under_way(number))
            for number in folder.numbers()
            if (scenario := folder.scenario(number)).exists()
        ]

    @routes.post("")
    def add(setup: Setup) -> int:
        config = ScenarioConfig(setup, folder)
        number = folder.add_scenario(setup, config.texts(), config.inputs)
        run(number)
        return number

    @routes.post("/{number}/run")
    def run(number: int) -> None:
        """Or run again. A sweep goes on where it stopped."""
        scenario = folder.scenario(number)

        def store_outcome(status: JobStatus) -> None:
            ending = status.model_dump(include={"state", "error", "warnings"})
            scenario.change(outcome=ScenarioOutcome(**ending, **status.result or {}))

        with lock:
            if not under_way(number):
                setup = scenario.read().setup
                generator = ScenarioConfig(setup, scenario).generator
                scenario.change(outcome=None)
                jobs[number] = worker.submit(scenario.root, tasks.run, setup, generator, finish=store_outcome)

    @routes.post("/{number}/cancel")
    def cancel(number: int) -> None:
        if job := under_way(number):
            job.cancel()
            job.over.wait(_MOST_CANCEL_S)

    @routes.put("/{number}/name")
    def rename(number: int, name: Annotated[str, Body(embed=True, max_length=MAX_NAME)]) -> None:
        scenario = folder.scenario(number)
        scenario.change(setup=scenario.read().setup.model_copy(update={"name": name}))

    @routes.delete("/{number}")
    def delete(number: int) -> None:
        cancel(number)
        folder.scenario(number).delete()

    @routes.get("/{number}")
    def downloads(number: int) -> Any:
        """What there is to download, and the texts that repeat the run."""
        scenario = folder.scenario(number)
        files = scenario.names()
        return {
            "files": files,
            "place": scenario.root,
            "toml": scenario.path(STUDY_FILE if STUDY_FILE in files else SETTINGS_FILE).read_text("utf-8"),
            "command": scenario.path(COMMAND_FILE).read_text("utf-8"),
        }

    @routes.get("/{number}/zip")
    def download_all(number: int) -> FileResponse:
        scenario = folder.scenario(number)
        scenario.read()
        archive = folder.scratch_file(".zip")
        write_zip(archive, scenario.root, map(scenario.path, scenario.names()))
        return FileResponse(archive, filename=f"scenario-{number}.zip", background=BackgroundTask(archive.unlink))

    @routes.get("/{number}/files/{name:path}")
    def download(number: int, name: str) -> FileResponse:
        return send_file(number, name, media_type="application/octet-stream", filename=plain_name(name))

    @routes.get("/{number}/pages/{name}.html")
    def page(number: int, name: str) -> FileResponse:
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        return send_file(number, f"{RESULTS}/{name}.html", media_type="text/html", headers=headers)

    def send_file(number: int, name: str, **options: Any) -> FileResponse:
        scenario = folder.scenario(number)
        if name not in scenario.names():
            raise HTTPException(404, f"scenario {number} has no such file")
        return FileResponse(scenario.root / name, **options)

    return routes


def _described(folder: ScenarioFolder, job: Job | None) -> dict[str, Any]:
    """A damaged scenario is listed with its fault, and does not hide the others."""
    try:
        scenario = folder.read()
        return {"created": scenario.created, "setup": scenario.setup} | _standing(folder, job, scenario.outcome)
    except (StreetrouteError, OSError) as error:
        return {"state": "unreadable", "error": str(error)}
    except Exception:  # A file that was edited may lack any key, or hold any value.
        return {"state": "unreadable", "error": f"{folder.root}: it is damaged"}


def _standing(folder: ScenarioFolder, job: Job | None, outcome: ScenarioOutcome | None) -> dict[str, Any]:
    if outcome is None:
        return dict(job.status) if job else {"state": "stopped"}
    if outcome.state != "done":
        return dict(outcome)
    if outcome.fleets:
        return dict(outcome) | figures.of_a_sweep(outcome.fleets, outcome.left_out, read_toml(folder.path(STUDY_FILE)))
    return dict(outcome) | figures.of_a_run(read_json(folder.path(f"{RESULTS}/summary.json")))
