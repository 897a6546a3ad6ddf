"""The 42 standard dial-a-ride problems against their published optima, with OR-Tools on a sample of eight.

VROOM and PyVRP cannot limit rides.

python -m benchmarks.cordeau [NAME ...] [--seconds 30] [--no-peers]
"""

import argparse
from statistics import mean

from benchmarks.common import PROBLEMS, checked, gap, has_input, print_table, read_cordeau, read_rows
from benchmarks.fleet_peers import peer_plan
from streetroute import solve

SAMPLE = ("a2-24", "a4-48", "a6-72", "a8-96", "b2-24", "b4-48", "b6-72", "b8-96")
GENERATED = SAMPLE[:4]


def row(name, optimum, seconds, peers):
    problem = read_cordeau(name)
    plan = checked(problem, solve(problem, time_limit=seconds, threads=1))
    cells = {"problem": name, "optimum": optimum or "unknown", "served": plan.served, "cost": plan.cost}
    cells |= {"gap %": gap(plan.cost, optimum) if optimum else "", "s": plan.solve_s}
    cells |= {"OR-Tools served": "", "OR-Tools cost": "", "OR-Tools gap %": ""}
    if peers and name in SAMPLE:
        peer = peer_plan("OR-Tools", problem, seconds, ticks=10_000)
        cells |= {"OR-Tools served": peer.served, "OR-Tools cost": peer.cost}
        if optimum and not peer.unserved:
            cells["OR-Tools gap %"] = gap(peer.cost, optimum)
    return cells


def published_optima():
    """Of the problems that are there. A generated one has none."""
    if not has_input("problems/cordeau/optima.csv", "generated problems"):
        return dict.fromkeys(GENERATED)
    folder = PROBLEMS / "cordeau"
    optima = {entry["problem"]: float(entry["optimum"]) for entry in read_rows(folder / "optima.csv")}
    return {name: optimum for name, optimum in optima.items() if (folder / f"{name}.txt").exists()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of problem names; all problems by default")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--no-peers", action="store_true")
    given = parser.parse_args()
    optima = published_optima()
    chosen = [name for name in optima if any(part in name for part in given.names or [""])]
    rows = print_table(row(name, optima[name], given.seconds, not given.no_peers) for name in chosen)
    for key in ("gap %", "OR-Tools gap %"):
        if gaps := [cells[key] for cells in rows if cells[key] != ""]:
            print(f"{key}: mean {mean(gaps):.3f}, most {max(gaps):.2f}, over {len(gaps)} problems")


if __name__ == "__main__":
    main()
