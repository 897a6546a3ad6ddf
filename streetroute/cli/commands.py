"""The commands. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from streetroute import __version__
from streetroute.cli.flags import Config, Folder, NetworkName, flag, given, numbers, settings_from, with_settings
from streetroute.cli.terminal import Terminal, printable, running
from streetroute.model.errors import InputError
from streetroute.settings import NETWORK, PLANNING, SIMULATION, SOLVER, names_in

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
File = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]
_REQUESTS = typer.Argument(metavar="REQUESTS", help="A table of trips: CSV, Excel, Parquet or GeoJSON.")


def main() -> None:
    app(prog_name="streetroute")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"streetroute {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Plan shared shuttle routes on OpenStreetMap streets, with stops chosen by the optimiser."""


@app.command()
def demo(output: Folder = Path("streetroute-demo")) -> None:
    """Plan example riders in central Helsinki, beside door-to-door service."""
    with running() as terminal:
        from streetroute.cli.printing import print_comparison, print_timetable, print_where
        from streetroute.formats.output import check_folder
        from streetroute.planning.bundled import DEMO_REQUESTS
        from streetroute.planning.networks import load_network
        from streetroute.planning.planner import plan_routes
        from streetroute.results.result import FILES

        check_folder(output, FILES)
        network = load_network("helsinki", progress=terminal.progress)
        cases: dict[str, dict[str, Any]] = {
            "Walking, exact solver": {},
            "Walking, AltMin": {"solver": "altmin"},
            "Door to door, exact solver": {"max_walk": 0},
        }
        results = {}
        for name, settings in cases.items():
            terminal.progress(f"Planning ({name})")
            results[name] = plan_routes(network, DEMO_REQUESTS, **settings)
        best = next(iter(results.values()))
        best.save(output)
        terminal.pause()
        print_timetable(best)
        print_comparison(results)
        print_where(output)


@app.command("import")
@with_settings(NETWORK, seeded=False)
def import_(
    output: File,
    source: Annotated[str | None, typer.Argument(metavar="NAME_OR_FILE", help="A place, or an OSM file.")] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="Download this box, or clip the file to it.")
    ] = None,
    boundary: Annotated[Path | None, typer.Option(metavar="FILE", help="The same for a GeoJSON polygon.")] = None,
    radius: Annotated[float | None, typer.Option(metavar="METRES", help="Download a circle round the place.")] = None,
    margin: Annotated[float | None, typer.Option(metavar="METRES", help="Kept round the area. Default: 500.")] = None,
    nominatim_url: Annotated[str | None, typer.Option(metavar="URL", help="Else OpenStreetMap's own.")] = None,
    overpass_url: Annotated[str | None, typer.Option(metavar="URL", help="Else that of overpass-api.de.")] = None,
    cache_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="For replies; else the user's cache.")] = None,
    config: Config = None,
    **flags: Any,
) -> None:
    """Save the streets of a place or an OSM file as a network."""
    with running() as terminal:
        from streetroute.formats.network_file import is_network, write_network
        from streetroute.formats.output import check_file
        from streetroute.planning.networks import import_network

        settings = settings_from(flags, config)
        inputs = [Path(name) for name in (source, boundary, settings.stops, config) if name and len(str(name)) < 250]
        check_file(output, is_network, inputs)
        area = {
            "bbox": bbox and numbers(bbox, "bbox", "W,S,E,N"),
            "boundary": boundary,
            "radius": radius,
            "margin": margin,
        }
        services = {"nominatim_url": nominatim_url, "overpass_url": overpass_url, "cache_dir": cache_dir}
        network = import_network(source, progress=terminal.progress, **given(area | services | settings.of(NETWORK)))
        write_network(network, output, inputs)
        terminal.pause()
        info = network.info
        print(printable(f"{info.source}: {info.road_km:,.0f} km of road and {network.stop_count:,} stops."))
        print(f"Turn restrictions: {info.restrictions:,} applied, {info.restrictions_skipped:,} skipped.")
        print(printable(f"Saved as {output}. Map data {info.credit}."))


