"""A table of points in, a file of drive times out."""

from pathlib import Path

import numpy as np

from streetroute.demand.trips.demand import input_files
from streetroute.io.output import check_file, write_file
from streetroute.io.trip_tables import read_points
from streetroute.maps.off_map_errors import in_range, require_on_map
from streetroute.maps.sources import open_network
from streetroute.model.drive_times import MAX_TABLE_PLACES
from streetroute.model.errors import InputError, warn
from streetroute.model.progress import Progress
from streetroute.results.notes import FREE_FLOW
from streetroute.settings import Settings

# A .npy header may be padded to any multiple of 64 bytes. NumPy's has 128, so this length marks a file as ours.
_HEADER_BYTES = 320
_HEAD = b"\x93NUMPY\x01\x00" + (_HEADER_BYTES - 10).to_bytes(2, "little")


def write_matrix(
    network: str,
    source: Path,
    output: Path,
    settings: Settings,
    progress: Progress,
    config: Path | None,
    at: str | None,
) -> tuple[int, list[str]]:
    """A point that is faulty or off the map keeps its place, with infinite times. Returns their number, and notes."""
    inputs = input_files(network, source, settings, config)
    check_file(output, _is_matrix, inputs)
    points, table = read_points(source, named=settings.column, encoding=settings.encoding)
    if len(points) > MAX_TABLE_PLACES:
        raise InputError(f"{source}: {len(points):,} points, over the limit of {MAX_TABLE_PLACES:,} for one table")
    streets = open_network(network, settings, progress)
    require_on_map(streets, points[~np.isnan(points[:, 0]), None], str(source))
    progress("Working out drive times")
    usable = np.flatnonzero(in_range(points))
    seconds = streets.matrix(points[usable], at=at)
    if len(usable) < len(points):
        seconds, found = np.full((len(points), len(points)), np.inf, np.float32), seconds
        seconds[np.ix_(usable, usable)] = found
    table.warn_of_faults()
    if len(lost := np.flatnonzero(np.isinf(seconds.diagonal()))):
        rows = ", ".join(str(table.numbers[index]) for index in lost[:10])
        warn(
            f"{source}: {len(lost):,} points are faulty or have no stop within 500 m, "
            f"so their times are inf (rows {rows})"
        )
    header = repr({"descr": "<f4", "fortran_order": False, "shape": seconds.shape}).encode()
    content = (_HEAD + header).ljust(_HEADER_BYTES - 1) + b"\n" + seconds.astype("<f4", copy=False).tobytes()
    write_file(output, content, is_ours=_is_matrix, inputs=inputs)
    return len(points), [FREE_FLOW] if streets.traffic is None and streets.info.speed_factor == 1 else []


def _is_matrix(head: bytes) -> bool:
    return head.startswith(_HEAD)
