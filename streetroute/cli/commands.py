"""The commands. Each imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import os
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from streetroute.cli.app import app_
from streetroute.cli.calibrate import calibrate
from streetroute.cli.demo import demo
from streetroute.cli.generate import generate
from streetroute.cli.importing import import_
from streetroute.cli.matrix import matrix
from streetroute.cli.serve import export, serve
from streetroute.cli.solving import simulate, solve
from streetroute.cli.study import study
from streetroute.version import __version__


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        """Newer versions of Typer show `<bool>` beside a flag that takes no value."""
        options = super().get_params(ctx)
        for option in options:
            option.metavar = "" if getattr(option, "is_flag", False) else option.metavar
        return options


class _Group(TyperGroup, _Command):
    pass


app = typer.Typer(cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def main() -> None:
    # A run makes millions of objects and hardly a cycle. At Python's usual pace, collecting takes a tenth of its time.
    gc.set_threshold(50_000, 100)
    atexit.register(gc.freeze)  # Else Python would go through them all once more at its exit.
    # No work here gains from more threads for matrices, and starting them slows the import of NumPy and SciPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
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


for command in (demo, app_, import_, calibrate, solve, simulate, matrix, generate, study, serve, export):
    app.command(command.__name__.rstrip("_"), cls=_Command)(command)