@app.command()
@with_settings(*PLANNING)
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
    with running() as terminal:
        from streetroute.cli.printing import print_result
        from streetroute.formats.output import check_folder
        from streetroute.formats.problem_json import read_problem_files
        from streetroute.planning.planner import plan_demand, plan_problem
        from streetroute.results.result import FILES, PROBLEM_FILES

        settings, names = settings_from(flags, config), (*FILES, *(PROBLEM_FILES if save_problem else ()))
        if requests is not None:
            result = plan_demand(
                _demand(network, requests, settings, config, output, names, terminal), terminal.progress
            )
        else:
            if network.lower().endswith(("helsinki", ".streets", ".pbf", ".osm", ".osm.gz", ".osm.bz2", ".graphml")):
                raise InputError(f"{network} is a network: give a table of requests after it")
            if unused := [name for name in given(flags) if name not in names_in(SOLVER)]:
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


@app.command()
@with_settings(*SIMULATION)
def simulate(
    network: NetworkName, requests: Annotated[Path, _REQUESTS], output: Folder, config: Config = None, **flags: Any
) -> None:
    """Replay a table of trips as a live service."""
    with running() as terminal:
        from streetroute.cli.printing import print_result
        from streetroute.dispatch.simulator import simulate_demand
        from streetroute.results.result import EVENTS_FILE, FILES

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
    from streetroute.formats.output import check_folder
    from streetroute.planning.demand import input_files, read_demand

    check_folder(output, names, input_files(network, requests, settings, config))
    demand = read_demand(network, requests, settings, terminal.progress, config)
    terminal.note(columns_line(demand.table.headers))
    return demand


@app.command()
@with_settings(also=("profile", "speed_factor", "driving_side", "column", "encoding"), seeded=False)
def matrix(
    network: NetworkName,
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table with the columns lon and lat.")],
    output: File,
    config: Config = None,
    **flags: Any,
) -> None:
    """Write the seconds of driving between points as a .npy table; a row is where a drive starts."""
    with running() as terminal:
        from streetroute.planning.matrix import write_matrix

        size = write_matrix(network, points, output, settings_from(flags, config), terminal.progress, config)
        terminal.pause()
        print(printable(f"Drive times between {size:,} points are in {output}."))


@app.command()
def generate(
    network: NetworkName,
    output: File,
    riders: Annotated[int | None, typer.Option(metavar="N", help="Number of requests. Default: 100.")] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="They come over this long. Default: 3600.")
    ] = None,
    min_distance: Annotated[
        float | None, typer.Option(metavar="METRES", help="Shortest trip by air. Default: 500.")
    ] = None,
    max_distance: Annotated[float | None, typer.Option(metavar="METRES", help="Longest. Default: 10000.")] = None,
    hub: Annotated[
        str | None, typer.Option(metavar="LON,LAT", help="Trips go to and from here, such as a station.")
    ] = None,
    to_hub: Annotated[
        float | None, typer.Option(metavar="X", help="Share of trips towards the hub. Default: 0.5.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of every random choice.")] = 0,
) -> None:
    """Make up a table of trips, for a place that has none."""
    with running() as terminal:
        from streetroute.planning.networks import load_network
        from streetroute.study.generator import read_pattern, write_requests

        lengths = {"min_distance": min_distance, "max_distance": max_distance}
        pattern = read_pattern(
            given({"riders": riders, "duration": duration, "hub": hub, "to_hub": to_hub, **lengths}), flag
        )
        write_requests(load_network(network, progress=terminal.progress), pattern, seed, output)
        terminal.pause()
        print(printable(f"{pattern.riders:,} generated requests are in {output}."))


@app.command()
def study(
    file: Annotated[Path, typer.Argument(metavar="STUDY", help="A TOML file that lists the values to try.")],
    output: Folder,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler to run on.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes; else one a core.")] = None,
) -> None:
    """Run every combination of the settings in a study file. A stopped study resumes."""
    with running() as terminal:
        from streetroute.cli.printing import print_table, print_where
        from streetroute.report.study_page import fleet_table
        from streetroute.study.runner import run_study

        result = run_study(file, output, scheduler=scheduler, workers=workers, progress=terminal.progress)
        terminal.pause()
        failed = sum(bool(row["error"]) for row in result.rows)
        print(f"{len(result.rows):,} runs: {result.reused:,} kept from before, {failed:,} failed.\n")
        print_table(*fleet_table(result.findings))
        print_where(output)
        if failed == len(result.rows):
            raise InputError("every run failed")
