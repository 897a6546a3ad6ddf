"""Simulated drivers, who take longer or less long than the map says, and report to a Dispatcher as real ones would."""

import bisect
import heapq
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from streetroute.live.dispatcher import Dispatcher
from streetroute.live.itineraries import Way
from streetroute.settings import Settings

# A driver reports at the first node after this long, and on reaching a stop.
_REPORT_S = 60.0
_ROUNDING_S = 1e-6


@dataclass
class _Driver:
    """`points` are the nodes up to the next report, each with the time at which it will really be reached.

    `factor` is the present drive's real time over the time that the dispatcher plans for it.
    """

    rng: np.random.Generator
    points: list[tuple[float, float]]
    times: list[float] = field(default_factory=lambda: [0.0])
    wakes_s: float = math.inf
    factor: float = 1.0


class Drivers:
    """`shows_up` tells whether a rider is at the stop."""

    def __init__(self, dispatcher: Dispatcher, settings: Settings, shows_up: Callable[[str], bool]) -> None:
        self._dispatcher, self._settings, self._shows_up = dispatcher, settings, shows_up
        self._drivers: dict[str, _Driver] = {}
        self._alarms: list[tuple[float, str]] = []
        for shuttle in dispatcher.shuttles():
            rng = np.random.default_rng([settings.seed, 2, zlib.crc32(shuttle.encode())])
            self._drivers[shuttle] = driver = _Driver(rng, [dispatcher.position(shuttle)])
            self._draw_factor(driver)
            dispatcher.report_position(shuttle, driver.points[0])
        dispatcher.redirected()

    def drive_until(self, to_s: float) -> None:
        while True:
            for shuttle in self._dispatcher.redirected():
                self._redirect(shuttle)
            if not self._alarms or self._alarms[0][0] > to_s:
                return
            wakes_s, shuttle = heapq.heappop(self._alarms)
            if wakes_s == self._drivers[shuttle].wakes_s:
                self._dispatcher.advance(max(wakes_s, self._dispatcher.now))
                self._go_on(shuttle)

    def _redirect(self, shuttle: str) -> None:
        """A driver looks at new instructions at the next node."""
        driver, now = self._drivers[shuttle], self._dispatcher.now
        if len(driver.points) == 1:
            self._wake(shuttle, now)
            return
        node = min(bisect.bisect_left(driver.times, now), len(driver.times) - 1)
        self._drive_to(shuttle, node)

    def _go_on(self, shuttle: str) -> None:
        dispatcher, driver, now = self._dispatcher, self._drivers[shuttle], self._dispatcher.now
        driver.points, driver.times, driver.wakes_s = driver.points[-1:], [now], math.inf
        dispatcher.report_position(shuttle, driver.points[0])
        way = dispatcher.way(shuttle)
        while len(way.points) == 1 and self._leaves(shuttle, way):
            self._draw_factor(driver)
            way = dispatcher.way(shuttle)
        others = [other for other in dispatcher.redirected() if other != shuttle]
        if way.times[0] > now + _ROUNDING_S:
            self._wake(shuttle, float(way.times[0]))
        elif len(way.points) > 1:
            driver.points = list(map(tuple, way.points.tolist()))
            driver.times = (now + (way.times - way.times[0]) * driver.factor).tolist()
            self._drive_to(shuttle, min(bisect.bisect_left(driver.times, now + _REPORT_S), len(driver.times) - 1))
        elif way.stop is not None:
            self._wake(shuttle, max(way.stop.depart_s, now + _ROUNDING_S))
        for other in others:
            self._redirect(other)

    def _leaves(self, shuttle: str, way: Way) -> bool:
        """End the stop at which the shuttle stands, if it is time."""
        dispatcher, stop = self._dispatcher, way.stop
        if stop is None or stop.depart_s > dispatcher.now + _ROUNDING_S or not (stop.pickups or stop.dropoffs):
            return False
        if absent := [rider for rider in stop.pickups if not self._shows_up(rider)]:
            dispatcher.no_show(absent[0])
        else:
            dispatcher.stop_done(shuttle, stop.place)
        return True

    def _drive_to(self, shuttle: str, node: int) -> None:
        """A point that is passed twice would be taken for the first pass, so the report comes from another."""
        driver = self._drivers[shuttle]
        points, now = driver.points, self._dispatcher.now
        nodes = (*range(node, 0, -1), *range(node + 1, len(points)))
        unique = (each for each in nodes if driver.times[each] >= now and points.index(points[each]) == each)
        node = next(unique, len(points) - 1) if node else 0
        del points[node + 1 :], driver.times[node + 1 :]
        self._wake(shuttle, driver.times[-1])

    def _wake(self, shuttle: str, time: float) -> None:
        if time != self._drivers[shuttle].wakes_s:
            self._drivers[shuttle].wakes_s = time
            heapq.heappush(self._alarms, (time, shuttle))

    def _draw_factor(self, driver: _Driver) -> None:
        driver.factor = math.exp(self._settings.drive_noise * driver.rng.standard_normal()) / (
            1 + self._settings.buffer
        )
