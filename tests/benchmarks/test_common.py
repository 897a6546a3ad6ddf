"""Benchmarks run where the folder of third-party data is absent, and say what they ran on."""

import dataclasses
import sys

import pytest

from benchmarks import common, cordeau
from streetroute import solve


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(common, "SHARED", tmp_path)
    monkeypatch.setattr(common, "_inputs", {})


def test_a_benchmark_runs_on_generated_input_and_says_so(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["cordeau", "a2-24", "--seconds", "0.3", "--no-peers"])
    cordeau.main()
    said = capsys.readouterr().out
    assert "| a2-24 | unknown |" in said
    assert "generated problems in place of problems/cordeau; streetroute.evaluate in place of tools/check_plan" in said


def test_plans_are_still_checked():
    problem = common.read_cordeau("a2-8")
    with pytest.raises(SystemExit, match="breaks the rules"):
        common.checked(problem, dataclasses.replace(solve(problem, iterations=10, threads=1), routes=[]))


def test_real_trips_are_used_only_with_their_map(tmp_path):
    def trips():
        return common.input_file("trips.csv", "none", lambda path: path.write_text("made up"), needs=["map"])

    (tmp_path / "trips.csv").write_text("real")
    assert trips().read_text() == "made up"
    (tmp_path / "map").touch()
    assert trips().read_text() == "real"
