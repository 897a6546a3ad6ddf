"""`streetroute generate`."""

from typing import Annotated, Any

import typer

from streetroute.cli.flags import File, NetworkName, given, with_flags
from streetroute.cli.terminal import printable, running
from streetroute.demand.generate.generator_settings import GeneratorSettings, read_generator_settings
from streetroute.model.errors import InputError, warn
from streetroute.model.settings.fields import flag


@with_flags(GeneratorSettings)
def generate(
    network: NetworkName,
    output: File,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of every random choice.")] = 0,
    page: Annotated[bool, typer.Option(help="Draw the trips in a page beside the table.")] = True,
    **flags: Any,
) -> None:
    """Make up a table of trips, for a place that has none."""
    with running() as terminal:
        from streetroute.demand.generate import generator
        from streetroute.io.output import write_file
        from streetroute.maps.sources import load_network
        from streetroute.results.pages.demand_page import demand_page, is_demand_page

        pattern = read_generator_settings(given(flags), flag)
        files = generator.read_files(pattern)
        streets = load_network(network, progress=terminal.progress)
        trips = generator.generate(streets, pattern, files, seed)
        generator.write_requests(trips, output)
        terminal.pause()
        print(printable(f"{pattern.riders:,} generated requests are in {output}."))
        if page:
            drawn = output.with_name(f"{output.name.removesuffix('.csv')}.html")
            try:
                write_file(drawn, demand_page(streets, pattern, files, trips), is_ours=is_demand_page)
                print(printable(f"See where and when they are in {drawn}."))
            except InputError as error:
                warn(f"the trips are not drawn: {error}")
