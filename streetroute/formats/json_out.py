"""Write large JSON quickly."""

import json
import re
from typing import Any

import numpy as np
import orjson
from pydantic_core import PydanticSerializationError, to_json

_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]+")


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
    return data if data.isascii() else _BEYOND_ASCII.sub(lambda text: json.dumps(text[0])[1:-1], data.decode()).encode()
