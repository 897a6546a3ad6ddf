"""Read a request table of any size."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

from streetroute.demand.trips.row_selection import hashes_of
from streetroute.demand.trips.stream_filter import RowFilter
from streetroute.demand.trips.zone_sampling import ZoneEnds
from streetroute.io.shapes import read_area
from streetroute.io.tables.columns import REQUESTS
from streetroute.io.tables.stream import open_table
from streetroute.io.tables.table import Table
from streetroute.io.trip_tables import EndsReader, TripColumns, TripTable, coordinates_of
from streetroute.io.zone_tables import ZONES, read_zones
from streetroute.maps.network import Network
from streetroute.model.errors import warn
from streetroute.model.plan import Reason
from streetroute.model.progress import Progress
from streetroute.model.settings import Settings


def service_area_of(settings: Settings) -> Any:
    return None if settings.service_area is None else read_area(settings.service_area)


def read_requests(
    source: Any, settings: Settings, network: Callable[[], Network], area: Any, progress: Progress
) -> TripTable:
    """The network is asked for only when it is needed, so that a faulty table is refused before a long import.

    Of a table that is too large to hold, only the rows that this run may use are kept.
    """
    named = settings.column
    if settings.zones is not None:
        named = {meaning: header for meaning, header in named.items() if meaning not in ZONES.spellings}
    with open_table(source, REQUESTS, named=named, encoding=settings.encoding) as stream:
        held, others = stream.head()
        by_zone = None
        read_ends: EndsReader = coordinates_of
        if settings.zones is not None and stream.headers.keys() & {"origin_zone", "destination_zone"}:
            zones = read_zones(settings.zones, named=settings.column, encoding=settings.encoding)
            by_zone = ZoneEnds(zones, network(), settings.seed)
            read_ends = by_zone.rough
            # A zone's one point cannot tell whether an end will lie in the area.
            area = None
        elif settings.zones is not None:
            warn(f"--zones has no effect: {stream.source} has no column for origin_zone or destination_zone")
        if others is None:
            columns = TripColumns(Table(stream, held), settings, read_ends)
            unlisted: Mapping[Reason, int] = {}
            hashes = hashes_of(columns.ends)
        else:
            # Each block is let go as it is filtered.
            blocks = itertools.chain((held.pop(0) for _ in range(len(held))), others)
            columns, unlisted, hashes = RowFilter(stream, network(), area, settings, read_ends, progress).run(blocks)
    if by_zone is not None:
        columns.ends = by_zone.drawn(columns.table)
    return columns.trips(unlisted, hashes)
