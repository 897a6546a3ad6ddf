"""Results on standard output."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from streetroute.cli.terminal import printable
from streetroute.results.pages.page import number
from streetroute.results.pages.wording import REASONS, counted, headlines, left_out, money, runs_late, verdict
from streetroute.results.rows import stop_rows
from streetroute.runs.result import Result

_MOST_STOPS, _PLACE_WIDTH = 24, 60


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [[printable(cell) for cell in row] for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    print()


def columns_line(headers: Mapping[str, str]) -> str:
    pairs = (meaning if meaning == header else f"{header} as {meaning}" for meaning, header in headers.items())
    return f"Columns read: {', '.join(pairs)}"


def print_result(result: Result, folder: Path) -> None:
    summary = result.summary
    if result.events is None and summary["stops"]:
        print_timetable(result)
    if summary["unserved"]:
        print_table(("Unserved", "Reason", ""), ((f"{n:,}", r, REASONS[r]) for r, n in summary["unserved"].items()))
    if unlisted := sum(result.record.unlisted.values()):
        print(f"The table is large, so {unlisted:,} of these rows are counted, and not listed in riders.csv.")
    print("; ".join(f"{figure} {meaning}" for figure, meaning in headlines(summary)) + ".")
    if runs_late(summary):
        print(f"{summary['on_time_share']:.1%} of the pickups were made by the time promised.")
    if summary["sooner_on_foot"]:
        print(f"{counted(summary['sooner_on_foot'], 'rider')} would have arrived sooner on foot.")
    for sentence in filter(None, (left_out(summary), money(summary), verdict(summary), *summary["notes"])):
        print(printable(sentence))
    print_where(folder)


def print_where(folder: Path) -> None:
    print(printable(f"Results are in {folder}; open {folder / 'report.html'} in a browser."))


def print_timetable(result: Result) -> None:
    def riders(ids: list[str]) -> str:
        return ", ".join(_cut(str(rider), 24) for rider in ids[:6]) + (", ..." if len(ids) > 6 else "")

    def in_wheelchairs(ids: list[str]) -> int:
        return sum(result.record.wheelchairs[rider] for rider in ids)

    # A stop's load counts only seats. Every route ends empty, so one running sum serves them all.
    stops = list(itertools.islice(stop_rows(result.record), _MOST_STOPS))
    wheelchairs = itertools.accumulate(in_wheelchairs(s["pickups"]) - in_wheelchairs(s["dropoffs"]) for s in stops)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    rows = [
        (
            stop["vehicle"],
            next(numbers[stop["vehicle"]]),
            result.record.clock.show(stop["depart_s"]),
            _cut(stop["name"], _PLACE_WIDTH),
            riders(stop["pickups"]),
            riders(stop["dropoffs"]),
            stop["load"] + aboard,
        )
        for stop, aboard in zip(stops, wheelchairs, strict=True)
    ]
    more = result.summary["stops"] - len(rows)
    print_table(("Shuttle", "Stop", "Leaves", "Place", "On", "Off", "Aboard"), rows)
    if more:
        print(f"The report has the other {counted(more, 'stop')}.\n")


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."


def print_comparison(results: Mapping[str, Result]) -> None:
    print_table(
        ("", "Cost", "Status", "Stops", "Shuttle time", "Mean wait", "Mean ride", "Mean walk"),
        (
            (
                name,
                number((summary := result.summary)["cost"]),
                summary["status"],
                summary["stops"],
                *(number(summary[key], 1, " min", 60) for key in ("vehicle_s", "wait_s_mean", "ride_s_mean")),
                number(summary["walk_m_mean"], 0, " m"),
            )
            for name, result in results.items()
        ),
    )
