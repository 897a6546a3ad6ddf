"""Choose the stops of a route afresh, in its order: a shortest path through its events' windows.

Neighbouring events merge into one stop where that pays, and part where it does not. Each option keeps one
label and each visit passes on its best few, so the result is good but not proven.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.drives import FROM, TO, drive
from streetroute.solvers.core.earliest_times import first_leg
from streetroute.solvers.core.instance import NO_SHIFT_LIMIT, TOLERANCE_S, Instance, record, time_weight
from streetroute.solvers.core.route_arrays import Routes, copy_visits, refresh, timetable
from streetroute.solvers.core.traffic_factor import driven

# The best way found to serve a visit at one option:
#   cost              the cost so far, which counts each event at its weight times its time
#   rank              that, plus what the events to come lose by its `time`
#   opened            the visit with which its stop began
#   weight, deadline  those of all the stop's events so far
#   earliest          the departure if nobody had to be waited for
LABEL = record(ints="parent opened", floats="cost time earliest weight deadline rank")
# The stops within so many of a fresh visit may move.
_REACH = 2


class Chooser(NamedTuple):
    """One thread's scratch: a label for each option, and the options that a visit passes on."""

    labels: np.ndarray
    beam: np.ndarray


def new_chooser(instance: Instance, beam: int) -> Chooser:
    return Chooser(np.zeros(len(instance.options), LABEL), np.zeros(beam + 1, np.int64))


@lean_kernel
def choose_stops(instance: Instance, routes: Routes, chooser: Chooser, vehicle: int) -> None:
    """Improve the stops near a route's fresh visits, if that lowers its cost."""
    trial = len(routes.heads) - 1
    head = routes.heads[vehicle]
    has_queue = min(instance.terms.pickup_shift, instance.terms.dropoff_shift) < NO_SHIFT_LIMIT
    for attempt in range(1 + has_queue if head.visits else 0):
        # A merged stop can break the queue, which labels do not see: then try again without new merges.
        if not _shortest_path(instance, routes, chooser, vehicle, attempt == 0):
            break
        cost = timetable(instance, routes, trial, vehicle)
        if cost < head.cost - 1e-9:
            copy_visits(routes, trial, routes, vehicle)
            refresh(instance, routes, vehicle)
        if cost < np.inf:
            break
    routes.visits[vehicle, : head.visits]["fresh"][:] = 0


@inline_kernel
def _span(instance: Instance, routes: Routes, vehicle: int, number: int, position: int) -> tuple[int, int]:
    """The options open to a visit of stop `number`: its window if a change is near, else where it is."""
    stops = routes.stops[vehicle]
    visits = routes.visits[vehicle]
    head = routes.heads[vehicle]
    option = as_int(visits[position].option)
    free = number == head.stops - 1
    for visit in visits[stops[max(0, number - _REACH + 1)].first : stops[min(head.stops, number + _REACH + 1)].first]:
        free |= visit.fresh != 0
    event = instance.events[instance.options[option].event]
    return (as_int(event.first), as_int(event.last)) if free else (option, option + 1)


@lean_kernel
def _shortest_path(instance: Instance, routes: Routes, chooser: Chooser, vehicle: int, may_merge: bool) -> bool:
    """Write the best choice into the trial row. False if there is none, or it is the present one."""
    stops = routes.stops[vehicle]
    visits = routes.visits[vehicle]
    head = routes.heads[vehicle]
    rate = instance.terms.duty
    width = 0
    before = (0, 0)
    # What a second of driving or dwelling costs those aboard who have appointments: they must be fetched sooner.
    riding = 0.0
    for stop in stops[: head.stops + 1]:
        rate += stop.weight
    for number in range(head.stops):
        for position in range(stops[number].first, stops[number + 1].first):
            span = _span(instance, routes, vehicle, number, position)
            event = instance.options[visits[position].option].event
            rate -= time_weight(instance, event)
            for label in chooser.labels[span[0] : span[1]]:
                label.cost = label.rank = np.inf
            clustered = instance.events[event].cluster >= 0
            joined = position > stops[number].first
            if not (clustered and joined):
                _drive_on(instance, chooser, vehicle, position, span, width, max(rate, 0.0), riding)
            if joined or (may_merge and position > 0 and not clustered):
                _stay(instance, visits, chooser, position, span, before, max(rate, 0.0))
            last_here = position + 1 == stops[number + 1].first
            if instance.requests[event >> 1].appointment:
                riding += -instance.terms.ride if event & 1 else instance.terms.ride
            width = _pass_on(instance, chooser, stops[number + last_here], last_here, span, max(rate, 0.0) + riding)
            if width == 0:
                return False
            if chooser.labels[visits[position].option].rank < np.inf:
                chooser.beam[width] = visits[position].option
                width += 1
            before = span
    option = chooser.beam[0]
    changed = False
    copy_visits(routes, vehicle, routes, len(routes.heads) - 1)
    for position in range(head.visits - 1, -1, -1):
        visit = routes.visits[-1, position]
        label = chooser.labels[option]
        if visit.option != option or visit.joins != (label.opened < position):
            visit.option = option
            visit.joins = label.opened < position
            visit.leg_from = -1
            changed = True
        option = label.parent
    return changed


