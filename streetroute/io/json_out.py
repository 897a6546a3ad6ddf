"""Write large JSON quickly."""

import json
import re
from typing import Any

import numpy as np
import orjson
from pydantic_core import PydanticSerializationError, to_json

_LONG_ESCAPE = re.compile(rb"\\U([0-9a-f]{8})")


def json_bytes(value: Any, indent: int | None = None) -> bytes:
    """In ASCII, as `json.dumps` writes it, so that a program may open the file in any code page."""
    try:
        return _in_ascii(to_json(value, indent=indent, fallback=_as_list))
    except PydanticSerializationError:
        # Half of a surrogate pair, which has no UTF-8.
        return json.dumps(value, indent=indent, default=_as_list).encode()


def map_json(value: Any) -> bytes:
    """The same for pages and GeoJSON. It is many times as quick on arrays, but writes infinity and NaN as null."""
    try:
        return _in_ascii(orjson.dumps(value, _as_list, orjson.OPT_SERIALIZE_NUMPY))
    except orjson.JSONEncodeError:
        return json_bytes(value)


def _as_list(array: np.ndarray) -> Any:
    return array.tolist()


def _in_ascii(data: bytes) -> bytes:
    """Python's escapes, made into JSON's. Meanwhile a null, which JSON never holds, stands for an escaped backslash."""
    if data.isascii():
        return data
    data = data.replace(b"\\\\", b"\0").decode().encode("ascii", "backslashreplace").replace(b"\\x", b"\\u00")
    data = _LONG_ESCAPE.sub(lambda code: json.dumps(chr(int(code[1], 16)))[1:-1].encode(), data)
    return data.replace(b"\0", b"\\\\")
