"""Li and Lim's pickup-and-delivery problems against the best known: fewest vehicles, then least distance.

python -m benchmarks.li_lim [NAME ...] [--seconds 30]
"""

import argparse
from statistics import mean

import numpy as np

from benchmarks import stand_ins
from benchmarks.common import PROBLEMS, checked, gap, has_input, input_file, print_table, read_rows, use_processor_time
from streetroute import DriveTable, Problem, Request, Service, Vehicle, Weights, Window, solve
from streetroute.solvers.fleet_bound import fewest_vehicles

FIXED_COST = 100_000


def read_li_lim(name):
    """The problem, and the sum of its service times, which are added to the drives from each node."""
    head, *lines = (
        input_file(f"problems/li-lim/{name}.txt", "generated problems", stand_ins.pickups)
        .read_text()
        .strip()
        .splitlines()
    )
    vehicles, seats = map(int, head.split()[:2])
    _, x, y, load, earliest, latest, service, _, dropoff = np.array([line.split() for line in lines], float).T

    def window(node):
        return Window(places=[node], walk_s=[0.0], earliest_s=earliest[node], latest_s=latest[node])

    problem = Problem(
        drive_s=DriveTable(np.hypot(x[:, None] - x, y[:, None] - y) + service[:, None]),
        service=Service(stop_s=0, weights=Weights(driving=1)),
        vehicles=[
            Vehicle(id=f"v{k}", start=0, end=0, capacity=seats, end_s=latest[0], fixed_cost=FIXED_COST)
            for k in range(vehicles)
        ],
        requests=[
            Request(id=f"r{k}", pickup=window(k), dropoff=window(int(dropoff[k])), seats=int(load[k]))
            for k in np.flatnonzero(dropoff).tolist()
        ],
    )
    return problem, service.sum()


def row(best, seconds):
    problem, service_s = read_li_lim(best["problem"])
    plan = checked(problem, solve(problem, time_limit=seconds, threads=1))
    vehicles, known = len(plan.routes), int(best["vehicles"])
    distance = plan.cost - FIXED_COST * vehicles - service_s
    return {
        "problem": best["problem"],
        "requests": len(problem.requests),
        "served": plan.served,
        "bound": fewest_vehicles(problem, [request.id for request in problem.requests]),
        "best known": known,
        "vehicles": vehicles,
        "distance": distance,
        "gap %": gap(distance, float(best["distance"])) if vehicles == known else "",
        "s": plan.solve_s,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of problem names; all problems by default")
    parser.add_argument("--seconds", type=float, default=30)
    given = parser.parse_args()
    use_processor_time()
    known = [{"problem": f"random-{requests}", "vehicles": 0} for requests in (50, 100)]
    if has_input("problems/li-lim/best.csv", "generated problems"):
        known = read_rows(PROBLEMS / "li-lim" / "best.csv")
    chosen = [best for best in known if any(part in best["problem"] for part in given.names or [""])]
    rows = print_table(row(best, given.seconds) for best in chosen)
    for size, larger in (("small", False), ("larger", True)):
        if group := [cells for cells in rows if cells["best known"] and ("_" in cells["problem"]) == larger]:
            gaps = [cells["gap %"] for cells in group if cells["gap %"] != ""]
            used, best, bound = (sum(cells[key] for cells in group) for key in ("vehicles", "best known", "bound"))
            print(
                f"{size}: {used} vehicles for the best known {best} and a bound of {bound}; level on {len(gaps)} of "
                f"{len(group)}, with distance {mean(gaps or [np.nan]):.2f}% above"
            )


if __name__ == "__main__":
    main()
