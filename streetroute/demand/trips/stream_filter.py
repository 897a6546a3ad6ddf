"""Cut a request table that is too large to hold down to a small one that gives the same riders and the same errors.

That takes the rows that a run may use, the first few that are rejected for each reason, and the earliest and latest
requests on the map, beside which a time such as `--since 08:00` is placed. The other rows are only counted.
"""

import dataclasses
import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from streetroute.demand.trips import row_selection
from streetroute.demand.trips.row_selection import (
    CANDIDATE,
    FAULTY,
    REJECTIONS,
    Sampler,
    Span,
    hashes_of,
    judge_ends,
    run_clock,
    span_of,
    too_many_riders,
)
from streetroute.io.files import MAX_FILE_BYTES, too_large
from streetroute.io.tables.cells import from_numpy, take, to_numpy
from streetroute.io.tables.header import Block
from streetroute.io.tables.stream import COUNT, TableStream
from streetroute.io.tables.table import WARNED_ROWS, Table
from streetroute.io.times.clock import AmbiguousDateError, Clock
from streetroute.io.times.one_clock import date_order_of
from streetroute.io.trip_tables import DATES, TIMES, EndsReader, TripColumns
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import near_map
from streetroute.model.plan import Reason
from streetroute.model.progress import Progress
from streetroute.model.settings import Settings

BATCH_ROWS = 100_000
# Further columns of a block. The last two are the row's earliest and latest time, if it lies on the map.
_VERDICT, _HASH, _EARLIEST, _LATEST = "#verdict", "#hash", "#earliest", "#latest"


# The rows that are kept, the counts of the others, and the hashes of the kept ones for the sampler.
Filtered = tuple[TripColumns, Mapping[Reason, int], np.ndarray]


@dataclasses.dataclass(frozen=True)
class RowFilter:
    """`read_ends` need only tell which rows are off the map or, if there is an `area`, outside that."""

    stream: TableStream
    network: Network
    area: Any
    settings: Settings
    read_ends: EndsReader
    progress: Progress

    def run(self, blocks: Iterable[Block]) -> Filtered:
        """One pass, unless later rows show the order of the dates, or the day that a time such as 08:00 lies on."""
        with warnings.catch_warnings(record=True) as caught:
            try:
                kept = self._scan(blocks, self.settings.date_order)
            except AmbiguousDateError:
                if (order := self._date_order()) is None:
                    raise
                kept = self._scan(self.stream.blocks(), order)
        # Every batch gives the same warnings.
        for message in {str(warning.message): warning.message for warning in caught}.values():
            warnings.warn(message, stacklevel=2)
        return kept

    def _scan(self, blocks: Iterable[Block], date_order: str | None, known_span: Span | None = None) -> Filtered:
        """The first batch settles how times are read and, if it is not known, suggests the span."""
        span = known_span
        settings = self.settings.model_copy(update={"date_order": date_order})
        sampler = Sampler(settings.seed)
        clock: Clock | None = None
        kept: list[Block] = []
        counts = np.zeros(CANDIDATE + 1, int)
        for table in self._batches(blocks):
            columns = TripColumns(table, settings, self.read_ends, clock)
            clock = columns.clock if table.sound.any() else clock
            span = span or self._span(columns)
            block = self._judged(columns, span, sampler)
            counts += np.bincount(to_numpy(block[_VERDICT]), minlength=len(counts))
            kept = [self._thinned(pa.concat_tables([*kept, block]), sampler)]
            if kept[0].nbytes > MAX_FILE_BYTES:
                raise too_large(self.stream.source)
            # With --since or --until, the span may yet prove to be another.
            if self._is_crowded(counts) and settings.since is None and settings.until is None:
                break
        columns = TripColumns(Table(self.stream, kept), settings, self.read_ends, clock)
        if not known_span and span != self._span(columns):
            return self._scan(self.stream.blocks(), columns.clock.date_order, self._span(columns))
        if self._is_crowded(counts):
            raise too_many_riders(self.stream.source, counts[CANDIDATE])
        counts -= np.bincount(to_numpy(kept[0][_VERDICT]), minlength=len(counts))
        unlisted = dict(zip(REJECTIONS, counts.tolist(), strict=False))
        unlisted["not_selected"] += counts.item(CANDIDATE)
        return columns, {reason: count for reason, count in unlisted.items() if count}, to_numpy(kept[0][_HASH])

    def _is_crowded(self, counts: np.ndarray) -> bool:
        return not self.settings.sample and counts[CANDIDATE] > row_selection.MAX_RIDERS

    def _span(self, columns: TripColumns) -> Span:
        on_map = columns.table.sound & near_map(self.network, columns.ends).all(axis=1)
        return span_of(run_clock(columns.clock, columns.seconds[on_map], self.network, self.settings), self.settings)

    def _judged(self, columns: TripColumns, span: Span, sampler: Sampler) -> Block:
        """A batch with the further columns."""
        sound = columns.table.sound
        near = near_map(self.network, columns.ends)
        verdicts = judge_ends(columns.ends, near, span.holds(columns.seconds), self.area).min(axis=1)
        verdicts[~sound] = FAULTY
        hashes = np.zeros(len(verdicts), np.uint64)
        if self.settings.sample:
            hashes[verdicts == CANDIDATE] = sampler.told_apart(hashes_of(columns.ends[verdicts == CANDIDATE]))
        on_map = sound & near.all(axis=1)
        earliest = np.where(on_map, np.fmin.reduce(columns.seconds, axis=1, initial=np.inf), np.inf)
        latest = np.where(on_map, np.fmax.reduce(columns.seconds, axis=1, initial=-np.inf), -np.inf)
        block = columns.table.block
        for name, values in {_VERDICT: verdicts, _HASH: hashes, _EARLIEST: earliest, _LATEST: latest}.items():
            block = block.append_column(name, from_numpy(values))
        return block

    def _thinned(self, block: Block, sampler: Sampler) -> Block:
        """The rows that are still needed, in their order."""
        verdicts = to_numpy(block[_VERDICT])
        candidates = np.flatnonzero(verdicts == CANDIDATE)
        room = row_selection.MAX_RIDERS
        if self.settings.sample:
            candidates = candidates[sampler.order(to_numpy(block[_HASH])[candidates])]
            # Many of the rows that are drawn may prove unusable.
            room = min(10 * self.settings.sample + 5_000, 2 * room)
        examples = (np.flatnonzero(verdicts == verdict)[:WARNED_ROWS] for verdict in range(CANDIDATE))
        extremes = [to_numpy(block[_EARLIEST]).argmin(), to_numpy(block[_LATEST]).argmax()]
        return take(block, np.unique(np.concatenate([candidates[:room], *examples, extremes])))

    def _date_order(self) -> str | None:
        for table in self._batches(self.stream.blocks()):
            with suppress(AmbiguousDateError):
                if order := date_order_of(table, (*TIMES, *DATES)):
                    return order
        return None

    def _batches(self, blocks: Iterable[Block]) -> Iterator[Table]:
        numbered = itertools.groupby(filter(len, blocks), lambda block: block[COUNT][0].as_py() // BATCH_ROWS)
        for number, batch in numbered:
            self.progress(f"Reading the requests: {number * BATCH_ROWS:,} rows")
            yield Table(self.stream, batch)
