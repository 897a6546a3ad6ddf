"""Fill the templates. A page is one HTML file that opens offline, and in which users' text stays text."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2

from streetroute.io.json_out import json_bytes
from streetroute.results.pages.wording import INDICATORS, REASONS, counted, number, percent
from streetroute.version import __version__

_FOLDER = Path(__file__).parent
_LIBRARY = ("geometry.js", "layers.js", "labels.js", "base_map.js", "gestures.js", "map.js", "charts.js")
_EXPORTS = "StreetMap, Path, unpack, countBelow, plot, markIcon, roundStep, figure, element, COLOURS"
_DATA_TAG = b'<script id="data" type="application/json">'


def static(*names: str) -> str:
    """The text of some files in static/."""
    return "".join((_FOLDER / "static" / name).read_text("utf-8") for name in names)


def library() -> str:
    """The script for maps and charts. Only its exports become global names."""
    return f'"use strict";\nconst {{{_EXPORTS}}} = (() => {{\n{static(*_LIBRARY)}return {{{_EXPORTS}}};\n}})();\n'


def style() -> str:
    return static("page.css", "map.css")


class _CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """Compiling the templates would add 0.1 s to every command, so they are kept beside Python's own bytecode."""

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError):  # An installation may be read-only.
            super().dump_bytecode(bucket)


# Values are escaped in the .html templates, and not in the .txt ones.
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER / "templates"),
    # Jinja notices an edited template. The version is in the name since it does not notice a change of these options.
    bytecode_cache=_CompiledTemplates(str(_FOLDER / "__pycache__"), f"%s.{__version__}.jinja"),
    autoescape=jinja2.select_autoescape(),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters.update(number=number, percent=percent, counted=counted, general="{:,g}".format)
TEMPLATES.globals.update(
    static=static, library=library, style=style, INDICATORS=INDICATORS, REASONS=REASONS, VERSION=__version__
)


def page(template: str, data: Mapping[str, Any] | None = None, /, **values: Any) -> bytes:
    """A template filled with `values` and `data`. The page's scripts draw its maps and charts from the latter."""
    html = TEMPLATES.get_template(template).render(values, data=data).encode(errors="xmlcharrefreplace")
    # The data may be many megabytes, so it goes in last, as bytes. With no "<" in it, no text can end its element.
    return html.replace(_DATA_TAG, _DATA_TAG + json_bytes(data).replace(b"<", b"\\u003c"), 1)


def has_title(head: bytes, start: str) -> bool:
    """Whether a file's first bytes are those of one of these pages, whose title starts with some words."""
    return head.startswith(b"<!DOCTYPE html>") and f"<title>{start} ".encode() in head
