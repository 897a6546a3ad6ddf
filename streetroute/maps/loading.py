"""Load a network.

A saved one that is wanted as it is opens without the settings and the builder, which take longer to import than the
file takes to read.
"""

import os
from typing import Any

from streetroute.maps.names import found
from streetroute.maps.network import Network
from streetroute.maps.network_file import is_saved, read_network
from streetroute.model.progress import Progress, quiet


def load_network(source: str | os.PathLike[str], *, progress: Progress = quiet, **settings: Any) -> Network:
    """Open a network, or build one from a map file. It never downloads.

    Args:
        source: The name of a bundled network, such as "helsinki", or the path of a saved network, an OSM file or an
            osmnx GraphML file.
        progress: Called with a line of text at each step. Pass `print` to follow a long build.
        **settings: The street settings. `traffic`, `speed_factor` and `stops` also change a saved network. `profile`,
            `driving_side` and `private_roads` are fixed once a network is built.

    Raises:
        InputError: The file is missing or damaged, or a setting does not suit it.
    """
    if not settings and isinstance(source, str | os.PathLike):
        path, head = found(source)
        if is_saved(head):
            progress(f"Reading {path.name}")
            return Network(*read_network(path).parts)
    from streetroute.maps.sources import open_network, street_settings

    return open_network(source, street_settings(settings), progress)
