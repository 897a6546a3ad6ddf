"""A program written against the first release keeps working. samples/surface-1.json is that release's surface."""

import json
from pathlib import Path

import pytest

import streetroute
from streetroute.cli.commands import app
from streetroute.settings import Settings
from tests import surface

RELEASED = json.loads((Path(__file__).parent / "samples" / "surface-1.json").read_text())


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_takes_every_call_that_it_took(name):
    then, now = RELEASED["names"][name], surface.names()[name]
    assert [argument for argument in then if argument not in now] == []
    by_position = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(by_position)] == by_position
    assert [argument for argument in now if argument not in then and argument[2] == "required"] == []


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_takes_every_flag_that_it_took_and_needs_no_other(name):
    then, now = RELEASED["commands"][name], surface.commands(app)[name]
    assert now["arguments"] == then["arguments"]
    assert then["flags"].keys() <= now["flags"].keys()
    assert {flag for flag, needed in now["flags"].items() if needed} <= {f for f, n in then["flags"].items() if n}


def test_every_setting_is_still_a_keyword():
    assert set(RELEASED["settings"]) <= set(Settings.model_fields)


@pytest.mark.parametrize("run", ["plan_routes", "simulate"])
def test_results_keep_their_keys_and_their_columns_in_order(helsinki, run):
    result = getattr(streetroute, run)(helsinki, Path(__file__).parents[1] / "examples" / "helsinki-requests.csv")
    then = RELEASED["results"][run]
    assert set(then["summary"]) <= set(result.summary)
    for table in ("riders", "stops", "legs"):
        assert list(getattr(result, table).columns[: len(then[table])]) == then[table]
