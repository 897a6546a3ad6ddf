"""Find a network's file. A saved one that is wanted as it is opens without the settings and the builder, whose
imports take longer than the file."""

import os
from pathlib import Path
from typing import Any

from streetroute.io.files import require_file
from streetroute.maps.bundled import NETWORKS
from streetroute.maps.network import Network
from streetroute.maps.network_file import read_network
from streetroute.model.errors import InputError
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


def network_file(source: str | os.PathLike[str]) -> Path:
    """The file behind a name. A folder that happens to have a bundled network's name does not hide it."""
    return Path(source) if os.path.isfile(source) else NETWORKS.get(str(source).lower(), Path(source))


def found(source: str | os.PathLike[str]) -> tuple[Path, bytes]:
    """The file behind a name, and its first bytes."""
    path = network_file(source)
    if not os.path.exists(path):
        raise InputError(
            f"{source}: no such file, and no bundled network ({', '.join(NETWORKS)}); "
            "for a place name, run streetroute import first"
        )
    require_file(path)
    try:
        with path.open("rb") as file:
            return path, file.read(2000)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def is_saved(head: bytes) -> bool:
    return head.startswith(b"PK")
