"""A drive, and the stop after it, as an entry of the service's log. maps/legs.py reads these."""

import base64
import math
from typing import Any

from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.shift_state import ShiftState, ShuttleStop, TimedPath
from streetroute.model.rules import SLACK_S


def leg_entry(streets: LiveMap, shift: ShiftState, path: TimedPath, stop: ShuttleStop | None) -> dict[str, Any]:
    vertices = path.places.astype("<i4")
    arrive_s = path.times.item(-1)
    vertices[0] = streets.vertex(vertices[0])
    leg = {
        "t": stop.depart_s if stop else arrive_s,
        "event": "leg",
        "rider": None,
        "vehicle": shift.shuttle,
        "shift": shift.shift,
        "shift_start_s": shift.vehicle.start_s,
        "depart_s": path.times.item(0),
        "arrive_s": arrive_s,
        "vertices": base64.b64encode(vertices.tobytes()).decode(),
    }
    if shift.vehicle.end_s < math.inf:
        leg["shift_end_s"] = shift.vehicle.end_s
    if stop:
        pickups, dropoffs = stop.riders
        service_s = streets.settings.stop_time + sum(booking.request.boarding_s for booking in pickups + dropoffs)
        if service_s > (stood_s := stop.depart_s - stop.arrive_s) + SLACK_S:
            service_s = stood_s
        if not (pickups or dropoffs or any(booking.state == "no_show" for booking in stop.pickups)):
            service_s = 0.0
        leg.update(place=stop.place, service_s=service_s)
        leg.update(pickups=[each.id for each in pickups], dropoffs=[each.id for each in dropoffs])
    return leg
