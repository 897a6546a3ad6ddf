"""problem.json, in and out."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from streetroute.io.files import reading, require_file
from streetroute.io.json_out import json_bytes
from streetroute.io.json_schema import Id, keys_of, read_fields
from streetroute.io.output import write_file
from streetroute.model.drive_times import MAX_NUMBER, MAX_TABLE_PLACES, DriveTable
from streetroute.model.errors import InputError
from streetroute.model.paths import FileName
from streetroute.model.problem import Problem, Weights, Window

FORMAT = 2
_HEAD = re.compile(rb'{"format": ?[12], ?"service"')
Number = Annotated[float, Field(strict=True, ge=-MAX_NUMBER, le=MAX_NUMBER)]


def _whole(value: Any) -> Any:
    """Tools that hold every number as a float write 3.0 for 3."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Count = Annotated[int, Field(strict=True, ge=-(10**9), le=10**9), BeforeValidator(_whole)]
_Problem = keys_of(
    Problem,
    {str: Id, int: Count, float: Number, Sequence: list, Sequence[str]: tuple[Id, ...]},
    format=(Literal[1, 2], ...),
    drive_s=(Any, ...),
    places=(list[tuple[Number, Number]] | None, None),
)


def read_problem(path: FileName) -> Problem:
    """Read a problem.json of any format.

    Args:
        path: The file. A table of drive times that it names is looked for relative to it.
    """
    return read_problem_files(Path(path))[0]


def read_problem_files(path: Path) -> tuple[Problem, list[Path]]:
    """The problem, and the files that it was read from."""
    given = read_fields(path, _Problem, FORMAT)
    files = [path]
    try:
        if isinstance(given["drive_s"], str):
            files.append(path.parent / given["drive_s"])
            given["drive_s"] = _read_table(files[1])
        given["drive_s"] = DriveTable(given["drive_s"])
        if given["places"] is not None:
            given["places"] = np.array(given["places"])
        return Problem(**given), files
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_table(path: Path) -> np.ndarray:
    require_file(path)
    with reading(path, "a whole .npy table of numbers"):
        table = np.lib.format.open_memmap(path, mode="r")
    if table.size > MAX_TABLE_PLACES**2:
        raise InputError(f"{path} has more than the limit of {MAX_TABLE_PLACES:,} places")
    return np.array(table)


def write_problem(problem: Problem, path: FileName) -> None:
    """Write a problem as one JSON file in the newest format, with its drive times inside.

    Args:
        problem: A problem with no riders aboard.
        path: The file. It may replace an earlier problem, and nothing else.
    """
    write_file(Path(path), problem_files(problem)["problem.json"], is_ours=_HEAD.match)


def problem_files(problem: Problem, table_name: str | None = None) -> dict[str, Any]:
    """The content of problem.json and, if it is given a name, of the table beside it."""
    if any(vehicle.aboard or vehicle.overtaken for vehicle in problem.vehicles):
        raise InputError("a problem with riders aboard exists in Python only, and cannot be saved")
    if len(problem.drive_s) > MAX_TABLE_PLACES:
        raise InputError(
            f"the windows hold {len(problem.drive_s):,} stops, and a saved table takes {MAX_TABLE_PLACES:,} at "
            "most; save a problem with fewer riders or shorter walks"
        )
    everywhere = np.arange(len(problem.drive_s))
    table = problem.drive_s.table(everywhere, everywhere)
    document: dict[str, Any] = {"format": FORMAT, "service": _plain(problem.service)}
    for key in ("vehicles", "requests", "clusters", "pace"):
        if (records := getattr(problem, key)) or key == "requests":
            document[key] = list(map(_plain, records))
    if problem.places is not None:
        document["places"] = problem.places.round(7)
    # As a list, a table of single precision keeps its exact values.
    document["drive_s"] = table_name or table.tolist()
    files = {table_name: npy_pieces(table)} if table_name else {}
    return files | {"problem.json": json_bytes(document)}


def npy_pieces(table: np.ndarray) -> Iterator[bytes]:
    """A .npy file row by row, since a large table would not fit in memory twice."""
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": table.dtype.str, "fortran_order": False, "shape": table.shape}
    )
    yield header.getvalue()
    yield from map(np.ndarray.tobytes, table)


def _plain(record: Any) -> dict[str, Any]:
    """A record as JSON has it, without the limits that it does not set."""
    plain = {}
    for key, value in vars(record).items():
        if isinstance(value, Weights | Window):
            plain[key] = _plain(value)
        elif isinstance(value, np.ndarray | np.generic):
            plain[key] = value.tolist()
        elif value is not None and value not in (math.inf, -math.inf, {}):
            plain[key] = value
    return plain
