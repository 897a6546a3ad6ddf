"""A run's warnings are kept with its figures, and told once for the whole study."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from streetroute.model.errors import StreetrouteWarning
from streetroute.results.pages.wording import counted
from streetroute.study.findings import Row


@contextmanager
def collected_warnings(texts: list[str]) -> Iterator[None]:
    """Our own warnings go into the list, each as one line, and are not shown."""
    show = warnings.showwarning

    def note(message: Warning | str, category: type[Warning], filename: str, *where: Any, **more: Any) -> None:
        # What the compiler's cache says is about this computer, and no part of a result.
        if issubclass(category, StreetrouteWarning) and Path(filename).parent.name != "jit":
            texts.append(" ".join(str(message).splitlines()))
        else:
            show(message, category, filename, *where, **more)

    with warnings.catch_warnings(action="always", category=StreetrouteWarning):
        warnings.showwarning = note
        yield


def warnings_of(rows: Sequence[Row]) -> list[str]:
    """The runs' warnings, each with how many runs had it. Those that differ only in their numbers count as one."""
    alike: dict[tuple[str, int], list[str]] = defaultdict(list)
    for row in rows:
        seen = Counter[str]()
        for text in (row.get("warnings") or "").splitlines():
            wording = re.sub(r"(?<= )\d[\d,.]*|^[\d,.]+(?=[ %])", "#", text)
            seen[wording] += 1
            alike[wording, seen[wording]].append(text)
    return [
        f"{texts[0]} (in {len(texts):,} of {counted(len(rows), 'run')}"
        + (", with other figures in some)" if len(set(texts)) > 1 else ")")
        for texts in alike.values()
    ]
