"""Draw trips that a fleet could serve, from the counts between groups of sites: zones, or the cells of a model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streetroute.demand.generate.generator_settings import USUAL_LEAST_M, GeneratorSettings
from streetroute.demand.sites import Lottery
from streetroute.demand.trips.snap_trips import TripCheck
from streetroute.io.zone_tables import percent
from streetroute.model.errors import InputError, warn
from streetroute.streets.geometry import distance_m
from streetroute.streets.road_network import RoadNetwork

_DRAWS_IN_A_PAIR = 40


@dataclass(frozen=True)
class TripSampler:
    """A rider keeps a pair of groups while its ends are drawn again, so that refused trips bend no proportions.

    Attributes:
        lotteries: The sites of each group, for the start of a trip and for its end.
        pairs: The numbers of two groups for each of the `counts`.
        source: The file of flows that the counts are from, if they are.
    """

    lotteries: tuple[Lottery, Lottery]
    pairs: np.ndarray
    counts: np.ndarray
    settings: GeneratorSettings
    rng: np.random.Generator
    source: Path | None = None

    def for_riders(self, network: RoadNetwork, wheelchair: np.ndarray) -> np.ndarray:
        """Trips are drawn as if all could walk, so that wheelchairs move only those that they cannot make."""
        ends, pairs = self._draw(len(wheelchair), TripCheck(network, wheelchair=False))
        step_free = TripCheck(network, wheelchair=True)
        rows = np.flatnonzero(wheelchair)
        rows = rows[~step_free.usable(ends[rows])]
        ends[rows], found = self._within(pairs[rows], step_free)
        rows = rows[~found]
        ends[rows], _ = self._draw(len(rows), step_free, " for a wheelchair")
        return ends

    def _draw(self, count: int, check: TripCheck, rider: str = "") -> tuple[np.ndarray, np.ndarray]:
        """The ends and the pairs of so many usable trips."""
        ends = np.zeros((0, 2, 2))
        pairs = self.pairs[:0]
        # Enough to tell what share of the flows is left out, but not many more: checking is the slow part.
        spare = 1_000 if self.source else 100
        while len(ends) < count:
            drawn = self.rng.choice(self.pairs, count - len(ends) + spare, p=self.counts / self.counts.sum())
            trips, found = self._within(drawn, check)
            if not found.any():
                raise InputError(
                    f"no trip here can be served{rider}: {'the hub' if self.settings.hub else 'an end'} has no stop "
                    f"within a walk, both ends share one, or this map has too few trips of {self.settings.lengths}"
                )
            if self.source and not (rider or len(ends) or found.all()):
                warn(
                    f"{self.source}: {percent(1 - found.mean())} of the count is left out, as its trips are too short "
                    "or too long, or have no stop"
                )
            ends = np.vstack([ends, trips[found]])
            pairs = np.vstack([pairs, drawn[found]])
        return ends[:count], pairs[:count]

    def _within(self, pairs: np.ndarray, check: TripCheck) -> tuple[np.ndarray, np.ndarray]:
        """A trip for each of some pairs, and whether a usable one was found."""
        ends = np.zeros((len(pairs), 2, 2))
        found = np.zeros(len(pairs), bool)
        left = np.arange(len(pairs))
        for attempt in range(_DRAWS_IN_A_PAIR):
            if not len(left):
                break
            for end, lottery in enumerate(self.lotteries):
                groups = pairs[left, end]
                # Few of a large zone's sites may have a stop. Those of a small cell are checked only with their trips.
                ends[left, end] = (
                    lottery.draw_usable(groups, self.rng, check) if self.source else lottery.draw(groups, self.rng)
                )
            left = left[np.isfinite(ends[left]).all(axis=(1, 2))]
            # Flows need have no shortest trip, but one that is too long to walk is still preferred.
            preferred_m = USUAL_LEAST_M if self.source and attempt < _DRAWS_IN_A_PAIR / 2 else 0
            least_m = self.settings.min_distance or preferred_m
            metres = distance_m(ends[left, 0], ends[left, 1])
            fits = left[(metres >= least_m) & (metres <= self.settings.max_distance)]
            found[fits] = check.usable(ends[fits])
            left = left[~found[left]]
        return ends, found
