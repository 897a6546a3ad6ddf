"""The last part of a move: from the arrivals at a stop to the labels that leave it."""

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import TOLERANCE_S
from streetroute.solvers.core.traffic_factor import driven, driven_until, next_easing
from streetroute.solvers.exact.bounds import GroupBounds, rider_bound
from streetroute.solvers.exact.labels import LabelPool, add_label, keeps_ride_limits
from streetroute.solvers.exact.states import States, is_overloaded
from streetroute.solvers.exact.task import Task, travel


@inline_kernel
def depart(
    task: Task,
    states: States,
    groups: GroupBounds,
    labels: LabelPool,
    arrivals: np.ndarray,
    now: np.record,
    stop: np.record,
    place: int,
) -> bool:
    """Label the departures from a stop. Returns whether serving more there could still pay."""
    status = labels.status[0]
    state = as_int(stop.state)
    promising = False
    after = states.records[state]
    dwell = task.terms.stop_s + stop.boarding
    rest = groups.to_go[state, groups.group_of[place]] if len(groups.to_go) else np.float32(0)
    # Under changing traffic the first stop gets two labels, which `_first_drive` explains.
    sets_out_twice = len(task.pace) > 0 and now.served == 0 and task.terms.duty > 0
    for turn in range(len(arrivals) * (2 if sets_out_twice else 1)):
        arrival = arrivals[0 if sets_out_twice else turn]
        cost = arrival.cost + now.rate * dwell + stop.walk_cost
        time = max(arrival.time + dwell, stop.release)
        if cost + rest >= status.upper or time > stop.deadline + TOLERANCE_S:
            continue
        promising = True
        if sets_out_twice:
            longer, time = _first_drive(task, place, dwell, time, turn == 1)
            cost += task.terms.duty * longer
            if time == np.inf or time > stop.deadline + TOLERANCE_S:
                continue
        idle = time - arrival.time - dwell
        cost += now.idle_rate * idle + (now.standing_rate - now.idle_rate) * max(0.0, idle - arrival.room)
        bound = cost + rest
        if after.served == len(task.units):
            home_cost, home = travel(task, after, time, np.float64(task.drive[place, -1]))
            bound = cost + home_cost if time + home <= task.start[0].end_s + TOLERANCE_S else np.inf
        elif bound < status.upper and (after.has_deadline or time < after.horizon or not len(groups.to_go)):
            bound = max(bound, cost + rider_bound(task, states, state, place, time))
        if bound >= status.upper or is_overloaded(task, as_int(after.load), as_int(after.wheelchairs)):
            continue
        if status.keeps_limits and not keeps_ride_limits(task, states, labels, as_int(arrival.label), state, time):
            continue
        index = add_label(states, labels, state, place, as_int(arrival.label))
        if index >= 0:
            label = labels.records[index]
            label.cost = cost
            label.time = time
            label.bound = bound
            after.least = min(after.least, bound)
            # Under a changing pace a later start is not a plain shift, so it is taken to be always possible.
            label.room = np.inf if len(task.pace) else max(0.0, min(arrival.room - idle, stop.deadline - time))
            if after.served == len(task.units):
                status.upper = bound - 1e-7 * abs(bound)
                status.best = index
    return promising


@lean_kernel
def _first_drive(task: Task, place: int, dwell: float, time: float, after_easing: bool) -> tuple[float, float]:
    """How much longer the first drive is on duty than `travel` took it to be, and when its stop is left.

    The shuttle sets out just in time. Until the pace eases, a later drive is no shorter, so one label stands for all
    those plans, at the true cost of the first. A second stands for the plans that arrive after that, at the easiest
    pace. The time is infinite where a label would stand for none.
    """
    start = task.start[0]
    drive_s = np.float64(task.drive[-1, place])
    lead = driven_until(task.pace, time - dwell, drive_s)
    eased_s = next_easing(task.pace, time - dwell - lead) + dwell
    if eased_s == np.inf if after_easing else eased_s < time:
        return 0.0, np.inf
    if after_easing:
        time = max(time, min(eased_s, start.late_s))
        lead = driven_until(task.easiest, time - dwell, drive_s)
    return lead - driven(task.easiest, start.time, drive_s), time
