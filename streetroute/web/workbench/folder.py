"""The workbench's folder. A file in it is never replaced, so a name in a scenario always means the same content."""

import filecmp
import itertools
import os
import re
import secrets
import shutil
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from streetroute.io.output import write_folder
from streetroute.maps.bundled import NETWORKS
from streetroute.model.errors import InputError
from streetroute.web.workbench.stored import FIRST_SETUP, Draft, Scenario, Setup, read_stored, write_stored

FILES = "files"
MAPS = "maps"
RESULTS = "results"
_SCENARIO = "scenario.json"
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
# The server answers from several threads.
_lock = threading.RLock()


def plain_name(name: str) -> str:
    """A file's name that needs no quotes in any shell, and that every system can store."""
    name = re.sub(r"[^\w.]+", "-", re.split(r"[\\/]", name)[-1]).encode()[-120:].decode(errors="ignore").strip(".-")
    return f"file-{name}".rstrip("-") if not name or _WINDOWS_DEVICE.match(name) else name


@dataclass
class InputFolder:
    """A folder with files and maps, which settings name by their paths within it."""

    root: Path

    def holds(self, path: Path) -> bool:
        """A link that leads out of the folder does not count."""
        return path.is_file() and path.resolve().is_relative_to(self.root)

    def names(self, pattern: str = "**/*") -> list[str]:
        return sorted(path.relative_to(self.root).as_posix() for path in self.root.glob(pattern) if self.holds(path))

    def files(self) -> list[str]:
        return self.names(f"{FILES}/[!.]*")

    def networks(self) -> list[str]:
        return [*NETWORKS, *self.names(f"{MAPS}/[!.]*")]

    def require_file(self, name: str) -> str:
        return _require(name, self.files())

    def require_network(self, name: str) -> str:
        return _require(name, self.networks())


def _require(name: str, known: list[str]) -> str:
    if name not in known:
        raise InputError(f"{name}: no such file in the workbench's folder; add it in the page")
    return name


class ScenarioFolder(InputFolder):
    """It has its inputs under the names they have in the workbench's folder, so it can be moved and run elsewhere."""

    def exists(self) -> bool:
        return self.holds(self.root / _SCENARIO)

    def path(self, name: str) -> Path:
        if not self.holds(self.root / name):
            raise InputError(f"scenario {self.root.name} has no {name}")
        return self.root / name

    def read(self) -> Scenario:
        return read_stored(Scenario, self.path(_SCENARIO))

    def change(self, **changes: Any) -> None:
        with _lock:
            write_stored(self.read().model_copy(update=changes), self.root / _SCENARIO)

    def delete(self) -> None:
        with _lock:
            if self.exists():
                shutil.rmtree(self.root)


class WorkbenchFolder(InputFolder):
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.cache = self.root / "cache"
        self.scratch = self.cache / "streetroute-scratch"
        self._scenarios = self.root / "scenarios"
        self._draft = self.root / "draft.json"
        try:
            # Riders' tables are for this account alone. A root that exists may hold other things, and keeps its mode.
            self.root.mkdir(0o700, parents=True, exist_ok=True)
            for part in (self.root / FILES, self.root / MAPS, self._scenarios, self.cache, self.scratch):
                part.mkdir(0o700, exist_ok=True)
                if part.stat().st_mode & 0o077:
                    part.chmod(0o700)
        except OSError as error:
            raise InputError(f"{root}: cannot be used as the workbench's folder: {error.strerror}") from None

    def scratch_file(self, ending: str = "") -> Path:
        return self.scratch / f"{secrets.token_hex(8)}{ending}"

    def adopt(self, made: Path, kind: str, name: str) -> str:
        """Move a new file to the FILES or the MAPS. If its name is taken by other content, it gets a number."""
        stem, dot, endings = plain_name(name).partition(".")
        path = self.root / kind / f"{stem}{dot}{endings}"
        with _lock:
            for count in itertools.count(2):
                if not os.path.lexists(path):
                    made.rename(path)
                    break
                if self.holds(path) and filecmp.cmp(made, path, shallow=False):
                    made.unlink()
                    break
                path = path.with_name(f"{stem}-{count}{dot}{endings}")
        return f"{kind}/{path.name}"

    def draft(self) -> Setup:
        return read_stored(Draft, self._draft).setup if self.holds(self._draft) else FIRST_SETUP

    def save_draft(self, setup: Setup) -> None:
        with _lock:
            write_stored(Draft(setup=setup), self._draft)

    def scenario(self, number: int) -> ScenarioFolder:
        return ScenarioFolder(self._scenarios / str(number))

    def numbers(self) -> list[int]:
        """Those that are taken, even by a folder that holds no scenario."""
        return sorted(int(name) for name in os.listdir(self._scenarios) if re.fullmatch(r"[1-9][0-9]*", name))

    def add_scenario(self, setup: Setup, texts: dict[str, str], inputs: Iterable[str]) -> int:
        with _lock:
            number = max(self.numbers(), default=0) + 1
            folder = self.scenario(number).root
            folder.mkdir()
        for name in inputs:
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(self.root / name, folder / name)
        write_folder(folder, {name: text.encode(errors="replace") for name, text in texts.items()})
        created = datetime.now().astimezone().isoformat(timespec="seconds")
        # This comes last, so a folder that a kill leaves half made is no scenario.
        write_stored(Scenario(created=created, setup=setup), folder / _SCENARIO)
        return number

    def page_leading_to(self, link: str) -> Path:
        """For the browser to open: other accounts can read its command line, but not this file."""
        path = self.scratch / "open.html"
        path.write_text(f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={link}">', "utf-8")
        return path

    def tidy(self) -> None:
        """Remove what killed work left behind."""
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir(exist_ok=True)
