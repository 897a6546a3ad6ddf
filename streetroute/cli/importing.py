"""`streetroute import`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from streetroute.cli.flags import Config, File, given, numbers, settings_from, with_settings
from streetroute.cli.terminal import printable, running
from streetroute.settings import NETWORK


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
        from streetroute.formats.output import check_file
        from streetroute.maps.importing import import_network
        from streetroute.maps.network_file import is_network, write_network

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
