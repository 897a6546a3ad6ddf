"""`streetroute import`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from streetroute.cli.flags import Config, given, numbers, settings_from, with_flags
from streetroute.cli.terminal import printable, running
from streetroute.model.errors import InputError
from streetroute.model.settings import NetworkSettings


@with_flags(NetworkSettings)
def import_(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME_OR_FILE", help="A place name, an OSM id such as relation/2999176, or an OSM file."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The file to write. Needed, but for --list.")
    ] = None,
    list_matches: Annotated[
        bool, typer.Option("--list", help="List the places that the name may mean, and stop.")
    ] = False,
    match: Annotated[int | None, typer.Option(metavar="N", help="Take this place of that list.")] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="Download this box, or clip the file to it.")
    ] = None,
    boundary: Annotated[Path | None, typer.Option(metavar="FILE", help="The same for a GIS file's polygons.")] = None,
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
        from streetroute.io.output import check_file
        from streetroute.maps.download.geocoding import find_matches
        from streetroute.maps.importing import import_network
        from streetroute.maps.network_file import is_network, write_network

        nominatim: dict[str, Any] = {"nominatim_url": nominatim_url, "cache_dir": cache_dir}
        if list_matches:
            for found in find_matches(source or "", **given(nominatim)):
                print(printable(found))
            return
        if output is None:
            raise InputError("give the file to write with --output (-o)")
        settings = settings_from(flags, config)
        inputs = [Path(name) for name in (source, boundary, settings.stops, config) if name and len(str(name)) < 250]
        check_file(output, is_network, inputs)
        area = {
            "bbox": bbox and numbers(bbox, "bbox", "W,S,E,N"),
            "boundary": boundary,
            "radius": radius,
            "match": match,
            "margin": margin,
        }
        services = nominatim | {"overpass_url": overpass_url}
        network = import_network(
            source, progress=terminal.progress, **given(area | services | settings.of(NetworkSettings))
        )
        write_network(network, output, inputs)
        terminal.pause()
        info = network.info
        print(printable(f"{info.source}: {info.road_km:,.0f} km of road and {network.stop_count:,} stops."))
        print(f"Traffic keeps to the {'left' if info.left_hand else 'right'}; if it does not, set --driving-side.")
        if info.cut_off_km is not None:
            share = info.cut_off_km / max(info.road_km, 0.1)
            print(f"Cut off from the rest, and so without stops: {info.cut_off_km:,.1f} km of road ({share:.1%}).")
        print(f"Turn restrictions: {info.restrictions:,} applied, {info.restrictions_skipped:,} skipped.")
        print(printable(f"Saved as {output}. Map data {info.credit}."))
