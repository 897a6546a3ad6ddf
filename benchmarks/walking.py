"""What a short walk saves: proven optima for one shuttle, with space windows and door to door, on taxi trips.

python -m benchmarks.walking [RIDERS ...] [--samples 30]
"""

import argparse
from statistics import mean

from benchmarks.common import AS_IN_THE_PAPER, manhattan, print_table, taxi_sample
from streetroute import plan_routes


def measures(trips, max_walk):
    result = plan_routes(manhattan(), trips, max_walk=max_walk, time_limit=600, **AS_IN_THE_PAPER)
    if result.plan.status != "optimal" or result.plan.unserved:
        raise SystemExit("a sample was not proven optimal with everyone served")
    summary, riders = result.summary, result.riders
    return {
        "time cost": summary["cost"],
        "stops": summary["stops"],
        "shuttle time, s": summary["vehicle_s"],
        "driving, m": summary["driving_m"],
        "request to door, s": (riders["arrival_s"] - riders["ready_s"]).mean(),
        "walk at both ends, m": (riders["walk_pickup_m"] + riders["walk_dropoff_m"]).mean(),
    }


def rows(riders, samples):
    tables = [taxi_sample(riders, seed)[0] for seed in range(samples)]
    pairs = [(measures(trips, 0), measures(trips, 400)) for trips in tables]
    for name in pairs[0][0]:
        doors, walks = ([pair[side][name] for pair in pairs] for side in (0, 1))
        changes = [100 * (walk / door - 1) for door, walk in zip(doors, walks, strict=True)]
        yield {
            "riders": riders,
            "mean of": name,
            "door to door": f"{mean(doors):,.1f}",
            "400 m walks": f"{mean(walks):,.1f}",
            "change %": f"{100 * (mean(walks) / mean(doors) - 1):+.1f}",
            "over the samples %": f"{min(changes):+.0f} to {max(changes):+.0f}",
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("riders", nargs="*", type=int, default=[6, 10])
    parser.add_argument("--samples", type=int, default=30)
    given = parser.parse_args()
    print_table(cells for riders in given.riders for cells in rows(riders, given.samples))


if __name__ == "__main__":
    main()
