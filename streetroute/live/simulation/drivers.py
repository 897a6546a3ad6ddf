"""Simulated drivers, who take longer or less long than the map says, and report to a Dispatcher as real ones would."""

import bisect
import heapq
import math
import zlib
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from streetroute.live.dispatcher import Dispatcher
from streetroute.model.plan import Stop
from streetroute.model.settings import Settings
from streetroute.model.trips import Point

# A driver reports at the first node after this long, and on reaching a stop.
_REPORT_S = 60.0
_ROUNDING_S = 1e-6


@dataclass
class _Driver:
    """One shuttle's driver.

    Attributes:
        points: The nodes up to the next report, and `times` when each will really be reached.
        wakes_s: When the driver next acts.
        factor: The present drive's real time, over the time that the dispatcher plans for it.
    """

    shuttle: str
    rng: np.random.Generator
    points: list[Point]
    times: list[float]
    wakes_s: float = math.inf
    factor: float = 1.0


class Drivers:
    """The drivers of all shuttles. `absent` has the riders who will not be at their stop."""

    def __init__(self, dispatcher: Dispatcher, settings: Settings, absent: Container[str]) -> None:
        self._dispatcher = dispatcher
        self._settings = settings
        self._absent = absent
        self._drivers: dict[str, _Driver] = {}
        self._alarms: list[tuple[float, str]] = []
        for shuttle in dispatcher.shuttles():
            rng = np.random.default_rng([settings.seed, 2, zlib.crc32(shuttle.encode())])
            self._drivers[shuttle] = driver = _Driver(shuttle, rng, [dispatcher.position(shuttle)], [0.0])
            self._draw_factor(driver)
            dispatcher.report_position(shuttle, driver.points[0])
        dispatcher.redirected()

    def drive_until(self, to_s: float) -> None:
        self._redirect()
        while self._alarms and self._alarms[0][0] <= to_s:
            wakes_s, shuttle = heapq.heappop(self._alarms)
            driver = self._drivers[shuttle]
            if wakes_s == driver.wakes_s:
                self._dispatcher.advance(max(wakes_s, self._dispatcher.now))
                self._go_on(driver)
                self._redirect(but=shuttle)

    def _redirect(self, but: str | None = None) -> None:
        """Drivers who have new instructions look at them at the next node."""
        now = self._dispatcher.now
        for shuttle in self._dispatcher.redirected():
            driver = self._drivers[shuttle]
            if shuttle == but:
                continue
            if len(driver.points) == 1:
                self._wake(driver, now)
            else:
                self._drive_on(driver, now)

    def _go_on(self, driver: _Driver) -> None:
        """Report from the node that has been reached, make any stops there, and set out again or wait."""
        dispatcher, now = self._dispatcher, self._dispatcher.now
        driver.points = driver.points[-1:]
        driver.wakes_s = math.inf
        dispatcher.report_position(driver.shuttle, driver.points[0])
        while len((way := dispatcher.way(driver.shuttle)).points) == 1 and self._leaves(driver.shuttle, way.stop):
            self._draw_factor(driver)
        if way.times[0] > now + _ROUNDING_S:
            self._wake(driver, way.times.item(0))
        elif len(way.points) > 1:
            driver.points = list(map(tuple, way.points.tolist()))
            driver.times = (now + (way.times - way.times[0]) * driver.factor).tolist()
            self._drive_on(driver, now + _REPORT_S)
        elif way.stop:
            self._wake(driver, max(way.stop.depart_s, now + _ROUNDING_S))

    def _leaves(self, shuttle: str, stop: Stop | None) -> bool:
        """End the stop at which the shuttle stands, if it is time."""
        dispatcher = self._dispatcher
        if stop is None or stop.depart_s > dispatcher.now + _ROUNDING_S or not (stop.pickups or stop.dropoffs):
            return False
        if absent := [rider for rider in stop.pickups if rider in self._absent]:
            dispatcher.no_show(absent[0])
        else:
            dispatcher.stop_done(shuttle, stop.place)
        return True

    def _drive_on(self, driver: _Driver, until_s: float) -> None:
        """Drive to the first node that is reached after a time, and report there."""
        points, times, now = driver.points, driver.times, self._dispatcher.now
        if node := min(bisect.bisect_left(times, until_s), len(times) - 1):
            # A point that is passed twice would be taken for the first pass, so the report comes from another.
            nodes = (*range(node, 0, -1), *range(node + 1, len(points)))
            unique = (each for each in nodes if times[each] >= now and points.index(points[each]) == each)
            node = next(unique, len(points) - 1)
        del points[node + 1 :], times[node + 1 :]
        self._wake(driver, times[-1])

    def _wake(self, driver: _Driver, time: float) -> None:
        if time != driver.wakes_s:
            driver.wakes_s = time
            heapq.heappush(self._alarms, (time, driver.shuttle))

    def _draw_factor(self, driver: _Driver) -> None:
        noise = math.exp(self._settings.drive_noise * driver.rng.standard_normal())
        driver.factor = noise / (1 + self._settings.buffer)
