"""How far the search's plans lie apart from seed to seed: 40 riders, 3 shuttles and 10 s.

python -m benchmarks.seeds
"""

from statistics import mean

import streetroute
from benchmarks.common import gap, input_file, print_table

SEEDS = range(10)


def trips():
    def write(path):
        streetroute.generate_requests(streetroute.load_network("helsinki"), 40, duration=900).to_csv(path, index=False)

    return input_file("cases/shuffled/a.csv", "40 generated trips", write)


def row():
    problem = streetroute.plan_routes("helsinki", trips(), vehicles=3, iterations=100).problem
    runs = [streetroute.plan_routes(problem, time_limit=10, seed=seed).summary for seed in SEEDS]
    served = max(run["served"] for run in runs)
    costs = [run["cost"] for run in runs if run["served"] == served]
    gaps = [gap(cost, min(costs)) for cost in costs]
    return {
        f"seeds that serve {served}": len(gaps),
        "within 1% of the best": sum(above <= 1 for above in gaps),
        "mean % above it": mean(gaps),
        "most % above it": max(gaps),
    }


if __name__ == "__main__":
    print_table([row()])
