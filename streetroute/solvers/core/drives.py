"""Drive times as kernels read them: a table for a district, hub labels for a large city."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel, record_type
from streetroute.model.drive_times import LABEL_PART, MAX_TABLE_PLACES, DriveTimes, Hubs
from streetroute.model.errors import SolverError
from streetroute.model.pace import Pace
from streetroute.solvers.core.traffic_factor import pace_steps

FROM, TO = 0, 1
_TABLE_PLACES = 7_000
_NEAR_BYTES = 1 << 28
# The table is transposed in blocks of so many rows, which stay in the processor's cache.
_ROWS_AT_ONCE = 128
# Places in one window share most parts of their labels, so the result for each part is kept in a small cache of notes.
_NOTE = record_type([("first", "u4"), ("last", "u4"), ("seconds", "f4")])
_NOTES = 64
# The sides 0 and 1 are a rider's two windows, and this one is the fixed end of `drive`.
_ONE_PLACE = 2


class Drives(NamedTuple):
    """The drive times before traffic, as a table or as hub labels, with one thread's scratch.

    Attributes:
        table: `table[FROM, a, b]` and `table[TO, b, a]` are both the drive from a to b, so that a scan with one end
            fixed reads one row. It is empty if there are hub labels.
        first, parts, hub, seconds: The hub labels, as `Hubs` describes them.
        spread: `spread[side, way]` has the time to or from each hub, for the labels of the window or place in hand.
        spread_place: The place whose label is spread, for each way.
        near: `near[slot, side, way]` is like a row of the table, for a whole window: the least drive from or to any
            of its places.
        near_rider: The rider whose windows each slot holds.
        notes: The cache of label parts for each of `spread`.
        pace: The traffic, as traffic_factor.py describes it.
    """

    table: np.ndarray
    first: np.ndarray
    parts: np.ndarray
    hub: np.ndarray
    seconds: np.ndarray
    spread: np.ndarray
    spread_place: np.ndarray
    near: np.ndarray
    near_rider: np.ndarray
    notes: np.ndarray
    pace: np.ndarray


def needs_hubs(places: int) -> bool:
    return places > _TABLE_PLACES


def load_drives(source: DriveTimes, places: np.ndarray, pace: Sequence[Pace] = ()) -> Drives:
    """The drives between `places`, which kernels know by their position in that array."""
    hubs = source.hubs(places) if needs_hubs(len(places)) else None
    if hubs is not None:
        table = np.zeros((2, 0, 0), np.float32)
    elif len(places) > MAX_TABLE_PLACES:
        raise SolverError(f"the windows hold {len(places):,} places; a table takes {MAX_TABLE_PLACES:,} at most")
    else:
        table = np.empty((2, len(places), len(places)), np.float32)
        table[FROM] = source.table(places, places)
        for top in range(0, len(places), _ROWS_AT_ONCE):
            table[TO, :, top : top + _ROWS_AT_ONCE] = table[FROM, top : top + _ROWS_AT_ONCE].T
        hubs = Hubs(
            np.zeros((2, 0), np.int32), np.zeros(0, LABEL_PART), np.zeros(0, np.int32), np.zeros(0, np.float32), 0
        )
    first, parts, hub, seconds, hub_count = hubs
    spread = np.empty((3, 2, hub_count), np.float32)
    unset = np.zeros(0, int)
    return with_scratch(
        Drives(table, first, parts, hub, seconds, spread, unset, spread, unset, unset, pace_steps(pace)), 1
    )


def with_scratch(drives: Drives, riders: int) -> Drives:
    """The same drives for another thread, with room to remember the windows of up to `riders` riders."""
    places = drives.table.shape[1]
    slots = max(1, min(riders, _NEAR_BYTES // (16 * places))) if places else 1
    return drives._replace(
        spread=np.empty_like(drives.spread),
        spread_place=np.full(2, -1),
        near=np.empty((slots, 2, 2, places), np.float32),
        near_rider=np.full(slots, -1),
        notes=np.zeros((3, 2, _NOTES), _NOTE),
        pace=drives.pace.copy(),
    )


@inline_kernel
def drive(drives: Drives, way: int, fixed: int, other: int) -> float:
    """Seconds FROM `fixed` to `other`, or TO it from `other`. Quickest while `fixed` stays the same."""
    if drives.table.shape[1]:
        return np.float64(drives.table[way, fixed, other])
    return _drive_by_hubs(drives, way, fixed, other)


@inline_kernel
def near(drives: Drives, slot: int, side: int, way: int, other: int) -> float:
    """The least drive FROM or TO a window of the rider in `slot`; see `focus`."""
    if drives.table.shape[1]:
        return np.float64(drives.near[slot, side, way, other])
    return _near_by_hubs(drives, side, way, other)


@lean_kernel
def focus(drives: Drives, events: np.ndarray, options: np.ndarray, rider: int) -> int:
    """Make `near` answer for a rider's two windows, and return the slot to ask it for."""
    slot = rider % len(drives.near_rider)
    before = drives.near_rider[slot]
    if before == rider:
        return slot
    for side in range(2):
        event = events[2 * rider + side]
        window = options[event.first : event.last]
        for way in range(2):
            if drives.table.shape[1]:
                least = drives.near[slot, side, way]
                least[:] = np.inf
                for option in window:
                    row = drives.table[way, option.place]
                    for other in range(len(row)):
                        least[other] = row[other] if row[other] < least[other] else least[other]
                continue
            if before < 0:
                drives.spread[side, way] = np.inf
            else:
                old = events[2 * before + side]
                _spread_all(drives, side, way, options[old.first : old.last], True)
            _spread_all(drives, side, way, window, False)
    drives.near_rider[slot] = rider
    return slot


