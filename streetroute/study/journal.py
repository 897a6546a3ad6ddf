"""runs.jsonl: a line for each finished run, so that a stopped study resumes."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from streetroute.io.json_out import json_bytes
from streetroute.io.output import check_file, write_file
from streetroute.model.errors import InputError, StreetrouteError, check_format
from streetroute.study.run_keys import code_digest

FORMAT = 1
NAME = "runs.jsonl"
_MARK = b'{"streetroute": "study runs"'


class Journal:
    """Lines are only ever added, so a run stays known after its values leave the study file.

    `done` has the runs of this version of the code that it held when it was opened,
    and `outdated` the keys of those of any other.
    """

    def __init__(self, folder: Path, inputs: Iterable[Path]) -> None:
        self._path = folder / NAME
        check_file(self._path, _is_journal, inputs)
        content = self._path.read_bytes() if self._path.is_file() else b""
        self._is_new = not content
        self._is_cut_short = bool(content) and not content.endswith(b"\n")
        self.done: dict[str, dict[str, Any]] = {}
        self.outdated: set[str] = set()
        head, *lines = content.split(b"\n")
        try:
            check_format(json.loads(head or "{}"), FORMAT, str(self._path))
        except (json.JSONDecodeError, UnicodeDecodeError):
            raise InputError(f"{self._path}: its first line is damaged; move the file to start afresh") from None
        for line in lines:
            # A line that a kill cut short only means that its run is repeated.
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                key = entry["run"]
                figures = dict(entry["figures"])
                if entry.get("code") == code_digest():
                    self.done[key] = figures
                else:
                    self.outdated.add(key)

    def add(self, key: str, figures: dict[str, Any]) -> None:
        if self._is_new:
            write_file(self._path, _MARK + f', "format": {FORMAT}}}\n'.encode(), is_ours=_is_journal)
        entry = {"run": key, "code": code_digest(), "figures": figures}
        try:
            with self._path.open("ab") as file:
                file.write((b"\n" if self._is_cut_short else b"") + json_bytes(entry) + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise StreetrouteError(f"{self._path}: cannot be written: {error.strerror}") from None
        self._is_new = self._is_cut_short = False


def _is_journal(head: bytes) -> bool:
    return head.startswith(_MARK)
