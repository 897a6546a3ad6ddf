"""The service's seconds, as times in the zone of its map."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from streetroute.io.times.time_cells import DAY_S
from streetroute.model.trips import TRIP_TIMES

# The keys of offers, stops and events that hold a time, and not a duration.
_TIMES = {*TRIP_TIMES, "t", "ready_s", "pickup_s", "arrival_s", "expires_s", "arrive_s", "depart_s"}


@dataclass
class WallClock:
    """`zero` is the Unix time of second 0. Local seconds count from 1970 as the zone's clocks read."""

    zero: float
    zone: ZoneInfo
    unix_time: Callable[[], float] = time.time

    @property
    def start(self) -> str:
        """Second 0, as the setting `start` has it."""
        return self.moment(0).isoformat()

    def today(self) -> date:
        return self.moment(self.now()).date()

    def now(self) -> float:
        return self.unix_time() - self.zero

    def moment(self, seconds: float) -> datetime:
        return datetime.fromtimestamp(self.zero + seconds, self.zone)

    def seconds(self, moment: datetime) -> float:
        return moment.timestamp() - self.zero

    def text(self, seconds: float) -> str:
        return self.moment(seconds).isoformat(timespec="milliseconds")

    def with_texts(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """A copy in which the times are ISO 8601 text."""
        return {key: self.text(at) if key in _TIMES and at is not None else at for key, at in fields.items()}

    def to_local(self, seconds: float) -> float:
        return self.moment(seconds).replace(tzinfo=UTC).timestamp()

    def from_local(self, local_s: float) -> float:
        return self.seconds(datetime.fromtimestamp(local_s, UTC).replace(tzinfo=self.zone))

    def day_number(self, seconds: float) -> int:
        return int(self.to_local(seconds) // DAY_S)

    def span_of(self, day: date) -> tuple[float, float]:
        midnight = datetime(day.year, day.month, day.day, tzinfo=self.zone)
        # The last day that Python knows has no next one.
        return self.seconds(midnight), self.seconds(midnight.replace(hour=23, minute=59, second=59)) + 1
