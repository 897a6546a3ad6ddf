"""On a run that has to compile, other cores compile onto the disk what it will need next.

Whatever they have not done in time, or fail at, the run compiles itself.
"""

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from streetroute.jit import before_compiling
from streetroute.model.progress import Progress


@contextmanager
def first_run(progress: Progress, helpers: Iterable[list[str]] = ()) -> Iterator[None]:
    """When a kernel is first found missing, say so, and start Python with each of the `helpers` as its arguments."""

    @cache
    def begin() -> None:
        progress("Compiling for this computer, which is needed only once")
        same_packages = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        for arguments in helpers:
            with suppress(OSError):
                helper = subprocess.Popen(
                    [sys.executable, "-P", *arguments], env=same_packages, stderr=subprocess.DEVNULL
                )
                stack.enter_context(helper)
                stack.callback(helper.kill)

    with ExitStack() as stack:
        before_compiling.append(begin)
        stack.callback(before_compiling.remove, begin)
        yield
