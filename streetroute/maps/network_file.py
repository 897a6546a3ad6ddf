"""A saved network: one zip of NumPy arrays and a JSON header, with no pickle.

Format 2 added the optional parts, so a file of format 1 reads as one that has none of them.
"""

import dataclasses
import io
import json
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

import numpy as np

from streetroute.io.output import write_file
from streetroute.model.errors import InputError, check_format
from streetroute.streets.road_network import NetworkInfo, RoadNetwork

FORMAT = 2
MAX_UNPACKED_BYTES = 8_000_000_000
_HEADER = "streetroute-network.json"
_FIELDS = dataclasses.fields(RoadNetwork)[1:]
_NEEDED: dict[str, Any] = {field.name: field.type for field in _FIELDS if field.default is not None}
_OPTIONAL: dict[str, Any] = {field.name: get_args(field.type)[0] for field in _FIELDS if field.default is None}


def is_saved(head: bytes) -> bool:
    return head.startswith(b"PK")


def is_network(head: bytes) -> bool:
    return head.startswith(b"PK") and _HEADER.encode() in head[:100]


def write_network(network: RoadNetwork, path: Path, inputs: Iterable[Path] = ()) -> None:
    write_file(path, network_bytes(network), is_ours=is_network, inputs=inputs)


def network_bytes(network: RoadNetwork) -> bytes:
    """The same network always gives the same bytes. The large parts are not compressed, as that slows a load."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        optional = [part for part in _OPTIONAL if getattr(network, part) is not None]
        header = {"format": FORMAT, **dataclasses.asdict(network.info), "parts": optional}
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
        for part in (*_NEEDED, *optional):
            for name, array in getattr(network, part)._asdict().items():
                content = io.BytesIO()
                np.save(content, np.ascontiguousarray(array), allow_pickle=False)
                packing = zipfile.ZIP_DEFLATED if part in optional else zipfile.ZIP_STORED
                archive.writestr(zipfile.ZipInfo(f"{part}/{name}.npy"), content.getvalue(), packing, compresslevel=1)
    return buffer.getvalue()


def read_network(path: Path) -> RoadNetwork:
    try:
        with zipfile.ZipFile(path) as archive:
            if _HEADER not in archive.namelist():
                raise InputError(f"{path}: a zip file, but not a saved streetroute network")
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: larger than the limit of {MAX_UNPACKED_BYTES // 10**9} GB, unpacked")
            header = json.loads(archive.read(_HEADER))
            check_format(header, FORMAT, str(path))
            saved = header.pop("parts") if header.pop("format") > 1 else []
            info = NetworkInfo(**{**header, "highways": tuple(header["highways"])})
            needed = {part: _read_part(archive, part, kind) for part, kind in _NEEDED.items()}
            optional = {part: _read_part(archive, part, _OPTIONAL[part]) for part in saved}
            _check_shapes(needed)
            network = RoadNetwork(info, **needed, **optional)
            _check_indices(network)
            if not all(part.fits(network) for part in optional.values()):
                raise IndexError
            return network
    except InputError:
        raise
    except Exception:  # zipfile, each of its decompressors, json and numpy all raise their own kinds.
        raise InputError(f"{path}: this saved network is cut off or damaged; import it again") from None


def _read_part(archive: zipfile.ZipFile, part: str, kind: Any) -> Any:
    return kind(*(_read_array(archive, f"{part}/{name}.npy") for name in kind._fields))


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
        file.read()  # The checksum is tested at the end.
    return array


def _check_shapes(parts: dict[str, Any]) -> None:
    for part, arrays in parts.items():
        for name, array in arrays._asdict().items():
            kind = "f" if name in ("seconds", "metres", "points") else "b" if name == "approved" else "i"
            pairs = name in ("points", "starts", "scraps")
            if array.dtype.kind != kind or (array.shape[1:] != (2,) * pairs and (part, name) != ("hierarchy", "first")):
                raise TypeError


def _check_indices(network: RoadNetwork) -> None:
    """Kernels do not check their indices, so a file that points outside itself must not reach them."""
    streets, graph, kerbs, hierarchy, ways = (getattr(network, part) for part in _NEEDED)
    vertices = len(graph.piece)
    points = len(ways.points)
    within = (
        (
            vertices,
            [graph.departure, graph.tail, graph.head, kerbs.vertex, hierarchy.other, np.maximum(hierarchy.via, 0)],
        ),
        (points, [streets.shape, kerbs.point, ways.other, ways.starts, ways.scraps]),
        (len(streets.metres), [graph.piece]),
        (len(kerbs.point), [np.maximum(ways.kerb_at, 0)]),
        (min(len(hierarchy.other), len(hierarchy.seconds), len(hierarchy.via)) + 1, [hierarchy.first]),
        (min(len(ways.other), len(ways.millimetres)) + 1, [ways.first]),
    )
    sizes = hierarchy.first.shape == (2, vertices + 1) and len(ways.first) - 1 == len(ways.kerb_at) == points
    if not sizes or any(a.min(initial=0) < 0 or a.max(initial=0) >= size for size, arrays in within for a in arrays):
        raise IndexError
