"""The workbench's folder. A file in it is never replaced, so a name in a scenario always means the same content."""

import filecmp
import itertools
import os
import re
import shutil
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from streetroute.io.output import write_folder
from streetroute.maps.bundled import NETWORKS
from streetroute.model.errors import InputError
from streetroute.web.workbench.scenario import FIRST_SETUP, Draft, Scenario, Setup, read_stored, write_stored

FILES, MAPS, RESULTS = "files", "maps", "results"
_SCENARIO = "scenario.json"
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def plain_name(name: str) -> str:
    """A file's name that needs no quotes in any shell, and that every system can store."""
    name = re.sub(r"[^\w.]+", "-", re.split(r"[\\/]", name)[-1]).encode()[-120:].decode(errors="ignore").strip(".-")
    return f"file-{name}".rstrip("-") if not name or _WINDOWS_DEVICE.match(name) else name


class Inputs:
    """The files and maps of the workbench's folder, or of a scenario's."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    def names(self, kind: str) -> list[str]:
        """The FILES or the MAPS, by the names that settings give them."""
        paths = sorted((self.root / kind).glob("*"))
        return [f"{kind}/{path.name}" for path in paths if self._holds(path) and not path.name.startswith(".")]

    def _holds(self, path: Path) -> bool:
        """A link that leads out of the folder does not count."""
        return path.is_file() and path.resolve().is_relative_to(self.root)

    def networks(self) -> list[str]:
        return [*NETWORKS, *self.names(MAPS)]

    def require_file(self, name: str) -> str:
        return self._require(name, self.names(FILES))

    def require_network(self, name: str) -> str:
        return self._require(name, self.networks())

    def _require(self, name: str, known: list[str]) -> str:
        if name not in known:
            raise InputError(f"{name}: no such file in the workbench's folder; add it in the page")
        return name


class Folder(Inputs):
    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self._lock = threading.RLock()
        self.cache, self.scratch = self.root / "cache", self.root / "cache" / "streetroute-scratch"
        try:
            # Riders' tables are for this account alone. A root that exists may hold other things, and keeps its mode.
            self.root.mkdir(0o700, parents=True, exist_ok=True)
            for part in (self.root / FILES, self.root / MAPS, self.root / "scenarios", self.cache, self.scratch):
                part.mkdir(0o700, exist_ok=True)
                if part.stat().st_mode & 0o077:
                    part.chmod(0o700)
        except OSError as error:
            raise InputError(f"{root}: cannot be used as the workbench's folder: {error.strerror}") from None

    def adopt(self, made: Path, kind: str, name: str) -> str:
        """Move a new file in. If its name is taken by other content, it gets a number."""
        stem, dot, endings = plain_name(name).partition(".")
        with self._lock:
            for count in itertools.count(1):
                path = self.root / kind / f"{stem}{f'-{count}' if count > 1 else ''}{dot}{endings}"
                if not os.path.lexists(path) or (self._holds(path) and filecmp.cmp(made, path, shallow=False)):
                    break
            if path.exists():
                made.unlink()
            else:
                made.rename(path)
        return f"{kind}/{path.name}"

    def draft(self) -> Setup:
        path = self.root / "draft.json"
        return read_stored(Draft, path).setup if self._holds(path) else FIRST_SETUP

    def save_draft(self, setup: Setup) -> None:
        with self._lock:
            write_stored(Draft(setup=setup), self.root / "draft.json")

    def place(self, number: int) -> Path:
        return self.root / "scenarios" / str(number)

    def numbers(self) -> list[int]:
        return [number for number in self._taken() if self.part(number, _SCENARIO)]

    def _taken(self) -> list[int]:
        return sorted(int(name) for name in os.listdir(self.root / "scenarios") if re.fullmatch(r"[1-9][0-9]*", name))

    def part(self, number: int, name: str) -> Path | None:
        path = self.place(number) / name
        return path if self._holds(path) else None

    def require_part(self, number: int, name: str) -> Path:
        if (path := self.part(number, name)) is None:
            raise InputError(f"scenario {number} has no {name}")
        return path

    def parts(self, number: int) -> list[str]:
        """The names of a scenario's files, within its own folder."""
        place = self.place(number)
        return sorted(path.relative_to(place).as_posix() for path in place.rglob("*") if self._holds(path))

    def scenario(self, number: int) -> Scenario:
        return read_stored(Scenario, self.require_part(number, _SCENARIO))

    def add(self, setup: Setup, texts: Mapping[str, str], inputs: Iterable[str]) -> int:
        """A scenario's folder has its inputs under the names they have here, so it can be moved and run elsewhere."""
        with self._lock:
            number = max(self._taken(), default=0) + 1
            (place := self.place(number)).mkdir()
        for name in inputs:
            (place / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(self.root / name, place / name)
        write_folder(place, {name: text.encode(errors="replace") for name, text in texts.items()})
        created = datetime.now().astimezone().isoformat(timespec="seconds")
        write_stored(Scenario(created=created, setup=setup), place / _SCENARIO)
        return number

    def change(self, number: int, **changes: Any) -> None:
        with self._lock:
            write_stored(self.scenario(number).model_copy(update=changes), self.place(number) / _SCENARIO)

    def rename(self, number: int, name: str) -> None:
        with self._lock:
            self.change(number, setup=self.scenario(number).setup.model_copy(update={"name": name}))

    def delete(self, number: int) -> None:
        with self._lock:
            if self.part(number, _SCENARIO):
                shutil.rmtree(self.place(number))

    def page_leading_to(self, link: str) -> Path:
        """For the browser to open: other accounts can read its command line, but not this file."""
        path = self.scratch / "open.html"
        path.write_text(f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={link}">', "utf-8")
        return path

    def tidy(self) -> None:
        """Remove what killed work left behind."""
        with suppress(OSError):
            shutil.rmtree(self.scratch)
        self.scratch.mkdir(exist_ok=True)
