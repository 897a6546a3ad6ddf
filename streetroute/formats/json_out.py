"""Write large JSON quickly."""

import json
import re
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]+")


def json_bytes(value: Any, indent: int | None = None) -> bytes:
    """In ASCII, as `json.dumps` writes it, so that a program may open the file in any code page."""
    try:
        data = to_json(value, indent=indent)
    except PydanticSerializationError:
        # Half of a surrogate pair, which has no UTF-8.
        return json.dumps(value, indent=indent).encode()
    return data if data.isascii() else _BEYOND_ASCII.sub(lambda text: json.dumps(text[0])[1:-1], data.decode()).encode()
