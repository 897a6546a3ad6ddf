"""The jobs that do what a command does. Each runs in the folder that its files' names start from."""

from pathlib import Path
from typing import Any

from streetroute.demand.generate import generator
from streetroute.demand.generate.generator_settings import read_generator_settings
from streetroute.io.settings_file import read_settings
from streetroute.maps.bundled import NETWORKS
from streetroute.maps.download.geocoding import find_matches
from streetroute.maps.importing import import_network
from streetroute.maps.sources import load_network
from streetroute.model.errors import InputError
from streetroute.model.progress import Progress
from streetroute.results.pages.packing import rings_of
from streetroute.runs.planning import plan_routes
from streetroute.runs.simulation import simulate
from streetroute.study.page import fleet_table, left_out
from streetroute.study.runner import run_study
from streetroute.web.workbench.folder import RESULTS
from streetroute.web.workbench.scenario_config import GENERATED_FILE, SETTINGS_FILE, STUDY_FILE
from streetroute.web.workbench.stored import Setup


def warm_up(_: Progress) -> None:
    """Unpickling this makes a process import all that a run needs, while the user is still at the form."""


def run(setup: Setup, generate: dict[str, Any] | None, progress: Progress) -> dict[str, Any]:
    """From the scenario's own TOML file, as its command does. A sweep gives its parts of the ScenarioOutcome."""
    if setup.action == "sweep":
        workers = None if setup.sweep.workers is None else int(float(setup.sweep.workers))
        study = run_study(STUDY_FILE, RESULTS, workers=workers, progress=progress)
        if all(row["error"] for row in study.rows):
            raise InputError("every run failed")
        header, rows = fleet_table(study.findings)
        return {"fleets": [header, *rows], "left_out": left_out(study.rows)}
    # A scenario that is run again keeps its trips, which another version may draw otherwise.
    if generate is not None and not Path(GENERATED_FILE).exists():
        chosen = read_generator_settings(generate)
        files = generator.read_files(chosen)
        streets = load_network(setup.network, progress=progress)
        seed = read_settings({}, SETTINGS_FILE).seed
        progress("Generating the requests")
        generator.write_requests(generator.generate(streets, chosen, files, seed), Path(GENERATED_FILE))
    carry_out = plan_routes if setup.action == "plan" else simulate
    result = carry_out(setup.network, setup.requests or GENERATED_FILE, config=SETTINGS_FILE, progress=progress)
    progress("Writing the report")
    result.save(RESULTS)
    return {}


def search(name: str, urls: dict[str, str], progress: Progress) -> list[dict[str, Any]]:
    progress(f"Looking up {name}")
    matches = find_matches(_as_a_place(name), nominatim_url=urls["nominatim_url"])
    return [vars(match) | {"boundary": rings_of([match.boundary]) or None} for match in matches]


def _as_a_place(name: str) -> str:
    """In small letters, "helsinki" would mean the bundled map."""
    return name.title() if name in NETWORKS else name


def import_place(name: str, options: dict[str, Any], urls: dict[str, Any], output: Path, progress: Progress) -> str:
    """Gives a name for the file."""
    # The reply is cached. Asking for it refuses a name that is a path, which `import_network` would read.
    matches = search(name, urls, progress)
    import_network(_as_a_place(name), progress=progress, **options, **urls).save(output)
    return matches[options["match"] - 1]["name"].split(",")[0].replace("/", " ").replace(".", " ").lower()


def import_file(name: str, options: dict[str, Any], output: Path, progress: Progress) -> str:
    import_network(Path(name), progress=progress, **options).save(output)
    return Path(name).name.partition(".")[0]