@inline_kernel
def _drive_on(
    instance: Instance,
    chooser: Chooser,
    vehicle: int,
    position: int,
    span: tuple[int, int],
    width: int,
    rate: float,
    riding: float,
) -> None:
    """Label each option as a new stop, reached from the beam or from the start."""
    terms = instance.terms
    pace = instance.drives.pace
    event = instance.options[span[0]].event
    weight = time_weight(instance, event)
    dwell = terms.stop_s + instance.requests[event >> 1].boarding
    for index in range(width if position else 1):
        parent = -1
        place = instance.vehicles[vehicle].start
        left = instance.vehicles[vehicle].start_s
        spent = 0.0
        if position:
            parent = chooser.beam[index]
            place = instance.options[parent].place
            left = chooser.labels[parent].time
            spent = chooser.labels[parent].cost
        for number in range(*span):
            option = instance.options[number]
            label = chooser.labels[number]
            drive_s = drive(instance.drives, FROM, place, option.place)
            leg = driven(pace, left, drive_s)
            earliest = left + leg + dwell
            time = max(earliest, option.release)
            if position == 0:
                set_out_s, leg = first_leg(terms, pace, left, time - dwell, drive_s)
                spent = -terms.duty * set_out_s
            cost = spent + terms.driving * leg + riding * (leg + dwell) + weight * time + option.walk_cost
            if cost + rate * time < label.rank and time <= option.deadline + TOLERANCE_S:
                label.cost = cost
                label.time = time
                label.rank = cost + rate * time
                label.parent = parent
                label.opened = position
                label.earliest = earliest
                label.weight = weight if position else weight - terms.duty
                label.deadline = option.deadline


@inline_kernel
def _stay(
    instance: Instance,
    visits: np.ndarray,
    chooser: Chooser,
    position: int,
    span: tuple[int, int],
    before: tuple[int, int],
    rate: float,
) -> None:
    """Label each option as sharing the stop of the visit before."""
    event = instance.options[span[0]].event
    weight = time_weight(instance, event)
    boarding = instance.requests[event >> 1].boarding
    parent = before[0]
    for number in range(*span):
        option = instance.options[number]
        label = chooser.labels[number]
        while parent + 1 < before[1] and instance.options[parent].place < option.place:
            parent += 1
        last = chooser.labels[parent]
        if instance.options[parent].place != option.place or last.cost == np.inf:
            continue
        time = max(last.time, last.earliest + boarding, option.release)
        deadline = min(last.deadline, option.deadline)
        cost = last.cost + last.weight * (time - last.time) + weight * time + option.walk_cost
        allowed = time <= deadline + TOLERANCE_S
        # A rider cannot get on and off at one stop.
        for visit in visits[last.opened : position]:
            allowed &= instance.options[visit.option].event != event ^ 1
        if allowed and cost + rate * time <= label.rank:
            label.cost = cost
            label.time = time
            label.rank = cost + rate * time
            label.parent = parent
            label.opened = last.opened
            label.earliest = last.earliest + boarding
            label.weight = last.weight + weight
            label.deadline = deadline


@inline_kernel
def _pass_on(
    instance: Instance, chooser: Chooser, after: np.record, must_reach: bool, span: tuple[int, int], rate: float
) -> int:
    """Sort the best labels into the beam, judged with the drive to where the next visit now is."""
    width = 0
    room = len(chooser.beam) - 1
    for number in range(*span):
        label = chooser.labels[number]
        if label.cost == np.inf:
            continue
        leg = drive(instance.drives, TO, after.place, instance.options[number].place) if after.place >= 0 else 0.0
        leg = driven(instance.drives.pace, label.time, leg)
        label.rank += (rate + instance.terms.driving) * leg
        if must_reach and label.time + leg + after.dwell > after.depart + after.slack + TOLERANCE_S:
            label.rank = np.inf
        elif width < room or label.rank < chooser.labels[chooser.beam[room - 1]].rank:
            width = min(width + 1, room)
            at = width - 1
            while at and label.rank < chooser.labels[chooser.beam[at - 1]].rank:
                chooser.beam[at] = chooser.beam[at - 1]
                at -= 1
            chooser.beam[at] = number
    return width
