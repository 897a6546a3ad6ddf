"""Write large JSON quickly."""

import json
import re
from typing import Any

import numpy as np
from pydantic_core import PydanticSerializationError, to_json

_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]+")


def json_bytes(value: Any, indent: int | None = None) -> bytes:
    """In ASCII, as `json.dumps` writes it, so that a program may open the file in any code page.

    An array is written as a list, which takes many times its room, and so is made only for the moment.
    """
    try:
        data = to_json(value, indent=indent, fallback=np.ndarray.tolist)
    except PydanticSerializationError:
        # Half of a surrogate pair, which has no UTF-8.
        return json.dumps(value, indent=indent, default=np.ndarray.tolist).encode()
    return data if data.isascii() else _BEYOND_ASCII.sub(lambda text: json.dumps(text[0])[1:-1], data.decode()).encode()
