"""The cheapest timetable under a pace, for exhaustive search. It shares no code with the product.

A drive's time is linear in its departure between corners, where its start or its end meets a change of pace. An
integer programme picks a piece for each leg, so every way of waiting for better traffic is tried.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

FAR_S = 20_000.0


def arrive(pace, depart, drive):
    """By the distance that a shuttle which never stops has covered at each time. A negative drive goes back."""
    times = np.array([-1e6, *(step.from_s for step in pace[1:]), 1e6])
    covered = np.append(0, np.cumsum(np.diff(times) / [step.factor for step in pace]))
    return np.interp(np.interp(depart, times, covered) + drive, covered, times)


@dataclass
class Timetable:
    """Leg k runs from time k to time k + 1, with its dwell. A gap (a, b, g) says that time[b] >= time[a] + g."""

    pace: list
    legs: list
    dwells: list
    low: list
    high: list
    gaps: list

    def cheapest(self, price, driving, to_beat):
        """The least of price . times + driving x real seconds; or, if that cannot be below `to_beat`, infinity."""
        times = [self.low[0]]
        for leg, dwell, low in zip(self.legs, self.dwells, self.low[1:], strict=True):
            times.append(max(low, float(arrive(self.pace, times[-1], leg)) + dwell))
        if any(time > high + 1e-6 for time, high in zip(times, self.high, strict=True)):
            return math.inf
        if min(price) >= 0 and not driving and all(times[b] >= times[a] + gap for a, b, gap in self.gaps):
            return float(np.dot(price, times))
        least = np.array(self.legs) * min(step.factor for step in self.pace)
        busy = np.append(0, np.cumsum(least + self.dwells))
        if any(busy[a] - busy[b] > 1e-6 - gap for a, b, gap in self.gaps):
            return math.inf
        if self._at_least(price, times, busy) + driving * least.sum() >= to_beat:
            return math.inf
        return self._solve(price, driving, times)

    @staticmethod
    def _at_least(price, times, busy):
        """Pair each negative price with later positive ones, which the least driving and dwelling keep apart."""
        cost, owed = 0.0, []
        for k, left in enumerate(price):
            while left > 0 and owed:
                a, debt = owed.pop()
                cost, left = cost + min(debt, left) * (busy[k] - busy[a]), left - debt
                owed += [(a, -left)] if left < 0 else []
                left = max(left, 0)
            owed += [(k, -left)] if left < 0 else []
            cost += max(left, 0) * times[k]
        return cost

    def _solve(self, price, driving, earliest):
        count, pieces = len(price), []
        changes = np.array([step.from_s for step in self.pace], float)
        for k, leg in enumerate(self.legs):
            corners = np.concatenate([changes, arrive(self.pace, changes, -leg)])
            corners = [earliest[k], *np.unique(corners[corners > earliest[k] + 1e-6]), FAR_S]
            for a, b in itertools.pairwise(corners):
                at_a, at_b = (arrive(self.pace, time, leg) - time for time in (a, b))
                pieces.append((k, a, b - a, at_a, (at_b - at_a) / (b - a)))
        # The unknowns are the times, then for each piece whether it is taken and how far into it the leg begins.
        size = count + 2 * len(pieces)
        taken, begins, drives = (np.zeros((count - 1, size)) for _ in range(3))
        inside, unit = np.zeros((len(pieces), size)), np.eye(size)
        for number, (k, a, length, seconds, slope) in enumerate(pieces):
            pair = slice(count + 2 * number, count + 2 * number + 2)
            taken[k, pair], begins[k, pair], drives[k, pair] = (1, 0), (a, 1), (seconds, slope)
            inside[number, pair] = (-length, 1)
        rows = [
            LinearConstraint(taken, 1, 1),
            LinearConstraint(inside, ub=0),
            LinearConstraint(begins - unit[: count - 1], 0, 0),
            LinearConstraint(unit[1:count] - unit[: count - 1] - drives, lb=self.dwells),
            *(LinearConstraint(unit[b] - unit[a], lb=gap) for a, b, gap in self.gaps),
        ]
        answer = milp(
            np.array(price) @ unit[:count] + driving * drives.sum(axis=0),
            constraints=rows,
            integrality=[0] * count + [1, 0] * len(pieces),
            bounds=Bounds([*earliest, *[0] * (size - count)], [*self.high, *[np.inf] * (size - count)]),
            options={"mip_rel_gap": 1e-9},
        )
        return answer.fun if answer.success else math.inf
