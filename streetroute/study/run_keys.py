"""The key of a run: a digest of all that decides its result, by which a study knows the runs that it has done."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from streetroute.io.files import require_file
from streetroute.io.output import checksum_of
from streetroute.io.shapes import parts_of
from streetroute.study.study_file import Run


@cache
def code_digest() -> str:
    """Tells versions of streetroute apart, also those between two releases, which share a version number."""
    files = Path(__file__).parents[1].rglob("*")
    return _digest(sorted(path.read_text("utf-8") for path in files if path.suffix in (".py", ".toml", ".json")))[:16]


def run_keys(runs: Iterable[Run], files: Iterable[Path]) -> list[str]:
    """Each run's key depends on the code, on every setting and on the content of the run's files."""
    digests = {path: list(map(_file_digest, parts_of(path))) for path in files}
    keys = []
    for run in runs:
        inputs = {
            "code": code_digest(),
            "mode": run.mode,
            "has_fare": run.settings.has_fare,
            "generate": run.generate and run.generate.model_dump(mode="json", exclude={*run.generate.files}),
            **run.settings.model_dump(mode="json"),
            **{name: digests[path] for name, path in run.files.items()},
        }
        keys.append(_digest(inputs)[:32])
    return keys


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _file_digest(path: Path) -> str:
    require_file(path)
    return checksum_of(path)