def drive_table(drives: Drives, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """A contiguous table of some places. A destination of -1, a route's open end, costs nothing."""
    table = np.zeros((len(origins), len(destinations)), np.float32)
    _fill_table(drives, origins, destinations, table)
    return table


@lean_kernel
def _fill_table(drives: Drives, origins: np.ndarray, destinations: np.ndarray, table: np.ndarray) -> None:
    for row, origin in enumerate(origins):
        for column, destination in enumerate(destinations):
            if destination >= 0:
                table[row, column] = drive(drives, FROM, origin, destination)


@lean_kernel
def _drive_by_hubs(drives: Drives, way: int, fixed: int, other: int) -> float:
    if drives.spread_place[way] != fixed:
        _forget(drives, _ONE_PLACE, way)
        if drives.spread_place[way] >= 0:
            _spread(drives, _ONE_PLACE, way, drives.spread_place[way], True)
        else:
            drives.spread[_ONE_PLACE, way] = np.inf
        _forget(drives, _ONE_PLACE, way)
        _spread(drives, _ONE_PLACE, way, fixed, False)
        _forget(drives, _ONE_PLACE, way)
        drives.spread_place[way] = fixed
    return _near_by_hubs(drives, _ONE_PLACE, way, other)


@lean_kernel
def _near_by_hubs(drives: Drives, side: int, way: int, place: int) -> float:
    """The least sum over the hubs that a place's label shares with those that are spread."""
    spread = drives.spread[side, way]
    hub = drives.hub
    seconds = drives.seconds
    best = np.inf
    for part in drives.parts[drives.first[1 - way, place] : drives.first[1 - way, place + 1]]:
        note = drives.notes[side, way, part.last % _NOTES]
        if note.last != part.last or note.first != part.first or not part.last:
            # Floats of one sign order as their bits do, and an integer minimum needs no chain of comparisons.
            least = np.float32(np.inf).view(np.int32)
            for entry in range(np.uint64(part.first), np.uint64(part.last)):
                least = min(least, np.float32(spread[np.uint32(hub[entry])] + seconds[entry]).view(np.int32))
            note.first = part.first
            note.last = part.last
            note.seconds = np.int32(least).view(np.float32)
        best = min(best, np.float64(note.seconds + part.later_s))
    return best


@inline_kernel
def _spread_all(drives: Drives, side: int, way: int, options: np.ndarray, wipes: bool) -> None:
    _forget(drives, side, way)
    for option in options:
        _spread(drives, side, way, option.place, wipes)
    _forget(drives, side, way)


@lean_kernel
def _spread(drives: Drives, side: int, way: int, place: int, wipes: bool) -> None:
    """Lower the hubs of a place's label to its times, or wipe them. The notes tell which parts are done."""
    spread = drives.spread[side, way]
    hub = drives.hub
    seconds = drives.seconds
    for part in drives.parts[drives.first[way, place] : drives.first[way, place + 1]]:
        note = drives.notes[side, way, part.last % _NOTES]
        later_s = part.later_s
        if note.last == part.last and note.first == part.first and (wipes or note.seconds <= later_s):
            continue
        note.first = part.first
        note.last = part.last
        note.seconds = later_s
        for entry in range(np.uint64(part.first), np.uint64(part.last)):
            at = np.uint32(hub[entry])
            spread[at] = np.float32(np.inf) if wipes else min(spread[at], seconds[entry] + later_s)


@lean_kernel
def _forget(drives: Drives, side: int, way: int) -> None:
    for note in drives.notes[side, way]:
        note.last = 0
