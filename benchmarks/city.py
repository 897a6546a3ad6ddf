"""Plan generated riders across Porto from its saved network: 400 m walks and a 15-minute wait limit.

python -m benchmarks.city [RIDERS ...] [--time-limit SECONDS]
"""

import argparse
import tempfile
from pathlib import Path

import streetroute
from benchmarks.commands import saved_network, streetroute_command, summary_in
from benchmarks.common import print_table

# For an hour's riders, the shuttles: the thinner the demand, the more each rider needs.
FLEETS = {100: 60, 1_000: 300, 10_000: 2_000}


def rows(folder, sizes, time_limit):
    saved = saved_network("porto", folder)
    network, trips, fleet, out = (
        streetroute.load_network(saved),
        folder / "trips.csv",
        folder / "fleet.csv",
        folder / "out",
    )
    for riders in sizes:
        streetroute.generate_requests(network, riders).to_csv(trips, index=False)
        # One depot could not reach the edge of this map within the wait limit.
        starts = streetroute.generate_requests(network, FLEETS[riders], seed=1)
        starts = starts[["origin_lon", "origin_lat"]].set_axis(["start_lon", "start_lat"], axis=1)
        starts.assign(seats=6).to_csv(fleet, index=False)
        limits = ("--max-walk", 400, "--max-wait", 900, "--threads", 1)
        limits += ("--time-limit", time_limit) if time_limit else ()
        _, seconds, megabytes, _ = streetroute_command("solve", saved, trips, "-o", out, "--fleet", fleet, *limits)
        summary = summary_in(out)
        yield {
            "riders": riders,
            "shuttles": FLEETS[riders],
            "used": summary["vehicles_used"],
            "served %": 100 * summary["served_share"],
            "solver s": summary["solve_s"],
            "command s": seconds,
            "MB": round(megabytes),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("riders", nargs="*", type=int, default=list(FLEETS))
    parser.add_argument("--time-limit", type=float, help="else the command's own")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print_table(rows(Path(scratch), options.riders, options.time_limit))
