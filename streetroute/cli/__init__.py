"""The command line: flags and printing only."""

from streetroute.cli.commands import main

__all__ = ["main"]
