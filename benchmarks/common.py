"""What the benchmarks share: their input or a stand-in for it, the independent checker, and printing tables."""

import csv
import importlib.util
import json
import os
import platform
import resource
import shutil
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from benchmarks import stand_ins
from streetroute import StreetrouteWarning, evaluate, generate_requests, load_network, plan_routes
from streetroute.io.plan_json import plan_bytes
from streetroute.io.problem_json import problem_files
from streetroute.maps.bundled import NETWORKS
from streetroute.model.drive_times import DriveTable
from streetroute.model.problem import Problem, Request, Service, Vehicle, Weights, Window
from streetroute.solvers.core import budget

SHARED = Path(os.environ.get("STREETROUTE_SHARED", Path(__file__).parents[2] / "shared"))
PROBLEMS, DATA = SHARED / "problems", SHARED / "data"
# The paper has one shuttle, which takes everyone however long they wait, and stops that all take the same time.
AS_IN_THE_PAPER = {"vehicles": 1, "max_wait": None, "max_detour": None, "boarding_time": 0}
_inputs = {}


def has_input(name, otherwise):
    """Whether the shared folder has this file. The next table says so, or that it ran on `otherwise`."""
    found = (SHARED / name).exists()
    _note(name, None if found else otherwise)
    return found


def input_file(name, otherwise, write, needs=()):
    """A file of the shared folder, or the stand-in that `write(path)` makes once and `otherwise` describes.

    `needs` names the files without which the real one is of no use, such as the map that its trips lie on.
    """
    if all((SHARED / needed).exists() for needed in (name, *needs)):
        _note(name)
        return SHARED / name
    _note(name, otherwise)
    path = Path(_scratch().name) / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path)
    return path


def _note(name, stand_in=None):
    # A set of problems is named once, by its folder.
    shown = name.rpartition("/")[0] if name.startswith("problems/") else name
    _inputs[name] = f"{stand_in} in place of {shown}" if stand_in else shown


@cache
def _scratch():
    return tempfile.TemporaryDirectory()


def map_file(city):
    """Porto is the size test, so the small bundled map does not stand in for it."""
    name = f"data/{city}.osm.pbf"
    if city == "porto":
        return input_file(name, "a generated grid of 15 by 15 km", stand_ins.grid_city)
    return input_file(name, "the bundled map of Helsinki", lambda path: shutil.copyfile(NETWORKS["helsinki"], path))


def manhattan_hour():
    """An hour of trips on `map_file("manhattan")`."""

    def write(path):
        generate_requests(manhattan(), 1_000).to_csv(path, index=False)

    return input_file("data/manhattan-hour.csv", "1,000 generated trips", write, needs=["data/manhattan.osm.pbf"])


def read_rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def print_table(rows):
    """Print dictionaries as a Markdown table, each row as soon as it is ready. Returns them."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    done, began = [], os.times()
    for row in rows:
        if not done:
            print("| " + " | ".join(row) + " |\n|" + "---|" * len(row))
        cells = (f"{value:,.2f}" if isinstance(value, float) else str(value) for value in row.values())
        print("| " + " | ".join(cells) + " |", flush=True)
        done.append(row)
    # Time limits run on the wall clock, so on a busy machine a solver gets less done.
    *used, wall_s = (now - then for now, then in zip(os.times(), began, strict=True))
    print(f"\nThis run used {sum(used) / max(wall_s, 0.01):.0%} of a core.")
    print(f"Input: {'; '.join(dict.fromkeys(_inputs.values())) or 'generated'}.\n")
    return done


def use_processor_time():
    """From now on time limits count this process's processor time, so that a busy machine gives the same figures."""
    budget.time = SimpleNamespace(perf_counter=time.process_time)


def gap(cost, reference):
    """In percent, without the minus sign that rounding can leave on a zero."""
    return round(100 * (cost / reference - 1), 2) + 0.0


def peak_megabytes(who=resource.RUSAGE_SELF):
    # On Linux, `getrusage` counts the peak of the process that started this one too.
    if who == resource.RUSAGE_SELF and (status := Path("/proc/self/status")).exists():
        return round(int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3)
    return round(resource.getrusage(who).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


@cache
def _checker():
    spec = importlib.util.spec_from_file_location("check_plan", SHARED / "tools" / "check_plan.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def checked(problem, plan):
    """The plan, after it has passed the checker that shares no code with streetroute, or else streetroute's own."""
    if has_input("tools/check_plan.py", "streetroute.evaluate"):
        faults = _independent_faults(problem, plan)
    else:
        faults = evaluate(problem, plan).broken
    if faults:
        raise SystemExit(f"a plan breaks the rules: {faults}")
    return plan


def _independent_faults(problem, plan):
    document = json.loads(problem_files(problem, "unused.npy")["problem.json"])
    everywhere = np.arange(len(problem.drive_s))
    document["drive_s"] = problem.drive_s.table(everywhere, everywhere)
    return _checker().check(document, json.loads(plan_bytes(plan)))[0]


@cache
def manhattan():
    """In free flow, as the paper's problems are."""
    return load_network(map_file("manhattan"), traffic="none")


def taxi_sample(riders, seed):
    """Trips of that hour, all asking at second 0 as in the paper, and their problem."""
    import pandas

    trips = pandas.read_csv(manhattan_hour()).drop(columns="request_time")
    drawn = trips.sample(2 * riders + 10, random_state=seed)
    usable = [request.id for request in problem_of(drawn).requests]
    chosen = drawn[drawn["id"].isin(usable[:riders])]
    return chosen, problem_of(chosen)


def problem_of(trips, **settings):
    settings = AS_IN_THE_PAPER | settings
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StreetrouteWarning)
        return plan_routes(manhattan(), trips, solver="search", iterations=0, time_limit=1e-3, **settings).problem


def read_cordeau(name):
    """One of Cordeau's dial-a-ride files. Its times are starts of service, and ours are departures."""
    optima = "problems/cordeau/optima.csv"
    path = input_file(f"problems/cordeau/{name}.txt", "generated problems", stand_ins.dial_a_ride, needs=[optima])
    head, *lines = path.read_text().strip().splitlines()
    vehicles, events, duration, seats, ride = map(int, head.split())
    nodes = np.array([line.split() for line in lines], float)
    points, count = nodes[: events + 1, 1:3], events // 2

    def window(node):
        _, _, _, service, _, earliest, latest = nodes[node].tolist()
        return Window(places=[node], walk_s=[0.0], earliest_s=earliest + service, latest_s=latest + service)

    end_s = float(nodes[-1, 6] if len(nodes) > events + 1 else np.inf)
    return Problem(
        drive_s=DriveTable(np.linalg.norm(points[:, None] - points, axis=2)),
        service=Service(stop_s=0, weights=Weights(driving=1)),
        vehicles=[
            Vehicle(id=f"v{k}", start=0, end=0, capacity=seats, max_duration_s=duration, end_s=end_s)
            for k in range(vehicles)
        ],
        requests=[
            Request(
                id=f"r{k}",
                pickup=window(k),
                dropoff=window(count + k),
                seats=int(nodes[k, 4]),
                boarding_s=float(nodes[k, 3]),
                max_ride_s=ride + float(nodes[k, 3]),
            )
            for k in range(1, count + 1)
        ],
    )
