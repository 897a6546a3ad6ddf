"""Find the least fleet for eight riders in central Helsinki, and its routes."""

from pathlib import Path

import streetroute

result = streetroute.plan_routes("helsinki", Path(__file__).with_name("helsinki-requests.csv"), max_walk=300)
print(f"{result.summary['vehicles_used']} shuttles: {result.summary['served']} riders, {result.summary['stops']} stops")
print(result.riders[["id", "pickup_time", "dropoff_time", "walk_pickup_m", "walk_dropoff_m"]])
result.save("helsinki-plan")
