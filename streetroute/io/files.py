"""Open a user's file as bytes, text, JSON or TOML, within the limits."""

import bz2
import codecs
import gzip
import io
import itertools
import json
import re
import tempfile
import tomllib
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import charset_normalizer

from streetroute.model.errors import InputError, StreetrouteWarning, warn

MAX_FILE_BYTES = 500_000_000
# For a file that is read as it streams by, and not held.
MAX_STREAM_BYTES = 50_000_000_000
MAX_TOML_BYTES = 1_000_000
MAX_NESTING = 64

_CHUNK_BYTES = 1 << 20
_CHUNKS_SAMPLED = 50
_WIDE_UNICODE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
    if not path.exists():
        raise InputError(f"{path}: no such file")


def too_large(path: object, limit: int = MAX_FILE_BYTES) -> InputError:
    return InputError(f"{path}: larger than the limit of {limit // 10**6:,} MB, unpacked")


def require_size(file: IO[bytes], path: object, limit: int = MAX_FILE_BYTES) -> None:
    """Check a file's size without holding it in memory."""
    if file.seek(limit) == limit and file.read(1):
        raise too_large(path, limit)
    file.seek(0)


@contextmanager
def reading(path: object, kind: str) -> Iterator[None]:
    """Each library has its own kinds of error for a damaged file. This makes an InputError of any of them."""
    try:
        yield
    except (InputError, StreetrouteWarning, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{path}: cannot be read as {kind}: {str(error)[:200]}") from None


@contextmanager
def unpacked(path: Path, pipe_limit: int = MAX_STREAM_BYTES) -> Iterator[IO[bytes]]:
    """A file's content of any size, unpacked if it is gzip or bzip2. It can be rewound, even if it is a pipe's."""
    with ExitStack() as stack:
        with reading(path, "a file"):
            require_file(path)
            file: Any = stack.enter_context(path.open("rb"))
            if not path.is_file():
                # A pipe can be read only once, and a device may never end.
                limit = pipe_limit if path.is_fifo() else MAX_FILE_BYTES
                copy = stack.enter_context(tempfile.TemporaryFile())
                for chunk in chunks(file):
                    copy.write(chunk)
                    if copy.tell() > limit:
                        raise too_large(path, limit)
                file = copy
            head = head_of(file)
        if head.startswith(b"\x1f\x8b"):
            file = gzip.GzipFile(fileobj=file, mode="rb")
        elif re.match(rb"BZh\d1AY", head):
            file = bz2.BZ2File(file)
        yield file


@contextmanager
def opened(path: Path, limit: int = MAX_FILE_BYTES) -> Iterator[IO[bytes]]:
    """The content of a file that is to be held in memory."""
    with unpacked(path, limit) as file, reading(path, "a file"):
        require_size(file, path, limit)
        yield file


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    with opened(path, limit) as file:
        return file.read()


def head_of(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(8)
    file.seek(0)
    return head


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(_CHUNK_BYTES), b"")


def require_zip_size(archive: zipfile.ZipFile, path: Path) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
        raise too_large(path)


def zip_members(archive: zipfile.ZipFile) -> list[str]:
    """The names of its files, without folders, hidden files and what macOS adds."""
    return sorted(name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX/|$)", name))


@contextmanager
def as_text(file: IO[bytes], name: object, encoding: str | None = None) -> Iterator[IO[str]]:
    """Unicode, or else the code page `encoding`, or else Windows-1252. Every kind of line end becomes a line feed."""
    # A table has too few words to tell code pages apart: given a free choice, Finnish is taken for Cyrillic.
    code_page = encoding or "cp1252"
    sample = _first_not_utf8(file)
    candidates = [*_WIDE_UNICODE, code_page] if b"\0" in sample else [code_page]
    # Rows of numbers look like noise to the library, so no candidate is ruled out for that.
    match = charset_normalizer.from_bytes(sample, cp_isolation=candidates, threshold=1).best()
    codec = match.encoding if match else code_page
    if is_guess := codec == "cp1252" and not encoding:
        warn(f"{name}: it is not Unicode, and is read as Windows-1252; if its text looks wrong, set --encoding")
    file.seek(0)
    try:
        text = io.TextIOWrapper(file, codec, "replace" if is_guess else "strict")
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {encoding!r} is not a known code page, such as cp1250") from None
    try:
        yield text
    except UnicodeError:
        raise InputError(f"{name}: not valid {codec} text; save it as UTF-8, or set --encoding") from None
    finally:
        text.detach()


def _first_not_utf8(file: IO[bytes]) -> bytes:
    """The first such chunk near the start, or no bytes, which the library calls UTF-8.

    It is not shown valid UTF-8, since it takes some for Windows-1252.
    """
    decoder = codecs.getincrementaldecoder("utf-8")()
    for chunk in itertools.islice(chunks(file), _CHUNKS_SAMPLED):
        try:
            # UTF-16 without a byte-order mark may pass for UTF-8 with zeros in it.
            if decoder.decode(chunk, final=len(chunk) < _CHUNK_BYTES)[:4].count("\0") > 1:
                return chunk
        except UnicodeDecodeError:
            return chunk[: len(chunk) // 4 * 4]
    return b""


def decode(data: bytes, name: object, encoding: str | None = None) -> str:
    with as_text(io.BytesIO(data), name, encoding) as text:
        return text.read().lstrip("\ufeff")


def read_json(path: Path) -> Any:
    return parse_json(decode(read_bytes(path), path), path)


def parse_json(text: str, path: object) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            raise ValueError(f"the key {Counter(key for key, _ in pairs).most_common()[0][0]!r} appears twice")
        return record

    try:
        return _require_shallow(json.loads(text, object_pairs_hook=without_repeats))
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_TOML_BYTES), path)
    # The parser's memory grows with the square of a dotted key's length, so such a key is refused first.
    if re.search(rf"(?m)(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MAX_NESTING}}}", text):
        raise _too_deep(path)
    try:
        return _require_shallow(tomllib.loads(text))
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        hint = "; put a Windows path in single quotes" if re.search(r'=\s*"[^"\n]*\\', text) else ""
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from None


def _require_shallow(document: Any) -> Any:
    level: list[Any] = [[document]]
    for _ in range(MAX_NESTING + 1):
        inside = (part.values() if isinstance(part, dict) else part for part in level)
        level = [child for children in inside for child in children if isinstance(child, (dict, list))]
    if level:
        raise RecursionError
    return document


def _too_deep(path: object) -> InputError:
    return InputError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels")
