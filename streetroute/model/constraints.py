"""What the fields of trips, shuttles and problems may hold.

Those classes are plain dataclasses, which are cheap to make in bulk. Their constraints are checked by `validated`,
where a program hands them in.
"""

import math
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import ConfigDict, Field, RootModel, SkipValidation, with_config

from streetroute.model.checking import check

MAX_COUNT = 10**6
MAX_WALK_M = 5_000
MAX_VEHICLES = 10_000

# An id is only compared and shown, so a number will do too.
Id = SkipValidation[str]
Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Number = Annotated[float, Field(strict=True)]
Finite = Annotated[Number, Field(allow_inf_nan=False)]
Amount = Annotated[Finite, Field(ge=0)]
WalkLimit = Annotated[Amount, Field(le=MAX_WALK_M)]
Lon = Annotated[Finite, Field(ge=-180, le=180)]
Lat = Annotated[Finite, Field(ge=-90, le=90)]
# In these three an infinity stands for no limit.
Limit = Annotated[Number, Field(ge=0)]
Earliest = Annotated[Number, Field(lt=math.inf)]
Latest = Annotated[Number, Field(gt=-math.inf)]

# Marks a dataclass whose instances `validated` looks into.
constrained = with_config(ConfigDict(revalidate_instances="always", arbitrary_types_allowed=True))

Value = TypeVar("Value")


def validated(value: Value, owner: str, kind: Any = None) -> Value:
    """A copy of a value in Python's own types, or an InputError that names its owner, the field and the cause.

    `kind` is the type to check against, if that is not the value's class.
    """
    kind = kind or type(value)
    return check(_model_of(kind), value, owner).root


@cache
def _model_of(kind: Any) -> Any:
    return RootModel[kind]


def require_party(seats: int, wheelchairs: int) -> None:
    if not seats and not wheelchairs:
        raise ValueError("seats must be 1 or more, unless there is a wheelchair")
