"""The paper's demonstration: twelve riders in two batches of six, the second arriving mid-route.

A dynamic shuttle takes the second batch in at once. A static one first finishes the riders that it has.
"""

import sys
from statistics import fmean, stdev

import streetroute

SAMPLES = int(sys.argv[1]) if len(sys.argv) > 1 else 30
# As in the paper, nobody is refused: the limits are lifted.
SERVICE = {"depot": (24.944, 60.171), "batch": 1, "max_wait": "none", "max_detour": "none"}
network = streetroute.load_network("helsinki")


def dynamic_and_static(seed):
    trips = streetroute.generate_requests(network, 12, seed=seed, duration=0, min_distance=1000)
    first_route_s = streetroute.simulate(network, trips[:6], **SERVICE).plan.routes[0].end_s
    trips.loc[6:, "request_time"] = round(first_route_s / 2)
    return [streetroute.simulate(network, trips, policy=policy, **SERVICE) for policy in ("dynamic", "static")]


samples = [dynamic_and_static(seed) for seed in range(SAMPLES)]
for name, result in zip(("Dynamic", "Static"), samples[0], strict=True):
    print(f"{name}: cost {result.plan.cost:,.0f}")
    print(result.stops[["depart_s", "pickups", "dropoffs", "load"]].round().to_string(index=False), end="\n\n")
print(f"Dynamic against static over {SAMPLES} samples, with the standard error:")
for indicator in ("served", "cost", "wait_s_mean", "ride_s_mean", "vehicle_s"):
    changes = [dynamic.summary[indicator] / static.summary[indicator] - 1 for dynamic, static in samples]
    print(f"{indicator:12} {fmean(changes):+.1%} ± {stdev(changes) / SAMPLES**0.5:.1%}")
