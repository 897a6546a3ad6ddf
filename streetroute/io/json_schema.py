"""Check JSON against the model's own records, so that a key is declared once."""

import dataclasses
import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import numpy as np
from pydantic import AfterValidator, StrictInt, StrictStr, create_model

from streetroute.io.files import read_json
from streetroute.model.checking import Strict, check
from streetroute.model.errors import check_format

Id = StrictStr | StrictInt


def read_fields(path: Path, model: Any, newest_format: int) -> dict[str, Any]:
    """The checked values of a file, without the number of its format."""
    document = read_json(path)
    check_format(document, newest_format, str(path))
    fields = dict(check(model, document, str(path)))
    del fields["format"]
    return fields


def keys_of(record: Any, kinds: Mapping[Any, Any], **others: Any) -> Any:
    """A model with a dataclass's fields, and `others`. `kinds` maps a field's type to what JSON may hold there.

    A mapping has no place in a file: it is the state of a live service.
    """
    fields: dict[str, Any] = {
        field.name: (_kind(field.type, kinds), ... if field.default is dataclasses.MISSING else field.default)
        for field in dataclasses.fields(record)
        if get_origin(field.type) is not Mapping
    }
    return create_model(record.__name__, __base__=Strict, **(fields | others))


def _kind(hint: Any, kinds: Mapping[Any, Any]) -> Any:
    if get_origin(hint) is Annotated:
        return _kind(get_args(hint)[0], kinds)
    if hint in kinds:
        return kinds[hint]
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return Annotated[keys_of(hint, kinds), AfterValidator(lambda given: hint(**dict(given)))]
    parts = [_kind(part, kinds) for part in get_args(hint) if part is not np.ndarray]
    if get_origin(hint) is Sequence:
        return kinds[Sequence][(parts[0], ...) if kinds[Sequence] is tuple else parts[0]]
    return reduce(operator.or_, parts) if get_origin(hint) in (Union, UnionType) else hint
