"""Find a network's file. A saved one that is wanted as it is opens without the settings and the builder, whose
imports take longer than the file."""

import os
from typing import Any

from streetroute.maps.names import found
from streetroute.maps.network import Network
from streetroute.maps.network_file import is_saved, read_network
from streetroute.model.progress import Progress, quiet


def load_network(source: str | os.PathLike[str], *, progress: Progress = quiet, **settings: Any) -> Network:
    """A bundled network by its name, a saved one, an OSM file or an osmnx GraphML file. Never downloads.

    The settings are `profile`, `speed_factor`, `traffic`, `driving_side` and `stops`.
    """
    if not settings and isinstance(source, str | os.PathLike):
        path, head = found(source)
        if is_saved(head):
            progress(f"Reading {path.name}")
            return Network(*read_network(path).parts)
    from streetroute.maps.sources import open_network, street_settings

    return open_network(source, street_settings(settings), progress)
