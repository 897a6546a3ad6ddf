"""The paper's table on our problems: AltMin, the MIP and the exact solver; then the search where clusters are free.

python -m benchmarks.paper [NAME ...] [--mip-seconds 60]
"""

import argparse
import dataclasses
import itertools
import warnings
from functools import partial
from statistics import mean
from unittest import mock

from benchmarks.common import PROBLEMS, checked, gap, has_input, print_table, read_rows, taxi_sample
from streetroute import Cluster, StreetrouteWarning, read_problem, solve
from streetroute.solvers.search.solver import search


def run(problem, solver, seconds):
    plan = checked(problem, solve(problem, solver=solver, time_limit=seconds, threads=1))
    if plan.unserved:
        raise SystemExit(f"the {solver} solver left riders out")
    return plan


def columns(title, plan, optimum):
    return {f"{title} cost": plan.cost, f"{title} gap %": gap(plan.cost, optimum), f"{title} s": plan.solve_s}


def mip_columns(problem, optimum, seconds):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StreetrouteWarning)
        plan = run(problem, "mip", seconds)
    cells = {**columns("MIP", plan, optimum), "MIP bound %": 100 * plan.bound / optimum}
    if any("found no plan" in str(warning.message) for warning in caught):
        cells |= {"MIP cost": "no plan", "MIP gap %": ""}
    return cells


def shared_problems(parts):
    for entry in read_rows(PROBLEMS / "paper" / "optima.csv"):
        if any(part in entry["problem"] for part in parts):
            path = PROBLEMS / "paper" / f"{entry['problem']}.json"
            yield entry["problem"], read_problem(path), float(entry["optimum"])


def generated_problems(parts):
    """With free clusters, and with those of the optimum, which the exact solver proves."""
    for riders, seed in itertools.product((6, 8, 10), (1, 2)):
        free, given = f"p{riders:02}-free-{seed}", f"p{riders:02}-given-{seed}"
        if not (chosen := [name for name in (free, given) if any(part in name for part in parts)]):
            continue
        problem = taxi_sample(riders, seed)[1]
        best = run(problem, "exact", 600)
        clusters = [Cluster(pickups=stop.pickups, dropoffs=stop.dropoffs) for stop in best.routes[0].stops]
        for name in chosen:
            yield name, problem if name == free else dataclasses.replace(problem, clusters=clusters), best.cost


def row(name, problem, optimum, mip_seconds):
    cells = {"problem": name}
    if problem.clusters:
        cells |= columns("AltMin", run(problem, "altmin", 10), optimum)
        cells |= mip_columns(problem, optimum, mip_seconds) if mip_seconds else {}
    else:
        with mock.patch("streetroute.solvers.solve.search", partial(search, polish=False)):
            cells |= columns("search", run(problem, "search", 2), optimum)
    exact = run(problem, "exact", 10)
    return cells | columns("exact", exact, optimum) | {"proven": "yes" if exact.status == "optimal" else "no"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of problem names; all problems by default")
    parser.add_argument("--mip-seconds", type=float, default=60, help="the MIP's cap; 0 leaves it out")
    given = parser.parse_args()
    source = shared_problems if has_input("problems/paper/optima.csv", "generated problems") else generated_problems
    if not (chosen := list(source(given.names or [""]))):
        raise SystemExit("no problem has such a name")
    # The first call of each solver imports its libraries.
    for solver in ("altmin", "exact", "search"):
        run(chosen[0][1], solver, 1)
    for free in (False, True):
        cases = [case for case in chosen if ("free" in case[0]) == free]
        rows = print_table(row(*case, given.mip_seconds) for case in cases) if cases else [{}]
        for key in (key for key in rows[0] if key.endswith(("gap %", " s"))):
            if values := [cells[key] for cells in rows if cells[key] != ""]:
                print(f"{key}: mean {mean(values):.2f}, most {max(values):.2f}, over {len(values)} problems")


if __name__ == "__main__":
    main()
