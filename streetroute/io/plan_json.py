"""plan.json, in and out."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from streetroute.io.json_out import json_bytes
from streetroute.io.json_schema import Id, keys_of, read_fields
from streetroute.io.output import write_file
from streetroute.model.paths import FileName
from streetroute.model.plan import Plan

FORMAT = 2
_HEAD = re.compile(rb'{\n +"format": [12],\n +"status"')
_Plan = keys_of(Plan, {str: Id, Sequence: tuple}, format=(Literal[1, 2], ...))


def read_plan(path: FileName) -> Plan:
    """Read a plan.json of any format.

    Args:
        path: The file.
    """
    return Plan(**read_fields(Path(path), _Plan, FORMAT))


def write_plan(plan: Plan, path: FileName) -> None:
    """Write a plan.json, in the newest format.

    Args:
        plan: What a solver returned.
        path: The file. It may replace an earlier plan, and nothing else.
    """
    write_file(Path(path), plan_bytes(plan), is_ours=_HEAD.match)


def plan_bytes(plan: Plan) -> bytes:
    document = {"format": FORMAT, **_given(plan)}
    document["routes"] = [vars(route) | {"stops": list(map(_given, route.stops))} for route in plan.routes]
    document["unserved"] = list(map(vars, plan.unserved))
    if not plan.round_costs:
        del document["round_costs"]
    return json_bytes(document, indent=True)


def _given(record: Any) -> dict[str, Any]:
    return {key: value for key, value in vars(record).items() if value is not None}
