"""Read a user's file as bytes, text or JSON, within the limits."""

import bz2
import codecs
import gzip
import json
import re
import zlib
from pathlib import Path
from typing import Any

from streetroute.model.errors import InputError, warn

MAX_FILE_BYTES = 500_000_000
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


def too_large(path: Path) -> InputError:
    return InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB, unpacked; split it")


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip or bzip2."""
    require_file(path)
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large(path)
        with path.open("rb") as file:
            head = file.peek(4)
            unpack: Any = gzip.open if head[:2] == b"\x1f\x8b" else bz2.open if re.match(rb"BZh\d", head) else None
            stream, parts, size = unpack(file) if unpack else file, [], 0
            while part := stream.read(1 << 22):
                parts.append(part)
                size += len(part)
                if size > MAX_FILE_BYTES:
                    raise too_large(path)
            return b"".join(parts)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text by its byte-order mark, else UTF-16 or UTF-8 where it is that, else `encoding` or Windows-1252."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if marked is None and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(marked or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{name}: not valid {marked} text at byte {error.start}") from None
    if encoding is None:
        warn(f"{name} is not UTF-8, and was read as Windows-1252; if its text looks wrong, set --encoding")
        return data.decode("cp1252", errors="replace")
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{name}: cannot be read as {encoding}: {error}") from None


def parse_json(text: str, name: str) -> Any:
    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            repeated = next(key for key, following in zip(keys, keys[1:], strict=False) if key == following)
            raise InputError(f"{name}: the key {repeated!r} appears twice in one object")
        return record

    too_deep = InputError(f"{name}: nested deeper than the limit of {MAX_NESTING} levels")
    try:
        document = json.loads(text, object_pairs_hook=no_repeats)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        raise InputError(f"{name}: not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name}: not valid JSON: {error}") from None
    level = [document]
    for _ in range(MAX_NESTING):
        inside = (part.values() if isinstance(part, dict) else part for part in level if isinstance(part, dict | list))
        level = [child for children in inside for child in children if isinstance(child, dict | list)]
    if level:
        raise too_deep
    return document


def read_json(path: Path) -> Any:
    return parse_json(decode(read_bytes(path), str(path)), str(path))


def read_toml(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", decode(read_bytes(path), str(path))))
    except RecursionError:
        raise InputError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
