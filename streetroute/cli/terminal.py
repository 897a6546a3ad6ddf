"""Progress, warnings and errors on standard error, and the exit code."""

import errno
import math
import os
import re
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cached_property
from pathlib import Path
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
        self._heading = ""
        self._said_s: dict[str, float] = {}

    @cached_property
    def _bar(self) -> Any:
        from rich.progress import BarColumn, Progress, TextColumn

        columns = BarColumn(_BAR_WIDTH), TextColumn("{task.description}", markup=False)
        bar = Progress(*columns, console=self._console, transient=True)
        bar.add_task("")
        return bar

    def note(self, text: str) -> None:
        self._console.print(printable(text))

    def progress(self, text: str) -> None:
        """A text with a colon is the state of a step, and any other a heading."""
        step, colon, _ = text.partition(":")
        if not colon:
            self.pause()
            if text not in ("", self._heading):
                self.note(text)
                self._heading = text
        elif self._console.is_terminal:
            # With no total, the bar pulses.
            [task] = self._bar.tasks
            task.total = getattr(text, "total", None)
            self._bar.update(task.id, description=printable(text), completed=getattr(text, "done", 0))
            self._bar.start()
        elif time.monotonic() > self._said_s.get(step, -math.inf) + _QUIET_S:
            self.note(text)
            self._said_s[step] = time.monotonic()

    def pause(self) -> None:
        """Clear the progress line, so that results can be printed."""
        if self._console.is_terminal:
            self._bar.stop()


class _Pipe:
    """A standard stream whose reader may leave, having seen enough. The work goes on, and the rest is dropped."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._unless_closed():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._unless_closed():
            self._stream.flush()

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Windows calls a closed pipe an invalid argument.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise
            # Else Python would fail once more, as it flushes at its exit.
            with suppress(OSError, AttributeError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def running(*solvers: str) -> Iterator[Terminal]:
    """Exit with 2 for input that cannot be used and with 1 for any other failure, each with one message.

    If there is compiling to do, other processes take on that of the `solvers` which the command will use.
    """
    from streetroute.jit.first_run import first_run

    helpers = [["-m", "streetroute.solvers.warm_up", solver] for solver in solvers]
    out, err = (stream and _Pipe(stream) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        terminal = Terminal()
        warnings.simplefilter("always", StreetrouteWarning)
        warnings.showwarning = lambda message, *_, **__: terminal.note(f"Warning: {message}")
        try:
            with first_run(terminal.note, helpers):
                yield terminal
        except (StreetrouteError, OSError, MemoryError, KeyboardInterrupt) as error:
            terminal.pause()
            causes = {KeyboardInterrupt: "stopped", MemoryError: "out of memory"}
            terminal.note(f"Error: {causes.get(type(error), error)}")
            raise typer.Exit(2 if isinstance(error, InputError | SolverError) else 1) from None
        finally:
            terminal.pause()
            print(end="", flush=True)
