"""Write JSON."""

import json
from typing import Any

import numpy as np
import orjson

_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS


def json_bytes(value: Any, *, indent: bool = False) -> bytes:
    """A value as JSON in UTF-8. NumPy arrays become lists, and infinity and NaN become null."""
    try:
        return orjson.dumps(value, _as_list, _OPTIONS | (orjson.OPT_INDENT_2 if indent else 0))
    except orjson.JSONEncodeError:
        # orjson refuses an id or a seed of over 64 bits, and a file name that is not Unicode. A run must not be lost.
        return json.dumps(value, default=_as_list, indent=2 if indent else None).encode()


def _as_list(array: np.ndarray) -> Any:
    return array.tolist()
