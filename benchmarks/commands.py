"""Run streetroute's commands as a user does, each in a fresh process."""

import json
import os
import subprocess
import sys
import time

from benchmarks.common import map_file


def run(*command):
    """The wall seconds and peak megabytes of a fresh process."""
    began = time.perf_counter()
    env = {**os.environ, "OMP_NUM_THREADS": "1", "OSMIUM_POOL_THREADS": "1"}
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=env)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed: {said.decode(errors='replace')}")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def streetroute_command(*arguments):
    return run(sys.executable, "-m", "streetroute", *arguments)


def saved_network(city, folder, traffic="none"):
    """In free flow unless told, as the first release and the peers drive."""
    saved = folder / f"{city}.streets"
    streetroute_command("import", map_file(city), "-o", saved, "--traffic", traffic)
    return saved


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())
