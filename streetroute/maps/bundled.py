"""The map and the riders that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries these folders inside the package; in a checkout they lie beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

NETWORKS = {"helsinki": _ROOT / "graphs" / "helsinki.osm.pbf"}
DEMO_REQUESTS = _ROOT / "examples" / "helsinki-requests.csv"
