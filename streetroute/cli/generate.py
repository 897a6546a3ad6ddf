"""`streetroute generate`."""

from typing import Annotated

import typer

from streetroute.cli.flags import File, NetworkName, flag, given
from streetroute.cli.terminal import printable, running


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
        from streetroute.demand.generator import generate, read_files, write_requests
        from streetroute.demand.pattern import read_pattern
        from streetroute.maps.sources import load_network

        lengths = {"min_distance": min_distance, "max_distance": max_distance}
        pattern = read_pattern(
            given({"riders": riders, "duration": duration, "hub": hub, "to_hub": to_hub, **lengths}), flag
        )
        write_requests(
            generate(load_network(network, progress=terminal.progress), pattern, read_files(pattern), seed), output
        )
        terminal.pause()
        print(printable(f"{pattern.riders:,} generated requests are in {output}."))
