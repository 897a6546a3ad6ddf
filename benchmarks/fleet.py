"""Fleets with time windows, beside PyVRP, VROOM and OR-Tools with the same time limit and one thread.

The peers cannot choose stops, so `walk` is compared with the best of them on `door`.

python -m benchmarks.fleet [RIDERS ...] [--seconds 30]
"""

import argparse
import math

from benchmarks.common import PROBLEMS, checked, gap, print_table
from benchmarks.fleet_peers import PEERS, peer_plan
from streetroute import read_problem, solve


def rows(riders, seconds):
    door, walk = (read_problem(PROBLEMS / "fleet" / f"{kind}-{riders}.json") for kind in ("door", "walk"))
    plans = [("door", peer, peer_plan(peer, door, seconds, ticks=10)) for peer in PEERS]
    best = min((plan.cost for _, _, plan in plans if not plan.unserved), default=math.nan)
    for kind, problem in (("door", door), ("walk", walk)):
        plans.append((kind, "streetroute", checked(problem, solve(problem, time_limit=seconds, threads=1))))
    for kind, solver, plan in plans:
        yield {
            "problem": f"{kind}-{riders}",
            "solver": solver,
            "served": plan.served,
            "driving s": f"{plan.cost:,.0f}" if plan.served else "no plan",
            "against best peer %": "" if plan.unserved else gap(plan.cost, best),
            "s": plan.solve_s,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("riders", nargs="*", type=int, default=[50, 200, 800])
    parser.add_argument("--seconds", type=float, default=30)
    given = parser.parse_args()
    print_table(cells for riders in given.riders for cells in rows(riders, given.seconds))


if __name__ == "__main__":
    main()
