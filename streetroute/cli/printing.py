"""Results on standard output."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from rich.console import Console
from rich.table import Table

from streetroute.cli.terminal import printable
from streetroute.results.pages.run_sheets import people_leaving
from streetroute.results.pages.sentences import headlines, sentence
from streetroute.results.pages.wording import INDICATORS, REASONS, counted
from streetroute.results.record import Record
from streetroute.runs.result import Result

_MOST_STOPS = 24
_COMPARED = ("stops", "vehicle_s", "wait_s_mean", "ride_s_mean", "walk_m_mean")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain aligned columns, never wrapped or coloured, so that each row is one line in a pipe too."""
    table = Table(*headers, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(printable, row))
    for line in Console(width=100_000, markup=False, emoji=False).render_lines(table, pad=False):
        print("".join(segment.text for segment in line).rstrip())
    print()


def columns_line(headers: Mapping[str, str]) -> str:
    pairs = (meaning if meaning == header else f"{header} as {meaning}" for meaning, header in headers.items())
    return f"Columns read: {', '.join(pairs)}"


def print_result(result: Result, folder: Path) -> None:
    summary = result.summary
    if result.events is None and summary["stops"]:
        print_timetable(result)
    if summary["unserved"]:
        rows = ((f"{count:,}", reason, REASONS[reason]) for reason, count in summary["unserved"].items())
        print_table(("Unserved", "Reason", ""), rows)
    if unlisted := sum(result.record.unlisted.values()):
        print(f"The table is large, so {unlisted:,} of these rows are counted, and not listed in riders.csv.")
    print("; ".join(map(" ".join, headlines(summary))) + ".")
    sentences = (sentence(name, summary) for name in ("on_time", "on_foot", "left_out", "money", "verdict"))
    for text in filter(None, (*sentences, *summary["notes"])):
        print(printable(text))
    print_where(folder)


def print_where(folder: Path) -> None:
    print(printable(f"Results are in {folder}; open {folder / 'report.html'} in a browser."))


def print_timetable(result: Result) -> None:
    rows = itertools.islice(_timetable(result.record), _MOST_STOPS)
    print_table(("Shuttle", "Stop", "Leaves", "Place", "On", "Off", "Aboard"), rows)
    if (more := result.summary["stops"] - _MOST_STOPS) > 0:
        print(f"The report has the other {counted(more, 'stop')}.\n")


def _timetable(record: Record) -> Iterator[tuple[object, ...]]:
    for vehicle, legs in record.routes:
        stops = ((leg.stop, aboard) for _, leg, aboard in legs if leg.stop)
        for number, (stop, aboard) in enumerate(stops, 1):
            yield (
                vehicle,
                number,
                record.clock.show(stop.depart_s),
                _shortened(record.name_of(stop), 60),
                _first_ids(stop.pickups),
                _first_ids(stop.dropoffs),
                people_leaving(record, stop, aboard),
            )


def _first_ids(ids: Sequence[str]) -> str:
    return ", ".join(_shortened(str(rider), 24) for rider in ids[:6]) + (", ..." if len(ids) > 6 else "")


def _shortened(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."


def print_comparison(results: Mapping[str, Result]) -> None:
    rows = []
    for title, result in results.items():
        figures = (INDICATORS[name].text(result.summary[name]) for name in _COMPARED)
        rows.append((title, f"{result.plan.cost:,.0f}", result.plan.status, *figures))
    print_table(("", "Cost", "Status", *(INDICATORS[name].label for name in _COMPARED)), rows)
