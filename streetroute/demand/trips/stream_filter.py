"""Read a request table that is too large to hold: keep the rows that a run may use, and count the others."""

import dataclasses
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyarrow as pa

from streetroute.demand.trips.row_selection import (
    MAX_RIDERS,
    Span,
    empty_span,
    reasons_counted,
    run_clock,
    span_of,
    too_many_riders,
)
from streetroute.io.files import MAX_FILE_BYTES, too_large
from streetroute.io.shapes import inside
from streetroute.io.tables.header import Block
from streetroute.io.tables.stream import TableStream
from streetroute.io.tables.table import WARNED_ROWS, Table, warn_of_faults
from streetroute.io.times.clock import AmbiguousDateError, Clock
from streetroute.io.times.one_clock import date_order_of
from streetroute.io.trip_tables import DATES, TIMES, EndsReader, TripColumns, TripTable, generated_from
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import in_range, near_map, require_on_map
from streetroute.model.errors import InputError
from streetroute.model.plan import Reason
from streetroute.model.progress import Progress
from streetroute.settings import Settings

BATCH_ROWS = 100_000
_LOT = "#lot"


@dataclasses.dataclass(frozen=True)
class Sieve:
    """`rough_ends` need only tell which rows are off the map or, if there is an `area`, outside that."""

    stream: TableStream
    network: Network
    area: Any
    settings: Settings
    rough_ends: EndsReader
    ends: EndsReader
    progress: Progress

    def sift(self, blocks: Iterable[Block]) -> TripTable:
        """One pass, unless later rows show the order of the dates, or the day that a time such as 08:00 lies on."""
        with _each_warning_once():
            try:
                done = self._pass(blocks, self.settings.date_order)
            except AmbiguousDateError:
                if (order := self._date_order()) is None:
                    raise
                done = self._pass(self.stream.blocks(), order)
            if (span := done.span_by_all()) != done.span:
                done = self._pass(self.stream.blocks(), done.clock and done.clock.date_order, span)
            return done.trips()

    def _pass(self, blocks: Iterable[Block], date_order: Any, span: Span | None = None) -> "_Pass":
        run = _Pass(self, self.settings.model_copy(update={"date_order": date_order}), span)
        for table in self._batches(blocks):
            run.take(table)
        return run

    def _date_order(self) -> str | None:
        for table in self._batches(self.stream.blocks()):
            with suppress(AmbiguousDateError):
                if order := date_order_of(table, (*TIMES, *DATES)):
                    return order
        return None

    def _batches(self, blocks: Iterable[Block]) -> Iterator[Table]:
        batch, rows = [], 0
        for block in blocks:
            batch.append(block)
            rows += len(block)
            if sum(map(len, batch)) >= BATCH_ROWS:
                self.progress(f"Reading the requests: {rows:,} rows")
                yield Table(self.stream, batch)
                batch = []
        if batch:
            yield Table(self.stream, batch)


