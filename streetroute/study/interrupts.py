"""Ctrl-C during a study, and the end of its workers."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def stopping_on_ctrl_c() -> Iterator[None]:
    """A solver answers Ctrl-C with its best plan so far, which must not pass for a finished run."""
    pressed = []

    def note(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    with ctrl_c_handled_by(note):
        yield
    if pressed:
        raise KeyboardInterrupt


def end_only_with_the_parent() -> None:
    """Make this worker end when its parent does, and ignore Ctrl-C, on which a solver would stop early."""
    parent: Any = multiprocessing.parent_process()

    def follow() -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def ctrl_c_handled_by(handler: Any) -> Iterator[None]:
    """Set the handler of Ctrl-C for a while, unless the calling program has one of its own."""
    usual = signal.default_int_handler
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
