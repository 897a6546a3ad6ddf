"""Check the keys and values of a document, and word what is wrong."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from streetroute.model.errors import InputError, unknown_name

Model = TypeVar("Model", bound=BaseModel)


class Strict(BaseModel):
    """An unknown key is an error, and null is the same as a missing key."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(unknown_name("key", str(key), cls.model_fields))
        return {key: value for key, value in given.items() if value is not None}


def check(model: type[Model], given: Any, source: str, rename: Callable[[str], str] = str) -> Model:
    """Validate, or raise an InputError that names the source, the key and the cause."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        steps = [step for step in fault["loc"] if isinstance(step, int) or step.isidentifier()]
        steps = [step for step in steps if step not in ("str", "int", "float")]
        where = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            cause = "this key is missing"
        elif fault["type"] == "model_type":
            cause = "an object with keys is needed here"
        elif fault["type"] != "value_error":
            cause = f"{cause[0].lower()}{cause[1:]}, not {repr(fault['input'])[:60]}"
        raise InputError(": ".join(filter(None, (source, where and rename(where), cause)))) from None
