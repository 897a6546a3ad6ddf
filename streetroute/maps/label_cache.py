"""Keep a large network's hub labels in the user's cache. They take seconds to build, and more room than the network."""

import hashlib
import os
from contextlib import suppress

import numpy as np

from streetroute.io.output import replacing
from streetroute.maps.cache_folder import cache_folder
from streetroute.model.errors import StreetrouteError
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
    digest = hashlib.sha256(b"".join([hierarchy.first.data, hierarchy.other.data, hierarchy.seconds.data]))
    path = cache_folder() / "labels" / f"{_LAYOUT}-{digest.hexdigest()[:32]}.npz"
    # zipfile, which checks every byte, and NumPy each raise their own kinds of error.
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        with suppress(OSError):
            path.touch()
        return HubLabels(**saved)
    labels = label_vertices(hierarchy, vertices)
    with suppress(OSError, StreetrouteError):
        with replacing(path) as file:
            np.savez(file, **labels._asdict())
        # The files that were used longest ago make room.
        for old in sorted(path.parent.glob("*.npz"), key=os.path.getmtime)[:-_FILES_KEPT]:
            old.unlink()
    return labels
