"""Progress, warnings and errors on standard error, and the exit code."""

import errno
import os
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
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
def running() -> Iterator[Terminal]:
    """Exit with 2 for input that cannot be used and with 1 for any other failure, each with one message."""
    out, err = (stream and _Pipe(stream) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err), _reporting(Terminal()) as terminal:
        try:
            yield terminal
        finally:
            print(end="", flush=True)


@contextmanager
def _reporting(terminal: Terminal) -> Iterator[Terminal]:
    try:
        with warnings.catch_warnings(), _saying_when_compiling(terminal.note):
            warnings.simplefilter("always", StreetrouteWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.note(f"Warning: {message}")
            yield terminal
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
