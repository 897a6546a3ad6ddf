"""Check the fleet that a program hands to the dispatcher."""

import itertools
from collections.abc import Sequence

from streetroute.demand.shifts import shifts_of
from streetroute.model.constraints import validated
from streetroute.model.errors import InputError
from streetroute.model.trips import Point, Shuttle


def check_fleet(shuttles: Sequence[Shuttle], depot: Point | None) -> None:
    if not shuttles:
        raise InputError("a fleet needs at least one shuttle")
    for shuttle in shuttles:
        validated(shuttle, f"shuttle {shuttle.id!r}")
    for name, rows in shifts_of(shuttles).items():
        if shuttles[rows[0]].start is None and depot is None:
            raise InputError(f"shuttle {name!r} has no start, and no depot is set")
        for shift, later in itertools.pairwise(shuttles[row] for row in rows):
            if shift.end_s is None or later.start_s is None or later.start_s < shift.end_s:
                raise InputError(f"shuttle {name!r} is listed twice for one time: its shifts must not overlap")
