"""libosmium's objects as plain values.

Each tag and each node that Python asks libosmium for costs microseconds. Having it write a batch as text, in its
format OPL, and splitting the lines is several times as quick.
"""

import functools
import itertools
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

_BATCH = 100_000
_ESCAPE = re.compile(r"%([0-9a-f]+)%")


class OsmObject(NamedTuple):
    """A node's `nodes` are its own id. `date` is empty if the file has none."""

    id: int
    tags: dict[str, str]
    nodes: list[int]
    date: str


def plain_objects(stream: Iterator[Any]) -> Iterator[OsmObject]:
    """Of a stream of nodes or ways."""
    import osmium

    # On Windows libosmium cannot be given a path beyond ASCII.
    if not tempfile.gettempdir().isascii():
        yield from map(_asked, stream)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "batch.opl"
        for first in stream:
            with osmium.SimpleWriter(osmium.io.File(str(path), "opl,add_metadata=timestamp"), overwrite=True) as writer:
                for item in itertools.chain([first], itertools.islice(stream, _BATCH)):
                    writer.add(item)
            yield from map(_parsed, path.read_text("utf-8").split("\n")[:-1])


def _asked(item: Any) -> OsmObject:
    nodes = [node.ref for node in item.nodes] if item.is_way() else [item.id]
    date = item.timestamp.date().isoformat()
    return OsmObject(item.id, dict(item.tags), nodes, "" if date == "1970-01-01" else date)


def _parsed(line: str) -> OsmObject:
    """Such as `w7 dV t2024-05-06T07:08:09Z Thighway=primary,name=High%20%Street Nn1,n2`."""
    name, _, time, tags, members, *_ = line.split(" ")
    nodes = name if name[0] == "n" else members[1:]
    return OsmObject(
        int(name[1:]),
        dict(map(_tag, tags[1:].split(","))) if tags != "T" else {},
        list(map(int, nodes[1:].split(",n"))) if nodes else [],
        time[1:11],
    )


@functools.lru_cache(10_000)
def _tag(text: str) -> tuple[str, str]:
    key, value = text.split("=")
    return (_unescaped(key), _unescaped(value)) if "%" in text else (key, value)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
