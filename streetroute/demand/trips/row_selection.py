"""The rules that choose among a table's rows, whether it is held whole or streams by."""

import dataclasses
import hashlib
import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from streetroute.io.times.clock import Clock
from streetroute.maps.network import Network
from streetroute.model.errors import InputError
from streetroute.model.trips import Trip
from streetroute.settings import Settings

MAX_RIDERS = 200_000


@dataclasses.dataclass(frozen=True)
class Span:
    """The time from --since and before --until. A row without any time counts as lying at `untimed_s`."""

    since_s: float
    until_s: float
    untimed_s: float = dataclasses.field(compare=False)

    def holds(self, times: np.ndarray) -> np.ndarray:
        """Whether the earliest of each row of times lies in it."""
        earliest = np.nan_to_num(np.fmin.reduce(times, axis=1), nan=self.untimed_s)
        return (earliest >= self.since_s) & (earliest < self.until_s)


def span_of(clock: Clock, settings: Settings) -> Span:
    """`clock` spans the requests that lie on the map."""
    since, until = clock.span(settings.since, settings.until, "--since", "--until")
    return Span(-math.inf if since is None else since, math.inf if until is None else until, clock.earliest)


def run_clock(clock: Clock, network: Network, settings: Settings) -> Clock:
    """With traffic, --start ties plain seconds to the time of day, and times of day to a date."""
    by_the_hour = settings.traffic is not None or network.traffic is not None
    return clock.anchored(settings.start) if by_the_hour and settings.start is not None else clock


def shuffled(trips: Mapping[int, Trip], seed: int) -> list[int]:
    """Each trip draws its lot from its own values, so that adding or removing a row changes no other's."""
    seen, lots = Counter[str](), {}
    for index, trip in trips.items():
        values = f"{seed} {trip.origin} {trip.destination} {trip.seats}"
        seen[values] += 1
        lots[index] = hashlib.blake2b(f"{values} {seen[values]}".encode(), digest_size=8).digest()
    return sorted(lots, key=lots.__getitem__)


def empty_span(source: str, clock: Clock) -> InputError:
    return InputError(
        f"{source}: no request lies in the time span; those on the map run "
        f"from {clock.show(clock.earliest)} to {clock.show(clock.latest)}"
    )


def too_many_riders(source: str, count: str, limit: int) -> InputError:
    return InputError(
        f"{source}: {count} rows lie on the map, over the limit of {limit:,} for one run; "
        "use --since, --until or --sample"
    )


def reasons_counted(counts: Counter) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.most_common())
