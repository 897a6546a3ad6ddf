"""How one setting is declared, and the kinds of value that several share."""

from datetime import date, time
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from streetroute.model.checking import Strict
from streetroute.model.trips import MAX_SECONDS


class Group(Strict):
    """Settings that are used together. The class's `title` heads them in --help and in the workbench."""

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        for field in cls.model_fields.values():
            field.title = field.title or cls.model_config.get("title")


def setting(default: Any, unit: str, meaning: str, **constraints: Any) -> Any:
    """`unit` is what --help shows after the flag, such as SECONDS, or `car|bus` for a choice."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **constraints)


def seconds(default: float | None, meaning: str) -> Any:
    return setting(default, "SECONDS", meaning, ge=0, le=MAX_SECONDS)


def share(default: float, of: str) -> Any:
    return setting(default, "X", f"Share of {of}.", ge=0, le=1)


def unit_of(field: Any) -> str:
    return field.json_schema_extra["unit"]


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def names_file(model: type[Strict], name: str, value: Any) -> bool:
    """Whether a setting's text is a file's name, and not one of the words that it takes."""
    *words, last = (unit_of(model.model_fields[name]) if name in model.model_fields else "").split("|")
    return last == "FILE" and isinstance(value, str) and value not in words


def _point(value: Any) -> Any:
    parts = value.split(",") if isinstance(value, str) else value
    if not hasattr(parts, "__len__") or len(parts) != 2:
        raise ValueError(f"a point is LON,LAT, such as 24.94,60.17; not {value!r}")
    return tuple(parts)


def _time_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _pairs(value: Any) -> Any:
    if isinstance(value, str | list | tuple):
        texts = [value] if isinstance(value, str) else value
        if not all(isinstance(text, str) and "=" in text for text in texts):
            raise ValueError("write MEANING=HEADER, such as origin_lon=x1")
        return dict(text.split("=", 1) for text in texts)
    return value


def _none_lifts(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() == "none" else value


Point = Annotated[tuple[float, float], BeforeValidator(_point)]
Time = Annotated[str, BeforeValidator(_time_text)]
Columns = Annotated[dict[str, str], BeforeValidator(_pairs)]
# A limit that the word "none" lifts.
Limit = Annotated[float | None, BeforeValidator(_none_lifts)]
