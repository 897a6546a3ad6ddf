"""Read a request table of any size."""

import itertools
from collections.abc import Callable
from typing import Any

from streetroute.demand.sifting import Sieve
from streetroute.formats.columns import REQUESTS
from streetroute.formats.shapes import read_area
from streetroute.formats.stream import open_table
from streetroute.formats.tables import Table
from streetroute.formats.trip_tables import TripColumns, TripTable, coordinates_of
from streetroute.maps.network import Network
from streetroute.model.progress import Progress
from streetroute.settings import Settings


def service_area_of(settings: Settings) -> Any:
    return None if settings.service_area is None else read_area(settings.service_area)


def read_requests(
    source: Any, settings: Settings, network: Callable[[], Network], area: Any, progress: Progress
) -> TripTable:
    """The network is asked for only when it is needed, so that a faulty table is refused before a long import.

    Of a table that is too large to hold, only the rows that this run may use are kept.
    """
    with open_table(source, REQUESTS, named=settings.column, encoding=settings.encoding) as stream:
        held, others = stream.head()
        if others is None:
            return TripColumns(Table(stream, held), settings).trips()
        # Each block is let go as it is sifted.
        blocks = itertools.chain((held.pop(0) for _ in range(len(held))), others)
        return Sieve(stream, network(), area, settings, coordinates_of, coordinates_of, progress).sift(blocks)
