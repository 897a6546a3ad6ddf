"""Write results so that nothing is lost: never half a file, never over an input or a stranger's file."""

import glob
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from streetroute.model.errors import InputError, StreetrouteError

# The checksums of the files that we wrote in a folder: only those may be replaced.
MANIFEST = ".streetroute.json"
_MANIFEST_HEAD = b'{"format": 1, "sha256": '
_PARTIAL = ".streetroute-partial"
# The file that tells each kind of folder. One kind never replaces the other.
_KINDS = {"summary.json": "a single run", "results.csv": "a study"}

# A file's bytes, or its pieces, which are made as they are written.
Content = bytes | Iterable[bytes]


def check_file(path: Path, is_ours: Callable[[bytes], bool], inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that holds anything but an earlier file of this kind, which `is_ours` knows by its head."""
    _check_not_input(path, inputs)
    _check_can_be_folder(path.parent)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if path.is_symlink() or (path.exists() and not path.is_file()):
        raise InputError(f"{path} is a link, a device or a pipe, and would be replaced; give the name of a plain file")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if not is_ours(file.read(4096)):
                raise _not_ours(path)
    _check_not_open(path)


def write_file(path: Path, content: bytes, *, is_ours: Callable[[bytes], bool], inputs: Iterable[Path] = ()) -> None:
    check_file(path, is_ours, inputs)
    _replace({path: content})


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder in which these names are taken by anything but our own unchanged results."""
    _check_can_be_folder(folder)
    known, names, inputs = _read_manifest(folder), list(names), list(inputs)
    for name, kind in _KINDS.items():
        if name not in names and _is_unchanged(folder / name, known):
            raise InputError(f"{folder} holds the results of {kind}; choose another output")
    check_file(folder / MANIFEST, lambda head: head.startswith(_MANIFEST_HEAD), inputs)
    for name in names:
        _check_not_input(folder / name, inputs)
        if os.path.lexists(folder / name) and not _is_unchanged(folder / name, known):
            raise _not_ours(folder / name)
    for name in known:
        if (name in names or _is_unchanged(folder / name, known)) and not _is_input(folder / name, inputs):
            _check_not_open(folder / name)


def write_folder(folder: Path, files: Mapping[str, Content], inputs: Iterable[Path] = ()) -> None:
    """Write a run's files, and remove those of an earlier run that it does not replace."""
    inputs = list(inputs)
    check_folder(folder, files, inputs)
    known = _read_manifest(folder)
    stale = [name for name in known if name not in files and _is_unchanged(folder / name, known)]
    # The old digests stay for one more run, so that a kill between two renames leaves every file known.
    old = {name: [_digest(folder / name)] for name in (*files, *stale) if (folder / name).exists()}
    digests = {name: old.get(name, []) for name in (*files, *stale)}

    def digested(name: str) -> Iterator[bytes]:
        digest = hashlib.sha256()
        for piece in _pieces(files[name]):
            digest.update(piece)
            yield piece
        digests[name].append(digest.hexdigest())

    def manifest() -> Iterator[bytes]:
        yield json.dumps({"format": 1, "sha256": digests}).encode()

    contents = {name: digested(name) for name in files} | {MANIFEST: manifest()}
    removed = [folder / name for name in stale if not _is_input(folder / name, inputs)]
    _replace({folder / name: content for name, content in contents.items()}, removed)


def _pieces(content: Content) -> Iterable[bytes]:
    return [content] if isinstance(content, bytes) else content


def _replace(contents: Mapping[Path, Content], removed: Sequence[Path] = ()) -> None:
    """Write everything beside its place first, so that a full disk or a kill leaves the old files whole.

    The last file, which may list the others, is the first to take its place. If one then cannot be replaced, those
    that were are put back.
    """
    *others, last = contents
    new, old = ({path: _beside(path) for path in (last, *others, *removed)} for _ in range(2))
    target, changed = next(iter(contents)), []
    try:
        for target in new:
            # What a killed run left may be the very thing that fills the disk.
            _remove(target.parent.glob(f"{glob.escape(_stem(target))}*{_PARTIAL}"))
        for target, content in contents.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            with new[target].open("xb") as file:
                file.writelines(_pieces(content))
                file.flush()
                os.fsync(file.fileno())
        for target in filter(Path.exists, old if len(old) > 1 else ()):
            _keep(target, old[target])
        for target in new:
            if target in contents:
                new[target].replace(target)
            else:
                target.unlink(missing_ok=True)
            changed.append(target)
        changed.clear()
    except OSError as error:
        raise _not_written(target, error) from None
    finally:
        for path in reversed(changed if len(old) > 1 else []):
            _put_back(path, old[path])
        _remove([*new.values(), *old.values()])


def _stem(path: Path) -> str:
    return f".{path.name[:40]}."


def _beside(path: Path) -> Path:
    return path.with_name(f"{_stem(path)}{secrets.token_hex(6)}{_PARTIAL}")


def _keep(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:  # Not every file system has links.
        shutil.copyfile(path, copy)


def _put_back(path: Path, copy: Path) -> None:
    with suppress(OSError):
        if copy.exists():
            copy.replace(path)
        else:
            path.unlink()


def _check_not_open(path: Path) -> None:
    """Windows lets nobody write or rename a file that a program such as Excel has open."""
    try:
        if path.is_file():
            path.replace(path)
            if os.access(path, os.W_OK):
                path.open("r+b").close()
    except OSError as error:
        raise _not_written(path, error) from None


def _not_written(path: Path, error: OSError) -> StreetrouteError:
    hint = "; if it is open in another program, such as Excel, close it" if isinstance(error, PermissionError) else ""
    return StreetrouteError(f"{path}: cannot be written: {error.strerror or error}{hint}")


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())["sha256"]
        return {name: list(digests) for name, digests in listed.items() if Path(name).name == name}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_unchanged(path: Path, known: Mapping[str, list[str]]) -> bool:
    return path.is_file() and not path.is_symlink() and _digest(path) in known.get(path.name, ())


def _is_input(path: Path, inputs: Iterable[Path]) -> bool:
    return path.exists() and any(source.exists() and path.samefile(source) for source in inputs)


def _check_not_input(path: Path, inputs: Iterable[Path]) -> None:
    if _is_input(path, inputs):
        raise InputError(f"{path} is an input of this run, and would be overwritten; choose another output")


def _check_can_be_folder(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so results cannot be written inside it")
    if not os.access(existing, os.W_OK):
        raise StreetrouteError(f"{existing}: cannot be written: it is read-only")


def _not_ours(path: Path) -> InputError:
    return InputError(
        f"{path} was not written by streetroute, or has been changed since; move it, or choose another output"
    )
