"""The paper's table on our problems: AltMin, the MIP and the exact solver; then the search where clusters are free.

python -m benchmarks.paper [NAME ...] [--mip-seconds 60]
"""

import argparse
import warnings
from functools import partial
from statistics import mean
from unittest import mock

from benchmarks.common import PROBLEMS, checked, gap, print_table, read_rows
from streetroute import StreetrouteWarning, read_problem, solve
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


def row(name, optimum, mip_seconds):
    problem = read_problem(PROBLEMS / "paper" / f"{name}.json")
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
    optima = {entry["problem"]: float(entry["optimum"]) for entry in read_rows(PROBLEMS / "paper" / "optima.csv")}
    chosen = [name for name in optima if any(part in name for part in given.names or [""])]
    # The first call of each solver imports its libraries.
    for solver in ("altmin", "exact", "search"):
        run(read_problem(PROBLEMS / "paper" / "p06-c12-1.json"), solver, 1)
    for names in ([name for name in chosen if "free" not in name], [name for name in chosen if "free" in name]):
        rows = print_table(row(name, optima[name], given.mip_seconds) for name in names) if names else [{}]
        for key in (key for key in rows[0] if key.endswith(("gap %", " s"))):
            if values := [cells[key] for cells in rows if cells[key] != ""]:
                print(f"{key}: mean {mean(values):.2f}, most {max(values):.2f}, over {len(values)} problems")


if __name__ == "__main__":
    main()
