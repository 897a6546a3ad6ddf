"""`streetroute matrix`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from streetroute.cli.flags import Config, File, NetworkName, settings_from, with_flags
from streetroute.cli.terminal import printable, running
from streetroute.model.settings import MatrixSettings


@with_flags(MatrixSettings)
def matrix(
    network: NetworkName,
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table with the columns lon and lat.")],
    output: File,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the drives leave: 2025-03-14T08:30, or 08:30 on a weekday.")
    ] = None,
    config: Config = None,
    **flags: Any,
) -> None:
    """Write the seconds of driving between points as a .npy table; a row is where a drive starts."""
    with running() as terminal:
        from streetroute.runs.matrix import write_matrix

        size, notes = write_matrix(network, points, output, settings_from(flags, config), terminal.progress, config, at)
        terminal.pause()
        for note in notes:
            terminal.note(note)
        print(printable(f"Drive times between {size:,} points are in {output}."))
