"""`streetroute study`."""

from pathlib import Path
from typing import Annotated

import typer

from streetroute.cli.flags import Folder
from streetroute.cli.terminal import printable, running
from streetroute.model.errors import InputError


def study(
    file: Annotated[Path, typer.Argument(metavar="STUDY", help="A TOML file that lists the values to try.")],
    output: Folder,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler to run on.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes; else one a core.")] = None,
) -> None:
    """Run every combination of the settings in a study file. A stopped study resumes."""
    with running() as terminal:
        from streetroute.cli.printing import print_table, print_where
        from streetroute.study.page import cheapest_services, fleet_table, left_out, notes
        from streetroute.study.runner import run_study

        result = run_study(file, output, scheduler=scheduler, workers=workers, progress=terminal.progress)
        terminal.pause()
        failed = sum(bool(row["error"]) for row in result.rows)
        print(f"{len(result.rows):,} runs: {result.reused:,} kept from before, {failed:,} failed.\n")
        print_table(*fleet_table(result.findings))
        for sentence in filter(None, (left_out(result.rows), *cheapest_services(result.findings), *notes(result.rows))):
            print(printable(sentence))
        print_where(output)
        if failed == len(result.rows):
            raise InputError("every run failed")
