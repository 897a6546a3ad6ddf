"""Open a user's file as bytes, text, JSON or TOML, within the limits."""

import bz2
import codecs
import gzip
import io
import itertools
import json
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from streetroute.model.errors import InputError, warn

MAX_FILE_BYTES = 500_000_000
# For a file that is read as it streams by, and not held.
MAX_STREAM_BYTES = 50_000_000_000
MAX_TOML_BYTES = 1_000_000
MAX_NESTING = 64

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
    if not path.exists():
        raise InputError(f"{path}: no such file")


def too_large(path: object, limit: int | None = None) -> InputError:
    return InputError(f"{path}: larger than the limit of {(limit or MAX_FILE_BYTES) // 10**6:,} MB, unpacked")


@contextmanager
def opened(path: Path, limit: int | None = None) -> Iterator[IO[bytes]]:
    """A file's content, unpacked. Its size is checked without holding it in memory."""
    with streamed(path, limit or MAX_FILE_BYTES) as file:
        require_size(file, path, limit)
        yield file


def require_size(file: IO[bytes], path: object, limit: int | None = None) -> None:
    limit = limit or MAX_FILE_BYTES
    if file.seek(limit) == limit and file.read(1):
        raise too_large(path, limit)
    file.seek(0)


def is_packed(file: IO[bytes]) -> bool:
    return isinstance(file, gzip.GzipFile | bz2.BZ2File)


@contextmanager
def streamed(path: Path, pipe_limit: int = MAX_STREAM_BYTES) -> Iterator[IO[bytes]]:
    """A file's content of any size, unpacked if it is gzip or bzip2."""
    try:
        require_file(path)
        with ExitStack() as stack:
            file: Any = stack.enter_context(path.open("rb"))
            if not path.is_file():
                # A pipe can be read only once. A device may never end.
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                limit = pipe_limit if path.is_fifo() else min(pipe_limit, MAX_FILE_BYTES)
                while chunk := pipe.read(1 << 20):
                    if file.write(chunk) and file.tell() > limit:
                        raise too_large(path, limit)
                file.seek(0)
            head = head_of(file)
            if head.startswith(b"\x1f\x8b") or re.match(rb"BZh\d1AY", head):
                file = bz2.BZ2File(file) if head.startswith(b"B") else gzip.GzipFile(fileobj=file, mode="rb")
            yield file
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def head_of(file: IO[bytes]) -> bytes:
    head = file.read(200)
    file.seek(0)
    return head


def chunks(file: IO[Any]) -> Iterator[Any]:
    """A whole file in pieces. It is rewound first, and again after the last piece."""
    file.seek(0)
    while chunk := file.read(1 << 20):
        yield chunk
    file.seek(0)


@contextmanager
def as_text(file: IO[bytes], name: str, encoding: str | None = None) -> Iterator[IO[str]]:
    """Text by its byte-order mark, else UTF-16 or UTF-8 where it is that, else `encoding` or Windows-1252."""
    codec, errors = _marked_codec(head_of(file)), "strict"
    if codec in (None, "utf-8-sig"):
        if encoding is None:
            errors = _stray_bytes_handler(name)
        elif not _is_utf8(file):
            codec = encoding
    try:
        text = io.TextIOWrapper(file, codec or "utf-8", errors, newline="")
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {encoding!r} is not a known code page, such as cp1250") from None
    try:
        yield text
    except UnicodeError as error:
        raise InputError(f"{name}: not valid {codec} text: {getattr(error, 'reason', error)}") from None
    finally:
        text.detach()


def _marked_codec(head: bytes) -> str | None:
    marked = next((codec for mark, codec in _MARKS if head.startswith(mark)), None)
    if marked is None and head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return marked


def _is_utf8(file: IO[bytes]) -> bool:
    try:
        for _ in codecs.iterdecode(chunks(file), "utf-8"):
            pass
    except UnicodeDecodeError:
        file.seek(0)
        return False
    return True


def _stray_bytes_handler(name: str) -> str:
    """Register a way to decode what is not UTF-8 in this file, which warns at the first such byte."""
    unwarned = [f"{name}: what is not UTF-8 in it is read as Windows-1252; if its text looks wrong, set --encoding"]

    def as_windows_1252(error: Any) -> tuple[str, int]:
        """Byte by byte, so that one pasted letter does not garble the rest of a UTF-8 file."""
        if unwarned:
            warn(unwarned.pop())
        return error.object[error.start : error.end].decode("cp1252", "replace"), error.end

    codecs.register_error(handler := f"streetroute-windows-1252-{hash(name)}", as_windows_1252)
    return handler


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    with opened(path, limit) as file:
        return file.read()


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    with as_text(io.BytesIO(data), name, encoding) as text:
        return text.read().lstrip("\ufeff")


def read_json(path: Path) -> Any:
    return parse_json(decode(read_bytes(path), str(path)), path)


def parse_json(text: str, path: Path) -> Any:
    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            repeated = next(a for a, b in itertools.pairwise(sorted(key for key, _ in pairs)) if a == b)
            raise ValueError(f"the key {repeated!r} appears twice in one object")
        return record

    try:
        return _shallow(json.loads(text, object_pairs_hook=no_repeats))
    except RecursionError:
        raise _too_deep(path) from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def read_toml(path: Path) -> dict[str, Any]:
    import tomllib

    text = re.sub(r"\r\n?", "\n", decode(read_bytes(path, MAX_TOML_BYTES), str(path)))
    # The parser's memory grows with the square of a dotted key's length, so such a key is refused first.
    part = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
    if re.search(rf"(?m)(?:^|[\[{{,])(?:{part}\.){{{MAX_NESTING}}}", text):
        raise _too_deep(path)
    try:
        return _shallow(tomllib.loads(text))
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        hint = "; put a Windows path in single quotes" if re.search(r'=\s*"[^"\n]*\\', text) else ""
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from None


def _shallow(document: Any) -> Any:
    level = [document]
    for _ in range(MAX_NESTING):
        inside = (part.values() if isinstance(part, dict) else part for part in level if isinstance(part, dict | list))
        level = [child for children in inside for child in children if isinstance(child, (dict, list))]
    if level:
        raise RecursionError
    return document


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels")
