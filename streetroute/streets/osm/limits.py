"""Limits of size and weight, and the conditions after the `@` of a tag."""

import operator
import re
import tomllib
from pathlib import Path

_TABLES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
SIZES: dict[str, dict[str, float]] = _TABLES["sizes"]
_UNITS: dict[str, float] = _TABLES["units"]
_QUANTITY = r"""(\d*\.?\d+) ?([^\W\d_]+|'|"|) ?"""
_MARKS = str.maketrans("\u2019\u2032\u201d\u2033", "''\"\"")
_COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"


def measure(value: str) -> float | None:
    """Metres or tonnes, as of `2,5`, `180 cm`, `6'6"` or `8,000 lbs`. None if the value names no size."""
    text = value.strip().lower().translate(_MARKS).replace("''", '"')
    text = re.sub(r"[,. ](?=\d{3} ?(lb|pound|kg))", "", text).replace(",", ".")
    found = re.fullmatch(rf"[<~]? ?{_QUANTITY}(?:(?<![\d.])-?{_QUANTITY})?(?:\(.*)?", text)
    unit = found and _UNITS.get(found[2], _UNITS.get(found[2].removesuffix("s")))
    if not found or not unit:
        return None
    smaller_unit = _UNITS["in" if unit == _UNITS["ft"] else "cm"]
    return float(found[1]) * unit + float(found[3] or 0) * smaller_unit or None


def is_below(limit: str, size: float) -> bool:
    """Whether a limit, or the lowest of several, is less than a size."""
    return any((measure(part) or size) < size for part in limit.split(";"))


def conditionals(value: str) -> list[tuple[str, str]]:
    """The values and conditions of `no @ (Mo 07:00-09:00; Sa); yes @ weight<3`."""
    pairs = re.findall(r"([^@;]+)@((?:\([^)]*\)|[^;])*)", value)
    return [(rule.strip(), re.sub("[()]", "", condition).strip().lower()) for rule, condition in pairs]


def size_tests(condition: str, profile: str) -> list[bool | None]:
    """For each term of a condition, whether the vehicle meets it; None if it is not about size."""
    outcomes: list[bool | None] = []
    for term in condition.split(" and "):
        test = re.fullmatch(r"\s*(?:max)?([a-z]+) *([<>]=?) *(.+)", term)
        size, limit = (SIZES[profile].get(test[1]), measure(test[3])) if test else (None, None)
        outcomes.append(_COMPARISONS[test[2]](size, limit) if test and size and limit else None)
    return outcomes


def is_season(condition: str) -> bool:
    """Whether a condition is whole days of a part of every year, such as `winter` or `Nov 1-Apr 30`."""
    for part in re.sub("0?0:00 ?- ?24:00", "", condition).split(";"):
        if re.search(r"\d:\d|\d{4}|[<>]|\b(mo|tu|we|th|fr|sa|su|ph|sunset|dusk|off)\b", part):
            continue
        months = re.search(rf"{_MONTH}(?:[ \d]*-[ \d]*|, ?(?=[a-z]+\b(?! ?\d))){_MONTH}", part)
        if months[1] != months[2] if months else re.search("winter|summer|spring|autumn|_season", part):
            return True
    return False
