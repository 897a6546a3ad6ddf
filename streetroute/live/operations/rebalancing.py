"""Move idle shuttles to where riders are being refused."""

import numpy as np

from streetroute.live.state import LiveState
from streetroute.model.pace import arrival
from streetroute.solvers.core.drives import drive_table


def send_idle_shuttle(live: LiveState, place: int) -> None:
    """Send the nearest shuttle that stands idle, and has no end to return to, towards a place."""
    fleet, plan, now = live.fleet, live.plan, live.now
    fleet.catch_up(now)
    vehicles = plan.instance.vehicles
    idle = np.flatnonzero(
        (plan.route_sizes == 0) & (vehicles["end"] < 0) & (vehicles["start_s"] == now) & fleet.paths.open
    )
    drives = drive_table(plan.instance.drives, vehicles["start"][idle].astype(int), np.array([place]))[:, 0]
    for drive_s, vehicle in sorted(zip(drives.tolist(), idle.tolist(), strict=True)):
        if arrival(plan.pace, now, drive_s) < vehicles["end_s"][vehicle]:
            fleet.shifts[vehicle].errand = place
            fleet.steer(vehicle)
            return
