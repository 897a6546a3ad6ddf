"""What the headers of a table mean. The spellings themselves are in spellings.toml."""

import difflib
import itertools
import re
import tomllib
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from streetroute.model.errors import InputError, unknown_name, warn

# The headers that GeoJSON's geometries are given. They win over properties of the same meaning.
POINT = ("point lon", "point lat")
LINE_START = ("line start lon", "line start lat")
LINE_END = ("line end lon", "line end lat")

_UNIT = r"deg(rees)?|°|wgs ?84|m|s|metres|meters|sec(onds)?|hh?:mm(:ss)?|local( time)?"
_NO_PART_OF_A_NAME = re.compile(rf"[(\[]({_UNIT})[)\]]|[\W_]")
_SPELLINGS = tomllib.loads(Path(__file__).with_name("spellings.toml").read_text("utf-8"))


def plain(header: str) -> str:
    """A header without case, spacing, punctuation, or a note on the unit that we expect anyway."""
    return _NO_PART_OF_A_NAME.sub("", header[:200].casefold())


def only_units(cells: Sequence[str]) -> bool:
    """Whether a row holds nothing but dashes and the units that we expect anyway."""
    return any(cells) and all(re.fullmatch(rf"[(\[]?({_UNIT}|-|)[)\]]?", cell.lower()) for cell in cells)


@dataclass(frozen=True)
class Layout:
    """The meanings that one kind of table can have. The head of spellings.toml explains the fields."""

    spellings: Mapping[str, list[set[str]]]
    required: Sequence[str] = ()
    limits: Sequence[str] = ()
    hints: Mapping[str, str] = field(default_factory=dict)
    stand_in: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def known(self) -> set[str]:
        return set().union(*itertools.chain(*self.spellings.values()))


def read_layout(kind: str) -> Layout:
    """The layout of a section of spellings.toml."""
    section = _SPELLINGS[kind]
    spellings = {
        meaning: list(map(_headers_of, _SPELLINGS["shared"][tiers] if isinstance(tiers, str) else tiers))
        for meaning, tiers in section["spellings"].items()
    }
    return Layout(**section | {"spellings": spellings})


def _headers_of(tier: str) -> set[str]:
    return {
        "".join(words)
        for phrase in tier.format_map(_SPELLINGS["words"]).split(",")
        for words in itertools.product(*(word.split("|") for word in phrase.split()))
    }


CELL_SPELLINGS: Mapping[str, list[str]] = _SPELLINGS["cells"]
REQUESTS = read_layout("requests")
POINTS = read_layout("points")
STOPS = read_layout("stops")
FLEET = read_layout("fleet")
PARTY = read_layout("party").known


def recognised(cells: Sequence[str], layout: Layout, named: Mapping[str, str] | None) -> int:
    """How many different headers a row holds."""
    return len(set(map(plain, cells)) & (layout.known | set(map(plain, (named or {}).values()))) - {""})


def match_columns(
    headers: Sequence[str], layout: Layout, named: Mapping[str, str] | None, source: str
) -> dict[str, int]:
    """The column of each meaning. `named` gives the user's own choices, as meaning to header, where an empty
    header means no column. It is None for a table to which --column does not apply."""
    names = list(map(plain, headers))
    chosen = named or {}
    columns = {}
    for meaning, header in chosen.items():
        if meaning not in layout.spellings:
            raise InputError(f"--column: {unknown_name('meaning', meaning, layout.spellings)}")
        if header:
            columns[meaning] = _named_column(header, headers, source)
    for meaning, tiers in layout.spellings.items():
        for tier in tiers:
            found = [at for at, name in enumerate(names) if name in tier and at not in columns.values()]
            if not found or meaning in chosen or meaning in columns:
                continue
            if len(found) > 1:
                hint = "" if named is None else f", or choose with --column {meaning}=HEADER"
                raise InputError(
                    f"{source}: the columns {headers[found[0]]!r} and {headers[found[1]]!r} both mean {meaning}; "
                    f"remove one{hint}"
                )
            columns[meaning] = found[0]
    if missing := [
        meaning for meaning in layout.required if not columns.keys() & {meaning, layout.stand_in.get(meaning)}
    ]:
        seen = ", ".join(repr(header[:30]) for header in headers[:20] if header)
        hint = "" if named is None else f". Name it with --column {missing[0]}=HEADER"
        raise InputError(f"{source}: no column for {', '.join(missing)}; the headers are {seen}{hint}")
    if not columns:
        raise InputError(f"{source}: no header is recognised; expected some of {', '.join(layout.spellings)}")
    return {meaning: columns[meaning] for meaning in layout.spellings if meaning in columns}


def _named_column(header: str, headers: Sequence[str], source: str) -> int:
    found = [n for n, name in enumerate(headers) if name == header] or [
        n for n, name in enumerate(headers) if plain(name) == plain(header) != ""
    ]
    if not found:
        raise InputError(f"{source}: --column: {unknown_name('header', header, [name[:200] for name in headers])}")
    if len(found) > 1:
        raise InputError(f"{source}: --column: several columns are called {header!r}; rename one")
    return found[0]


def unread_columns(headers: Sequence[str], layout: Layout, columns: Mapping[str, int], source: str) -> list[str]:
    """Warn of the unread headers that seem to be meant as limits, and return the others."""
    others = []
    for header in dict.fromkeys(name for number, name in enumerate(headers) if name and number not in columns.values()):
        if limit := nearest_limit(plain(header), layout, columns):
            warn(f"{source}: the column {header[:60]!r} is ignored; if it is meant as a limit, the nearest is {limit}")
        elif header not in ("geometry", *POINT, *LINE_START, *LINE_END):
            others.append(header)
    return others


def nearest_limit(name: str, layout: Layout, columns: Container[str]) -> str | None:
    """What to use in place of an unknown header that seems to be meant as a limit."""
    if name in layout.known:
        return None
    hinted = (hint for pattern, hint in layout.hints.items() if re.search(pattern, name))
    limits = {plain(limit): limit for limit in layout.limits if limit not in columns}
    misspelt = (limits[near] for near in difflib.get_close_matches(name, limits, n=1, cutoff=0.8))
    return next(itertools.chain(hinted, misspelt), None)