class _Pass:
    """What is known of the rows so far. The first batch settles how times are read and, for now, the span."""

    def __init__(self, sieve: Sieve, settings: Settings, span: Span | None) -> None:
        self._sieve, self._settings, self._source, self.span = sieve, settings, sieve.stream.source, span
        self.clock: Clock | None = None
        self._rng = np.random.default_rng(settings.seed)
        self._kept: list[Block] = []
        self._unlisted, self._faults, self._fault_count = Counter[Reason](), list[str](), 0
        # The earliest and latest time on the map, the rows there in the span, and some ends for a message.
        self._times, self._chosen, self._some_ends = np.empty(0), 0, np.empty((0, 2, 2))
        self._on_map, self._generated_from = False, ""
        # A sample is drawn from the rows with the lowest lots, which leaves room for many that prove unusable.
        self._pool = min(10 * settings.sample + 5_000, 2 * MAX_RIDERS) if settings.sample else None

    def take(self, table: Table) -> None:
        sieve, settings = self._sieve, self._settings
        columns = TripColumns(table, settings, sieve.rough_ends, self.clock)
        sound, ends = table.sound, columns.ends
        on_map = sound & near_map(sieve.network, ends).all(axis=1)
        self._note(table, columns, on_map)
        self.span = self.span or self.span_by_all()
        in_span = self.span.holds(columns.seconds)
        rejected: dict[Reason, np.ndarray] = {
            "bad_row": ~sound | (in_span & ~on_map & ~in_range(ends).all(axis=1)),
            "not_selected": ~in_span,
            "outside_service_area": np.zeros(len(table), bool),
            "outside_map": ~on_map,
        }
        if sieve.area is not None:
            rejected["outside_service_area"][in_span] = ~inside(sieve.area, ends[in_span]).all(axis=1)
        left = np.ones(len(table), bool)
        for reason, marked in rejected.items():
            self._unlisted[reason] += int(np.count_nonzero(left & marked))
            left &= ~marked
        self._keep(table.block.append_column(_LOT, [self._rng.random(len(table))]).filter(left))

    def _note(self, table: Table, columns: TripColumns, on_map: np.ndarray) -> None:
        if self.clock is None:
            self._generated_from = generated_from(table)
        if self.clock is None or not len(self._some_ends):
            self.clock, self._some_ends = columns.clock, columns.ends[table.sound]
        self.clock = dataclasses.replace(self.clock, date_order=columns.clock.date_order)
        self._on_map |= bool(on_map.any())
        rows = np.flatnonzero(on_map)
        for end in (np.fmin, np.fmax):
            self._times = np.append(self._times, end.reduce(end.reduce(columns.seconds, axis=1)[rows], initial=np.nan))
        if len(self._faults) < WARNED_ROWS:
            self._faults += [table.faults[index] for index in sorted(table.faults)[:WARNED_ROWS]]
        self._fault_count += len(table.faults)

    def _keep(self, block: Block) -> None:
        self._chosen += len(block)
        if self._pool is None and self._chosen > MAX_RIDERS:
            # The span may yet prove to be another.
            if self._settings.since is None and self._settings.until is None:
                raise too_many_riders(self._source, f"at least {self._chosen:,}", MAX_RIDERS)
            return
        self._kept.append(block)
        if self._pool is not None and sum(map(len, self._kept)) > self._pool:
            rows = pa.concat_tables(self._kept)
            self._kept = [rows.take(np.sort(np.argpartition(rows[_LOT].to_numpy(), self._pool)[: self._pool]))]
        if len(block) and sum(kept.nbytes for kept in self._kept) > MAX_FILE_BYTES:
            raise too_large(self._source)

    def _clock_on_map(self) -> Clock:
        assert self.clock is not None
        return run_clock(self.clock.over(self._times), self._sieve.network, self._settings)

    def span_by_all(self) -> Span:
        return span_of(self._clock_on_map(), self._settings)

    def trips(self) -> TripTable:
        if not len(self._some_ends):
            raise InputError(f"{self._source}: no row is usable; the first fault is in {self._faults[0]}")
        warn_of_faults(self._source, self._faults, self._fault_count)
        if not self._on_map:
            require_on_map(self._sieve.network, self._some_ends, self._source)
        if not self._chosen and not (self._unlisted["outside_map"] or self._unlisted["outside_service_area"]):
            raise empty_span(self._source, self._clock_on_map())
        if not self._chosen:
            raise InputError(f"{self._source}: no row is usable ({reasons_counted(+self._unlisted)})")
        if self._pool is None and self._chosen > MAX_RIDERS:
            raise too_many_riders(self._source, f"{self._chosen:,}", MAX_RIDERS)
        table = Table(self._sieve.stream, self._kept)
        return dataclasses.replace(
            TripColumns(table, self._settings, self._sieve.ends, self.clock).trips(),
            generated_from=self._generated_from,
            unlisted=dict(self._unlisted + Counter[Reason]({"not_selected": self._chosen - len(table)})),
            lots=table.block[_LOT].to_pylist(),
            sampled_from=self._chosen,
        )


@contextmanager
def _each_warning_once() -> Iterator[None]:
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    finally:
        for warning in {str(warning.message): warning for warning in caught}.values():
            warnings.warn(warning.message, stacklevel=3)
