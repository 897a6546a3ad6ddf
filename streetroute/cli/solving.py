"""`streetroute solve` and `simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from streetroute.cli.flags import Config, Folder, NetworkName, given, settings_from, with_flags
from streetroute.cli.terminal import Terminal, running
from streetroute.model.errors import InputError
from streetroute.model.settings import PlanSettings, ProblemSettings, SimulationSettings
from streetroute.model.settings.fields import flag

_REQUESTS = typer.Argument(metavar="REQUESTS", help="A table of trips: CSV, Excel, Parquet or GeoJSON.")


@with_flags(PlanSettings)
def solve(
    network: Annotated[
        str, typer.Argument(metavar="NETWORK", help="helsinki, a saved network, an OSM file; or a problem.json.")
    ],
    output: Folder,
    requests: Annotated[Path | None, _REQUESTS] = None,
    save_problem: Annotated[bool, typer.Option("--save-problem", help="Write problem.json too.")] = False,
    config: Config = None,
    **flags: Any,
) -> None:
    """Plan routes for a table of trips, or for a problem.json."""
    with running("search", "exact") as terminal:
        from streetroute.cli.printing import print_result
        from streetroute.io.output import check_folder
        from streetroute.io.problem_json import read_problem_files
        from streetroute.runs.planning import plan_demand, plan_problem
        from streetroute.runs.result import FILES, PROBLEM_FILES

        settings = settings_from(flags, config)
        names = (*FILES, *(PROBLEM_FILES if save_problem else ()))
        if requests is not None:
            result = plan_demand(
                _demand(network, requests, settings, config, output, names, terminal), terminal.progress
            )
        else:
            if network.lower().endswith(("helsinki", ".streets", ".pbf", ".osm", ".osm.gz", ".osm.bz2", ".graphml")):
                raise InputError(f"{network} is a network: give a table of requests after it")
            if unused := [name for name in given(flags) if name not in ProblemSettings.model_fields]:
                raise InputError(
                    f"{flag(unused[0])} has no effect on a problem file, which has its own fleet and rules"
                )
            problem, inputs = read_problem_files(Path(network))
            inputs += [config] if config else []
            check_folder(output, names, inputs)
            result = plan_problem(problem, settings, inputs, terminal.progress)
        result.save(output, save_problem=save_problem)
        terminal.pause()
        print_result(result, output)


@with_flags(SimulationSettings)
def simulate(
    network: NetworkName, requests: Annotated[Path, _REQUESTS], output: Folder, config: Config = None, **flags: Any
) -> None:
    """Replay a table of trips as a live service."""
    with running("search", "exact") as terminal:
        from streetroute.cli.printing import print_result
        from streetroute.runs.result import EVENTS_FILE, FILES
        from streetroute.runs.simulation import simulate_demand

        demand = _demand(
            network, requests, settings_from(flags, config), config, output, (*FILES, EVENTS_FILE), terminal
        )
        result = simulate_demand(demand, terminal.progress)
        result.save(output)
        terminal.pause()
        print_result(result, output)


def _demand(
    network: str,
    requests: Path,
    settings: Any,
    config: Path | None,
    output: Path,
    names: tuple[str, ...],
    terminal: Terminal,
) -> Any:
    """Read a run's inputs, after making sure that its results could be written."""
    from streetroute.cli.printing import columns_line
    from streetroute.demand.trips.demand import input_files, read_demand
    from streetroute.io.output import check_folder

    check_folder(output, names, input_files(network, requests, settings, config))
    demand = read_demand(network, requests, settings, terminal.progress, config)
    terminal.note(columns_line(demand.table.headers))
    for source, unread in demand.unread.items():
        terminal.note(f"Columns not read in {source}: {', '.join(name[:60] for name in unread)}")
    return demand
