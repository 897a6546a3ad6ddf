"""`streetroute calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from streetroute.cli.flags import Config, File, NetworkName, settings_from, with_flags
from streetroute.cli.terminal import printable, running
from streetroute.model.settings import CalibrationSettings


@with_flags(CalibrationSettings)
def calibrate(
    network: NetworkName,
    trips: Annotated[
        Path, typer.Argument(metavar="TIMED_TRIPS", help="A table of ends, start times, and end times or duration_s.")
    ],
    output: File,
    config: Config = None,
    **flags: Any,
) -> None:
    """Fit a network's traffic to trips that were really driven, and save it with a page about the fit."""
    with running() as terminal:
        from streetroute.demand.trips.demand import input_files
        from streetroute.results.pages.calibration_page import accuracy_rows, left_out_in_words
        from streetroute.runs.calibration import calibrate_with, check_outputs

        settings = settings_from(flags, config)
        check_outputs(output, input_files(network, trips, settings, config))
        found = calibrate_with(network, trips, settings, terminal.progress, config)
        page = found.save(output)
        terminal.pause()
        print(f"Fitted to {found.trips:,} trips. {left_out_in_words(found.left_out)}")
        print(f"Median error on {len(found.trial.real_s):,} trips held back:")
        for label, error, bias in accuracy_rows(found.trial):
            print(f"  {label:<20}{error:>7}   (bias {bias})")
        print(printable(f"Saved as {output}. The fit is shown in {page}."))
