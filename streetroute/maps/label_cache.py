"""Keep a large network's hub labels in the user's cache. They take seconds to build, and more room than the network."""

import hashlib
import secrets
from contextlib import suppress
from pathlib import Path

import numpy as np

from streetroute.maps.cache_folder import cache_folder
from streetroute.streets.routing.hierarchy import Hierarchy
from streetroute.streets.routing.hub_labels import HubLabels, label_vertices

# Labels of another layout have another name, so they are never read.
_LAYOUT = 3
_FEWEST_VERTICES = 30_000
_FILES_KEPT = 4


def cached_labels(hierarchy: Hierarchy) -> HubLabels:
    """The labels of every vertex. A cache that is damaged, or cannot be written, only costs the time to build them."""
    vertices = np.arange(len(hierarchy.rank))
    if len(vertices) < _FEWEST_VERTICES:
        return label_vertices(hierarchy, vertices)
    digest = hashlib.sha256()
    for array in (hierarchy.first, hierarchy.other, hierarchy.seconds):
        digest.update(array.data)
    path = cache_folder() / "labels" / f"{_LAYOUT}-{digest.hexdigest()[:32]}.npz"
    # zipfile, which checks every byte, and numpy each raise their own kinds.
    with suppress(Exception), path.open("rb") as file, np.load(file) as saved:
        labels = HubLabels(*(saved[name] for name in HubLabels._fields))
        with suppress(OSError):
            path.touch()
        return labels
    labels = label_vertices(hierarchy, vertices)
    with suppress(OSError):
        _keep(labels, path)
    return labels


def _keep(labels: HubLabels, path: Path) -> None:
    """Several processes may write at once. The files that were used longest ago make room."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{secrets.token_hex(4)}.npz")
    try:
        np.savez(partial, parts=labels.parts, hub=labels.hub, seconds=labels.seconds)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    for old in sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)[:-_FILES_KEPT]:
        old.unlink()
