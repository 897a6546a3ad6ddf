"""How far the exact solver proves, in time and memory; and beyond that, how it compares with AltMin.

python -m benchmarks.scaling proofs [RIDERS ...] [--samples 3] [--seconds 60]
python -m benchmarks.scaling beyond [RIDERS ...] [--samples 3] [--seconds 10]
"""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import median

from benchmarks.common import checked, gap, peak_megabytes, print_table, taxi_sample
from streetroute import solve

_SIZES = (6, 8, 10, 11, 12, 13, 14, 15)


def prove(problem, warm_up, seconds):
    solve(warm_up, threads=1)
    began = time.process_time()
    plan = solve(problem, solver="exact", time_limit=seconds, threads=1)
    return plan, time.process_time() - began, peak_megabytes()


def proof_row(riders, samples, seconds):
    runs, problems = [], [taxi_sample(riders, seed)[1] for seed in range(samples)]
    for problem in problems:
        # A process for each, so that the peak of memory is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(prove, problem, taxi_sample(5, 0)[1], seconds).result())
        checked(problem, runs[-1][0])
    plans, processor_s, megabytes = zip(*runs, strict=True)
    return {
        "riders": riders,
        "stops in windows": f"{median(len(problem.drive_s) for problem in problems):,.0f}",
        "proven": f"{sum(plan.status == 'optimal' for plan in plans)} of {samples}",
        "median s": median(plan.solve_s for plan in plans),
        "most s": max(plan.solve_s for plan in plans),
        "most CPU s": max(processor_s),
        "most MB": f"{max(megabytes):,}",
    }


def beyond_row(riders, seed, seconds):
    problem = taxi_sample(riders, seed)[1]
    altmin, exact = (
        checked(problem, solve(problem, solver=solver, time_limit=seconds, threads=1)) for solver in ("altmin", "exact")
    )
    return {
        "riders": riders,
        "sample": seed,
        "AltMin cost": f"{altmin.cost:,.0f}",
        "AltMin s": altmin.solve_s,
        "exact cost": f"{exact.cost:,.0f}",
        "exact s": exact.solve_s,
        "against AltMin %": gap(exact.cost, altmin.cost),
        "bound % of cost": round(100 * exact.bound / exact.cost),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["proofs", "beyond"])
    parser.add_argument("riders", nargs="*", type=int)
    parser.add_argument("--samples", type=int, default=3)
    parser.add_argument("--seconds", type=float)
    given = parser.parse_args()
    if given.part == "proofs":
        print_table(proof_row(riders, given.samples, given.seconds or 60) for riders in given.riders or _SIZES)
    else:
        cases = [(riders, seed) for riders in given.riders or (15, 30) for seed in range(given.samples)]
        print_table(beyond_row(riders, seed, given.seconds or 10) for riders, seed in cases)


if __name__ == "__main__":
    main()
