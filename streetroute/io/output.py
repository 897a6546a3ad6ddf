"""Write results so that nothing is lost: never half a file, never over an input or a stranger's file."""

import glob
import hashlib
import os
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import orjson
import safer

from streetroute.io.json_out import json_bytes
from streetroute.model.errors import InputError, StreetrouteError

# The checksums of the files that we wrote in a folder: only those may be replaced.
MANIFEST = ".streetroute.json"
_PARTIAL = ".streetroute-partial"
# The file that tells each kind of folder. One kind never replaces the other.
_KINDS = {"summary.json": "a single run", "results.csv": "a study"}

# A file's bytes, or its pieces, which are made as they are written.
Content = bytes | Iterable[bytes]


@contextmanager
def replacing(path: Path) -> Iterator[Any]:
    """Open a new file that takes the place of `path` when the block ends without an error.

    It asks nothing about what it replaces, so it suits caches. For results, use `write_file` or `write_folder`.
    """
    stem = f".{path.name[:100]}."
    with _writing(path):
        # What a killed run left may be the very thing that fills the disk.
        for left_over in path.parent.glob(f"{glob.escape(stem)}*{_PARTIAL}"):
            left_over.unlink(missing_ok=True)
        partial = path.with_name(f"{stem}{secrets.token_hex(6)}{_PARTIAL}")
        with safer.open(path, "wb", temp_file=partial, make_parents=True) as file:
            yield file


def check_file(path: Path, is_ours: Callable[[bytes], object], inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that holds anything but an earlier file of this kind, which `is_ours` knows by its head."""
    if _is_input(path, inputs):
        raise InputError(f"{path} is an input of this run, and would be overwritten; choose another output")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, so results cannot be written inside it")
    if not os.access(folder, os.W_OK):
        raise StreetrouteError(f"{folder}: cannot be written: it is read-only")
    if not os.path.lexists(path):
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if path.is_symlink() or not path.is_file():
        raise InputError(f"{path} is a link, a device or a pipe, and would be replaced; give the name of a plain file")
    with _writing(path):
        # Windows lets nobody write or rename a file that a program such as Excel has open.
        with path.open("r+b" if os.access(path, os.W_OK) else "rb") as file:
            head = file.read(4096)
        if head and not is_ours(head):
            raise InputError(
                f"{path} was not written by streetroute, or has been changed since; move it, or choose another output"
            )
        path.replace(path)


def write_file(path: Path, content: bytes, *, is_ours: Callable[[bytes], object], inputs: Iterable[Path] = ()) -> None:
    """Write one file, if `check_file` allows it."""
    check_file(path, is_ours, inputs)
    with replacing(path) as file:
        _write(file, content)


def check_folder(
    folder: Path, names: Iterable[str], inputs: Iterable[Path] = (), manifest: str = MANIFEST
) -> dict[str, str]:
    """Refuse a folder in which these names are taken by anything but our own unchanged results.

    Returns the checksum of each earlier result that a run there replaces or removes.
    """
    names = list(names)
    inputs = list(inputs)
    check_file(folder / manifest, lambda head: b'"sha256"' in head, inputs)
    unchanged = _unchanged_results(folder / manifest)
    for name, kind in _KINDS.items():
        if name in unchanged and name not in names:
            raise InputError(f"{folder} holds the results of {kind}; choose another output")
    earlier = {name: checksum for name, checksum in unchanged.items() if not _is_input(folder / name, inputs)}
    for name in names:
        if name not in earlier:
            check_file(folder / name, lambda _: False, inputs)
    for name in earlier:
        check_file(folder / name, lambda _: True)
    return earlier


def write_folder(
    folder: Path, files: Mapping[str, Content], inputs: Iterable[Path] = (), manifest: str = MANIFEST
) -> None:
    """Write a run's files, and remove those of an earlier run that it does not replace.

    No file takes its place until all are on disk, so a full disk or a kill leaves the earlier run whole.
    """
    earlier = check_folder(folder, files, inputs, manifest)
    # The manifest takes its place first and keeps the earlier checksums, so a kill between renames leaves all known.
    checksums = {name: [checksum] for name, checksum in earlier.items()}
    with ExitStack() as renames:
        for name, content in files.items():
            file = renames.enter_context(replacing(folder / name))
            checksums.setdefault(name, []).append(_write(file, content))
        with replacing(folder / manifest) as file:
            _write(file, json_bytes({"format": 1, "sha256": checksums}))
    for name in earlier.keys() - files.keys():
        with _writing(folder / name):
            (folder / name).unlink()


def checksum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write(file: Any, content: Content) -> str:
    """Write content through to the disk, and return its checksum."""
    checksum = hashlib.sha256()
    for piece in [content] if isinstance(content, bytes) else content:
        file.write(piece)
        checksum.update(piece)
    file.flush()
    os.fsync(file.fileno())
    return checksum.hexdigest()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Word the system's errors for the user."""
    try:
        yield
    except OSError as error:
        hint = "; if it is open in another program, such as Excel, close it" * isinstance(error, PermissionError)
        raise StreetrouteError(f"{path}: cannot be written: {error.strerror or error}{hint}") from None


def _unchanged_results(manifest: Path) -> dict[str, str]:
    """The checksums of the listed files that are still as we wrote them."""
    try:
        listed = {name: list(checksums) for name, checksums in orjson.loads(manifest.read_bytes())["sha256"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    unchanged = {}
    for path in manifest.parent.iterdir():
        if path.name in listed and path.is_file() and not path.is_symlink():
            with _writing(path):
                checksum = checksum_of(path)
            if checksum in listed[path.name]:
                unchanged[path.name] = checksum
    return unchanged


def _is_input(path: Path, inputs: Iterable[Path]) -> bool:
    return path.exists() and any(source.exists() and path.samefile(source) for source in inputs)
