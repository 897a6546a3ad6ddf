"""Progress, warnings and errors on standard error, and the exit code."""

import os
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from streetroute.model.errors import InputError, SolverError, StreetrouteError, StreetrouteWarning

_QUIET_S = 5.0
_BAR_WIDTH = 24


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", str(text))


class Terminal:
    """On a terminal progress is one line that is written over; in a log, a line now and then."""

    def __init__(self) -> None:
        from rich.console import Console

        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._status = self._console.status("") if self._console.is_terminal else None
        self._step, self._said_s = "", 0.0

    def note(self, text: str) -> None:
        self._console.print(printable(text))

    def progress(self, text: str) -> None:
        step = text.partition(":")[0]
        if self._status is not None and ":" in text:
            from rich.text import Text

            self._status.update(Text(_bar(text) + printable(text)))
            self._status.start()
        elif step != self._step or time.monotonic() > self._said_s + _QUIET_S:
            self.pause()
            self.note(text)
            self._step, self._said_s = step, time.monotonic()

    def pause(self) -> None:
        """Clear the progress line, so that results can be printed."""
        if self._status is not None:
            self._status.stop()


def _bar(text: str) -> str:
    found = re.search(r"([\d,]+) of ([\d,]+)", text)
    if found is None:
        return ""
    done, total = (int(count.replace(",", "")) for count in found.groups())
    return ("━" * (_BAR_WIDTH * done // max(1, total))).ljust(_BAR_WIDTH, "·") + " "


@contextmanager
def running() -> Iterator[Terminal]:
    """Exit with 2 for input that cannot be used and with 1 for any other failure, each with one message."""
    terminal = Terminal()
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), _saying_when_compiling(terminal.note):
            warnings.simplefilter("always", StreetrouteWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.note(f"Warning: {message}")
            yield terminal
    except BrokenPipeError:
        # Whoever read the results has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (StreetrouteError, OSError, MemoryError, KeyboardInterrupt) as error:
        terminal.pause()
        causes = {KeyboardInterrupt: "stopped", MemoryError: "out of memory"}
        terminal.note(f"Error: {causes.get(type(error), error)}")
        raise typer.Exit(2 if isinstance(error, InputError | SolverError) else 1) from None
    finally:
        terminal.pause()


@contextmanager
def _saying_when_compiling(say: Callable[[str], None]) -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                say("Compiling, which takes up to a minute. It happens once, and counts against no time limit.")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
