"""plan.json, in and out."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any, Literal

from streetroute.formats.checking import Strict, check, check_format
from streetroute.formats.files import read_json
from streetroute.formats.output import write_file
from streetroute.formats.problem_json import Id
from streetroute.model.plan import Plan, Reason, Route, Stop, Unserved

FORMAT = 1


class _Stop(Strict):
    place: int
    arrive_s: float
    depart_s: float
    pickups: tuple[Id, ...]
    dropoffs: tuple[Id, ...]
    lon: float | None = None
    lat: float | None = None


class _Route(Strict):
    vehicle: Id
    start_s: float
    end_s: float
    stops: list[_Stop]


class _Unserved(Strict):
    id: Id
    reason: Reason
    detail: str = ""


class _Plan(Strict):
    format: Literal[1]
    status: Literal["optimal", "feasible"]
    cost: float
    solver: str
    solve_s: float
    routes: list[_Route]
    unserved: list[_Unserved]
    bound: float | None = None
    round_costs: tuple[float, ...] = ()


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan.json."""
    document = read_json(Path(path))
    check_format(document, FORMAT, str(path))
    given = dict(check(_Plan, document, str(path)))
    del given["format"]
    given["routes"] = tuple(
        Route(**{**dict(route), "stops": tuple(Stop(**dict(stop)) for stop in route.stops)})
        for route in given["routes"]
    )
    given["unserved"] = tuple(Unserved(**dict(entry)) for entry in given["unserved"])
    return Plan(**given)


def write_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write a plan.json."""
    write_file(Path(path), plan_bytes(plan), is_ours=lambda head: head.startswith(b'{\n "format": 1,\n "status"'))


def plan_bytes(plan: Plan) -> bytes:
    def given(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in pairs if value is not None and (key != "round_costs" or value)}

    return json.dumps({"format": FORMAT, **dataclasses.asdict(plan, dict_factory=given)}, indent=1).encode()
