"""A table of points in, a file of drive times out."""

from pathlib import Path

import numpy as np

from streetroute.demand.trips.demand import input_files
from streetroute.io.output import MANIFEST, check_folder, write_folder
from streetroute.io.problem_json import npy_pieces
from streetroute.io.trip_tables import read_points
from streetroute.maps.off_map_errors import in_range, require_on_map
from streetroute.maps.sources import open_network
from streetroute.model.drive_times import MAX_TABLE_PLACES
from streetroute.model.errors import InputError, warn
from streetroute.model.progress import Progress
from streetroute.model.settings import Settings
from streetroute.results.notes import FREE_FLOW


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
    # The file has a manifest of its own, so that no run in the same folder takes it for one of its results.
    manifest = f".{output.name}{MANIFEST}"
    check_folder(output.parent, [output.name], inputs, manifest)
    points, table = read_points(source, named=settings.column, encoding=settings.encoding)
    if len(points) > MAX_TABLE_PLACES:
        raise InputError(f"{source}: {len(points):,} points, over the limit of {MAX_TABLE_PLACES:,} for one table")
    streets = open_network(network, settings, progress)
    require_on_map(streets, points[~np.isnan(points[:, 0]), None], str(source))
    progress("Working out drive times")
    usable = np.flatnonzero(in_range(points))
    seconds = np.full((len(points), len(points)), np.inf, np.float32)
    seconds[np.ix_(usable, usable)] = streets.matrix(points[usable], at=at)
    table.warn_of_faults()
    if len(lost := np.flatnonzero(np.isinf(seconds.diagonal()))):
        rows = ", ".join(str(table.numbers[index]) for index in lost[:10])
        warn(
            f"{source}: {len(lost):,} points are faulty or have no stop within 500 m, "
            f"so their times are inf (rows {rows})"
        )
    write_folder(output.parent, {output.name: npy_pieces(seconds)}, inputs, manifest)
    return len(points), [FREE_FLOW] if streets.traffic is None and streets.info.speed_factor == 1 else []
