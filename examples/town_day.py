"""From a town's map alone to a day's service and its cost: python town_day.py [MAP [RIDERS ...]]

MAP is an OSM file or a saved network. Nobody knows how many will ride, so several numbers are tried.
"""

import sys

import streetroute

RIDERS = [int(count) for count in sys.argv[2:]] or [50, 100, 200]
DAY = {"hours": "06:00-20:00", "wheelchair_share": 0.03, "party_share": 0.1}
SERVICE = {"capacity": 8, "wheelchairs": 1, "max_walk": 200, "cost_per_hour": 70}
network = streetroute.load_network(sys.argv[1] if len(sys.argv) > 1 else "helsinki")

print("Requests  Shuttles  Served  Service hours  Cost of the day  Cost of a ride  Served if not booked ahead")
for riders in RIDERS:
    trips = streetroute.generate_requests(network, riders, seed=1, **DAY)
    # Known the day before, the trips need the fewest shuttles. The same fleet then takes them as they come.
    plan = streetroute.plan_routes(network, trips, iterations=2_000, **SERVICE)
    day, shuttles = plan.summary, plan.summary["vehicles_used"]
    live = streetroute.simulate(network, trips, vehicles=shuttles, **SERVICE).summary
    print(
        f"{riders:8}{shuttles:10}{day['served']:8}{day['service_hours']:15.1f}"
        f"{day['operating_cost']:17,.0f}{day['cost_per_ride']:16.2f}{live['served']:28}"
    )
plan.save("town-day")
print("The last plan is in town-day/report.html.")
