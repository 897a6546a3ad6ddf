"""Run streetroute's commands as a user does, each in a fresh process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from benchmarks.common import map_file

ONE_THREAD = {"OMP_NUM_THREADS": 1, "OSMIUM_POOL_THREADS": 1}


class Usage(NamedTuple):
    processor_s: float
    wall_s: float
    megabytes: float
    output: str


def run(*command, **variables):
    """Measure a fresh process, which gets these environment variables. Its peak memory is at least this process's."""
    environment = os.environ | {name: str(value) for name, value in (ONE_THREAD | variables).items()}
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=output, stderr=subprocess.STDOUT)
        _, process.returncode, used = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - began
        output.seek(0)
        printed = output.read()
    if process.returncode:
        raise SystemExit(f"{command} failed:\n{printed}")
    megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Usage(used.ru_utime + used.ru_stime, wall_s, megabytes, printed)


def streetroute_command(*arguments, **variables):
    return run(sys.executable, "-m", "streetroute", *arguments, **variables)


def saved_network(city, folder, traffic="none"):
    """In free flow unless told, as the peers drive."""
    saved = folder / f"{city}.streets"
    streetroute_command("import", map_file(city), "-o", saved, "--traffic", traffic)
    return saved


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())
