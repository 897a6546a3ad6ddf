"""What the pages share: one self-contained HTML file, in which users' text stays text."""

import html
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from streetroute.io.json_out import json_bytes
from streetroute.version import __version__

_LIBRARY = ("geometry.js", "layers.js", "labels.js", "base_map.js", "gestures.js", "map.js", "charts.js")
_EXPORTS = "StreetMap, Path, unpack, countBelow, plot, markIcon, roundStep, figure, element, COLOURS"
_DATA = '<script id="data" type="application/json">'


class Html(str):
    """Markup that is ready. Any other value is escaped where it is put into a page."""


def tag(name: str, *children: object, **attributes: object) -> Html:
    written = "".join(map(_attribute, attributes, attributes.values()))
    return Html(f"<{name}{written}>{''.join(map(_markup, children))}</{name}>")


def _attribute(key: str, value: object) -> str:
    return f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'


def _markup(value: object) -> str:
    return value if isinstance(value, Html) else html.escape(str(value))


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    head = tag("thead", tag("tr", *(tag("th", header) for header in headers)))
    body = "".join([f"<tr><td>{'</td><td>'.join(map(_markup, row))}</td></tr>" for row in rows])
    return tag("div", tag("table", head, tag("tbody", Html(body))), class_="scroll")


def section(title: str, *children: object) -> Html:
    return tag("section", tag("h2", title), *children)


def topics(sentences: Mapping[str, Sequence[str]]) -> Html:
    """A short paragraph for each topic, side by side."""
    return tag("dl", *(tag("div", tag("dt", topic), tag("dd", " ".join(said))) for topic, said in sentences.items()))


def chart(name: str, title: str) -> Html:
    return tag("figure", tag("figcaption", title), tag("div", id=name, class_="chart"))


def number(value: float | None, digits: int = 0, unit: str = "", per: float = 1) -> str:
    """A figure in units of `per`, or a dash for one that the run cannot give."""
    return "\u2013" if value is None else f"{value / per:z,.{digits}f}{unit}"


def page(title: str, body: Sequence[Html], data: dict[str, Any], script: Path | Sequence[str], credit: str) -> bytes:
    """A page with maps and charts, which a script, or several in static/, draw from `data`."""
    own = _static(script) if isinstance(script, Path) else _static(*script)
    start = Html('const data = JSON.parse(document.getElementById("data").textContent);\n')
    scripts = [Html(f"{_DATA}</script>"), tag("script", library(), start, own)]
    # The data may be many megabytes, which each enclosing tag would copy.
    before, opening, after = plain_page(title, body, credit, scripts).partition(_DATA.encode())
    entries = (b"," + json_bytes({key: value})[1:-1].replace(b"<", b"\\u003c") for key, value in data.items())
    return b"".join([before, opening, b"{", next(entries, b"")[1:], *entries, b"}", after])


def library() -> Html:
    """The script for maps and charts. Only its exports take up names."""
    return Html(
        f'"use strict";\nconst {{{_EXPORTS}}} = (() => {{\n{_static(*_LIBRARY)}return {{{_EXPORTS}}};\n}})();\n'
    )


def style() -> Html:
    return _static("page.css", "map.css")


def plain_page(title: str, body: Sequence[Html], credit: str, scripts: Sequence[Html] = ()) -> bytes:
    head = (
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html('<link rel="icon" href="data:,">'),
        tag("title", title),
        tag("style", style()),
    )
    main = tag("main", tag("h1", title), *body, tag("footer", f"Made with streetroute {__version__}. {credit}"))
    document = tag("html", tag("head", *head), tag("body", main, *scripts), lang="en")
    return f"<!DOCTYPE html>\n{document}\n".encode(errors="xmlcharrefreplace")


def _static(*names: str | Path) -> Html:
    return Html("".join((Path(__file__).parent / "static" / name).read_text("utf-8") for name in names))
