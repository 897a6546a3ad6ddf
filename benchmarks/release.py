"""The first release as a baseline: run the same Python arguments under it and under this tree, and measure both."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

COMMIT = "112a901"
THIS_TREE = Path(__file__).parents[1]


class Usage(NamedTuple):
    processor_s: float
    wall_s: float
    megabytes: float
    output: str


@cache
def release_tree():
    """The release's source, taken from git once. It is kept between runs, and its compiled code with it."""
    tree = Path(os.environ.get("STREETROUTE_RELEASE", THIS_TREE / "build" / f"release-{COMMIT}"))
    if not tree.exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=THIS_TREE, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"this benchmark needs a git clone that has commit {COMMIT}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(tree, filter="data")
    return tree


def run(tree, *arguments, **variables):
    """Run `python ARGUMENTS` with the streetroute of `tree`, and with these environment variables."""
    environment = os.environ | {"PYTHONPATH": str(tree)} | {name: str(value) for name, value in variables.items()}
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        command = [sys.executable, "-P", *map(str, arguments)]
        process = subprocess.Popen(command, env=environment, stdout=output, stderr=subprocess.STDOUT)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        wall_s = time.perf_counter() - began
        output.seek(0)
        printed = output.read()
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{printed}")
    megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Usage(used.ru_utime + used.ru_stime, wall_s, megabytes, printed)


def command(tree, *arguments, **variables):
    """Run `streetroute ARGUMENTS`. The peak memory is at least this process's, so call it from a small one."""
    return run(tree, "-m", "streetroute", *arguments, **variables)
