"""The workbench at work: its folder, and the jobs that are under way."""

import secrets
import threading
from collections.abc import Callable
from typing import Any

from streetroute.io.files import read_toml
from streetroute.model.checking import check
from streetroute.model.errors import InputError, StreetrouteError
from streetroute.settings import Settings, flag
from streetroute.web.workbench import figures, previews, tasks
from streetroute.web.workbench.folder import MAPS, RESULTS, Folder, Inputs
from streetroute.web.workbench.jobs import Job, Lane
from streetroute.web.workbench.recipe import COMMAND_FILE, SETTINGS_FILE, STUDY_FILE, Recipe
from streetroute.web.workbench.scenario import Outcome, Setup, read_json

_KEPT_JOBS = 40


class Workbench:
    """Runs have one lane, and all that prepares them another, so that a long sweep does not hold up the forms."""

    def __init__(self, folder: Folder, nominatim_url: str, overpass_url: str) -> None:
        self.folder, self._lock = folder, threading.RLock()
        self.services = {"nominatim_url": nominatim_url, "overpass_url": overpass_url, "cache_dir": folder.cache}
        self._preparing, self._running = Lane(folder.scratch), Lane(folder.scratch)
        self._jobs: dict[str, Job] = {}
        self._runs: dict[int, Job] = {}
        self._previewed: dict[str, int] = {}
        self.importing: Job | None = None

    def warm_up(self) -> None:
        """Start the process for runs while the user is still at the form."""
        self._running.add(Job(tasks.nothing, (), self.folder.root))

    def close(self) -> None:
        self._preparing.close()
        self._running.close()
        self.folder.tidy()

    def job(self, name: str) -> Job:
        if (job := self._jobs.get(name)) is None:
            raise InputError("this step was cut short, as the workbench was restarted; try it again")
        return job

    def cancel_job(self, name: str) -> None:
        self._preparing.cancel(self.job(name))

    def prepare(self, task: Callable[..., Any], *arguments: Any, finish: Callable[[Job], None] | None = None) -> Job:
        job = Job(task, arguments, self.folder.root)
        job.finish = finish or job.finish
        with self._lock:
            over = [name for name, old in self._jobs.items() if old.over.is_set()]
            for name in over[:-_KEPT_JOBS]:
                del self._jobs[name]
            self._jobs[job.id] = job
        return self._preparing.add(job)

    def preview_trips(self, setup: Setup) -> Job:
        """The last preview serves again while only other settings change."""
        recipe = Recipe(setup, self.folder)
        recipe.texts()
        if setup.action == "sweep":
            # The trips shown are those of the sweep's first run.
            recipe = Recipe(_first_run(setup), self.folder)
        settings = {name: value for name, value in recipe.settings.items() if name in previews.OF_THE_TRIPS}
        arguments = (setup.network, setup.requests, recipe.pattern, settings)
        changed = {name: (self.folder.root / name).stat().st_mtime_ns for name in recipe.inputs}
        with self._lock:
            earlier = [job for job in self._jobs.values() if job.task is previews.trips]
            same = earlier and (earlier[-1].arguments, self._previewed) == (arguments, changed)
            if same and earlier[-1].state not in ("cancelled", "failed"):
                return earlier[-1]
            for job in earlier:
                self._preparing.cancel(job, even_running=False)
            self._previewed = changed
            return self.prepare(previews.trips, *arguments)

    def import_map(self, place: str | None, file: str | None, area: dict[str, Any], settings: dict[str, Any]) -> Job:
        """The new map becomes the draft's, even if the page was closed meanwhile."""
        made = self.folder.scratch / f"{secrets.token_hex(8)}.streets"

        def keep(job: Job) -> None:
            if job.state == "done":
                job.result = self.folder.adopt(made, MAPS, f"{job.result}.streets")
                self.folder.save_draft(self.folder.draft().on_map(job.result))

        chosen = check(Settings, {name: settings.get(name) for name in previews.OF_THE_BUILD}, "", flag)
        options = area | chosen.model_dump(exclude_unset=True)
        if file is not None:
            self.importing = self.prepare(tasks.import_file, self.folder.require_file(file), options, made, finish=keep)
        else:
            self.importing = self.prepare(tasks.import_place, place or "", options | self.services, made, finish=keep)
        return self.importing

    def add(self, setup: Setup) -> int:
        recipe = Recipe(setup, self.folder)
        number = self.folder.add(setup, recipe.texts(), recipe.inputs)
        self.run(number)
        return number

    def run(self, number: int) -> None:
        """Or run again. A sweep goes on where it stopped."""

        def note(job: Job) -> None:
            ending = {"state": job.state, "error": job.error, "warnings": job.warnings, **(job.result or {})}
            self.folder.change(number, outcome=check(Outcome, ending, ""))

        with self._lock:
            if self._under_way(number) is None:
                setup, place = self.folder.scenario(number).setup, self.folder.place(number)
                pattern = Recipe(setup, Inputs(place)).pattern
                self.folder.change(number, outcome=None)
                self._runs[number] = self._running.add(Job(tasks.run, (setup, pattern), place, note))

    def _under_way(self, number: int) -> Job | None:
        job = self._runs.get(number)
        return None if job is None or job.over.is_set() else job

    def cancel(self, number: int) -> None:
        if job := self._under_way(number):
            self._running.cancel(job)
            job.over.wait(10)

    def delete(self, number: int) -> None:
        self.cancel(number)
        self.folder.delete(number)

    def shown(self, number: int) -> dict[str, Any]:
        """A damaged scenario is listed with its fault, and does not hide the others."""
        try:
            return {"number": number, **self._shown(number)}
        except (StreetrouteError, OSError) as error:
            return {"number": number, "state": "unreadable", "error": str(error)}
        except (KeyError, TypeError, ValueError, AttributeError):
            return {"number": number, "state": "unreadable", "error": f"{self.folder.place(number)}: it is damaged"}

    def _shown(self, number: int) -> dict[str, Any]:
        job, scenario = self._under_way(number), self.folder.scenario(number)
        shown = {"created": scenario.created, "setup": scenario.setup.model_dump()}
        if job is not None:
            state = "waiting" if job.state == "waiting" else "running"
            return shown | {"state": state, "progress": job.progress, "warnings": list(job.warnings)}
        if (outcome := scenario.outcome) is None:
            return shown | {"state": "stopped"}
        shown |= outcome.model_dump(exclude={"fleets", "left_out"})
        if outcome.state != "done":
            return shown
        if outcome.fleets:
            study = read_toml(self.folder.require_part(number, STUDY_FILE))
            return shown | figures.of_a_sweep(outcome.fleets, outcome.left_out, study)
        return shown | figures.of_a_run(read_json(self.folder.require_part(number, f"{RESULTS}/summary.json")))

    def papers(self, number: int) -> dict[str, Any]:
        """What there is to download, and the texts that repeat the run."""
        toml = STUDY_FILE if self.folder.part(number, STUDY_FILE) else SETTINGS_FILE
        texts = (self.folder.require_part(number, name).read_text("utf-8") for name in (toml, COMMAND_FILE))
        files = {"files": self.folder.parts(number), "place": str(self.folder.place(number))}
        return files | dict(zip(("toml", "command"), texts, strict=True))


def _first_run(setup: Setup) -> Setup:
    first = {name: values[0] for name, values in setup.sweep.values.items()}
    settings = {name: first.pop(name) for name in list(first) if name in Settings.model_fields}
    changes = {"action": setup.sweep.mode, "settings": setup.settings | settings, "generate": setup.generate | first}
    return setup.model_copy(update=changes)
