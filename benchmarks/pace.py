"""What a pace costs in processor time: the same problem and steps under hourly traffic, and at its first hour's speed.

python -m benchmarks.pace
"""

import dataclasses
import time

from benchmarks.common import PROBLEMS, checked, has_input, manhattan_hour, print_table, problem_of, taxi_sample
from streetroute import Pace, read_problem, solve

# A made-up weekday, from midnight.
FACTORS = (1.5, 1.4, 1.3, 1.25, 1.2, 1.3, 1.6, 2.1, 2.4, 2.5, 2.4, 2.35)
FACTORS += (2.4, 2.3, 2.35, 2.4, 2.3, 2.35, 2.45, 2.2, 1.9, 1.8, 1.75, 1.6)
HOURS = (6, 9, 18)
REPEATS = 3


def paced(problem, hour):
    """From 40 minutes past the hour, for three days. Factors are relative to that hour's, so the load stays alike."""
    pace = [Pace(3600 * k - 2400, FACTORS[(hour + k) % 24] / FACTORS[hour]) for k in range(72)]
    return dataclasses.replace(problem, pace=pace)


def steady(problem):
    """As a run with no clock has it in any traffic but the typical, which needs no pace for that."""
    return dataclasses.replace(problem, pace=[Pace(0, 1)])


def timed(problem, **options):
    began = time.process_time()
    plan = solve(problem, threads=1, **options)
    return time.process_time() - began, plan


def row(name, problem, **options):
    variants = [problem, steady(problem), *(paced(problem, hour) for hour in HOURS)]
    # In turns, so that other work on the machine slows them alike.
    runs = zip(*([timed(variant, **options) for variant in variants] for _ in range(REPEATS)), strict=True)
    best = [min(tries, key=lambda run: run[0]) for tries in runs]
    proven = sum(checked(variant, plan).status == "optimal" for variant, (_, plan) in zip(variants, best, strict=True))
    labels = ["steady", *(f"from {hour}:40" for hour in HOURS)]
    ratios = {label: seconds / best[0][0] for label, (seconds, _) in zip(labels, best[1:], strict=True)}
    return {"problem": name, "no pace, s": best[0][0], **ratios, "proven": f"{proven} of {len(variants)}"}


def fleet_problems():
    if has_input("problems/fleet/door-800.json", "generated trips"):
        for name in ("door-800", "walk-800"):
            yield name, read_problem(PROBLEMS / "fleet" / f"{name}.json")
    yield "an hour of trips, 80 shuttles", problem_of(manhattan_hour(), vehicles=80, max_wait=600)


def rows():
    for name, problem in fleet_problems():
        yield row(f"search, {name}", problem, solver="search", iterations=1_000)
    for riders in (8, 10):
        yield row(f"exact, {riders} riders", taxi_sample(riders, 0)[1], solver="exact", time_limit=60)


if __name__ == "__main__":
    print_table(rows())
