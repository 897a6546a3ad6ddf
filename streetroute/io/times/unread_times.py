"""Find the columns of a table that hold times and were not read."""

import re
from collections.abc import Sequence
from contextlib import suppress

from streetroute.io.tables.table import Table
from streetroute.io.times.time_cells import DAY_S, UNIX_FROM_S, TimeCell, from_text, is_number

# These are matched against a header's words, in small letters.
_OF_TIME = re.compile(
    r"time\b|stamp|zeit|tijd|aika\b|^t$|\bat$"
    r"|\b(ts|when|clock|epoch|unix|secs?|seconds?|departure|heure|hora|horario|ora|tid|kello|czas)\b"
)
_NO_MOMENT = re.compile(
    r"duration|dauer|durée|duración|length|elapsed|delay|birth|(over|life)time"
    r"|\b(dob|born|max|zone|offset)\b|\b(id|code)$|(travel|wait|dwell|driv|walk|load|lead)\w* ?time"
)
# A "trip time" of 08:15 is a moment, and one of 900 or 0:15:00 a duration.
_MAY_BE_A_DURATION = re.compile(
    r"(trip|ride|journey|service|boarding|stop|run|total|direct|fahr|reise) ?(time|sec|zeit)"
    r"|\b(mins?|minutes|wait|dwell|travel|walk)\b"
)
_LONGEST_DURATION_S = 2 * 3_600
_SPAN = re.compile(r"\s*(?:[-\u2013]|\bto\b)\s*")


def unread_times(table: Table) -> list[str]:
    """Their headers, judged by the first rows."""
    read = table.headers.values()
    return [header for header, cells in table.samples.items() if header not in read and _holds_times(header, cells)]


def _holds_times(header: str, cells: Sequence[str]) -> bool:
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]).lower()))
    if _NO_MOMENT.search(words):
        return False
    of_time = bool(_OF_TIME.search(words))
    of_a_moment = of_time and not _MAY_BE_A_DURATION.search(words)
    # Cells with no figure, such as "ASAP" or "n/a", say nothing either way.
    cells = [cell for cell in cells if re.search(r"\d", cell)]
    numbers = list(filter(is_number, cells))
    if 2 * len(numbers) > len(cells):
        unix = all(re.match(r"\d{10}", number) for number in numbers)
        return (of_a_moment or (of_time and unix)) and not set(numbers) <= {"0", "1"}
    times = [time for cell in cells if not is_number(cell) and (time := _time(cell))]
    if 2 * len(times) <= len(cells):
        return False
    # A date needs a time of day, and a time of day must be no duration.
    return any(
        time.seconds > UNIX_FROM_S and time.seconds % DAY_S
        if time.kind == "date"
        else of_a_moment or time.seconds > _LONGEST_DURATION_S
        for time in times
    )


def _time(cell: str) -> TimeCell | None:
    """Of a span such as 08:00-16:00, its start."""
    for text, date_order in ((cell, "dmy"), (cell, "mdy"), (_SPAN.split(cell)[0], None)):
        with suppress(ValueError):
            return from_text(text, date_order)
    return None


def holding_times(headers: Sequence[str]) -> str:
    named = ", ".join(repr(header[:60]) if header else "with no header" for header in headers[:5])
    return f"the columns {named} hold times" if len(headers) > 1 else f"the column {named} holds times"
