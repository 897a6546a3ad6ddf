import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from streetroute.cli.commands import app
from streetroute.maps.bundled import DEMO_REQUESTS
from tests.drawn_maps import Map, grid, lonlat

RESULTS = {"plan.json", "routes.geojson", "riders.csv", "summary.json", "report.html", "run-sheets.html"}


@pytest.fixture(autouse=True)
def work(helsinki, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    helsinki.save("city.streets")
    (tmp_path / "trips.csv").write_text(DEMO_REQUESTS.read_text())
    return tmp_path


def run(command, code=0):
    result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def names(folder):
    return {path.name for path in folder.glob("[!.]*")}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_help_loads_none_of_the_slow_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "streetroute", "solve", "--help"]
    done = subprocess.run(command, capture_output=True, errors="replace", check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Longest walk" in done.stdout
    assert not loaded & {"numba", "numpy", "pandas", "osmnx", "scipy", "pulp"}


def test_the_demo_prints_the_optimum_beside_altmin_and_door_to_door(work):
    lines = run("demo -o out").stdout.splitlines()
    names_shown = ("Walking, exact solver", "Walking, AltMin", "Door to door, exact solver")
    costs = [int(x.removeprefix(n).split()[0].replace(",", "")) for n in names_shown for x in lines if x.startswith(n)]
    assert costs[0] == round(summary(work / "out")["cost"]) <= costs[1] < costs[2]
    assert names(work / "out") == RESULTS


def test_solve_prints_results_on_stdout_and_progress_on_stderr(work):
    lifted = "--max-wait none --max-detour none"
    result = run(f"solve city.streets trips.csv -o out --max-walk 200 --depot 24.94,60.168 --solver altmin {lifted}")
    assert "8 served of 8" in result.stdout
    assert "Columns read" in result.stderr
    assert "Columns read" not in result.stdout
    assert (summary(work / "out")["solver"], summary(work / "out")["settings"]["max_walk"]) == ("altmin", 200)


def test_a_saved_problem_solves_to_the_same_cost(work):
    run("solve city.streets trips.csv -o out --save-problem")
    run("solve out/problem.json -o again")
    assert summary(work / "again")["cost"] == pytest.approx(summary(work / "out")["cost"])


def test_flags_win_over_the_config(work):
    (work / "c.toml").write_text("fleet = 'f.csv'\ncapacity = 3\nrebalance = true\nseed = 7\n")
    run("simulate city.streets trips.csv -o out --config c.toml --vehicles 2 --capacity 4 --no-rebalance")
    settings = summary(work / "out")["settings"]
    assert [settings[name] for name in ("vehicles", "capacity", "rebalance", "seed")] == [2, 4, False, 7]
    assert names(work / "out") == {*RESULTS, "events.jsonl"}


def test_import_generate_and_study_follow_one_another(work):
    grid(6, 6).write(work / "town.osm")
    assert "12 km of road" in run("import town.osm -o town.streets").stdout
    run("generate town.streets -o made.csv --riders 9 --duration 600")
    (work / "s.toml").write_text('network = "town.streets"\nrequests = "made.csv"\nvehicles = [1, 4]')
    assert "Shuttles to serve 95%" in run("study s.toml -o out --workers 1").stdout
    assert list(pd.read_csv(work / "out" / "results.csv").requests) == [9] * 4
    assert "4 kept from before" in run("study s.toml -o out").stdout


def test_a_study_and_a_single_run_never_replace_each_other(work):
    (work / "s.toml").write_text('network = "city.streets"\nrequests = "trips.csv"')
    run("solve city.streets trips.csv -o one")
    run("study s.toml -o many --workers 1")
    assert "a single run" in run("study s.toml -o one", 2).stderr
    assert "a study" in run("simulate city.streets trips.csv -o many", 2).stderr
    assert (names(work / "one"), names(work / "many")) == (RESULTS, {"results.csv", "report.html", "runs.jsonl"})


def test_generate_keeps_a_table_that_was_edited(work):
    for _ in range(2):
        run("generate city.streets -o made.csv --riders 3")
    edited = (work / "made.csv").read_bytes().replace(b"g3", b"me")
    (work / "made.csv").write_bytes(edited)
    run("generate city.streets -o made.csv --riders 3", 2)
    assert (work / "made.csv").read_bytes() == edited


def test_matrix_keeps_a_place_for_every_point(work):
    grid(6, 1).write(work / "line.osm")
    points = [lonlat(200, 0), lonlat(800, 0), lonlat(0, 5000)]
    pd.DataFrame(points, columns=["lon", "lat"]).to_csv("points.csv", index=False)
    for _ in range(2):
        assert "rows 4" in run("matrix line.osm points.csv -o times.npy --traffic none").stderr
    seconds = np.load("times.npy")
    assert seconds[:2, :2].ravel() == pytest.approx([0, 86.4, 86.4, 0], abs=0.5)
    assert np.isinf(seconds[2]).all()
    np.save("times.npy", 2 * seconds)
    assert "has been changed since" in run("matrix line.osm points.csv -o times.npy", 2).stderr
    assert np.load("times.npy")[0, 1] == 2 * seconds[0, 1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve city.streets none.csv -o out", "none.csv"),
        ("solve nowhere trips.csv -o out", "no such file"),
        ("solve paths.osm trips.csv -o out", "street"),
        ("solve city.streets -o out", "give a table of requests"),
        ("solve city.streets short.csv -o out", "destination"),
        ("solve city.streets trips.csv -o out --vehicles 0", "--vehicles"),
        ("solve city.streets trips.csv -o out --depot 60.17,24.94", "swapped"),
        ("solve city.streets trips.csv -o out --solver best", "altmin"),
        ("solve city.streets trips.csv -o out --solver exact --vehicles 2", "one vehicle"),
        ("solve city.streets trips.csv -o out --config c.toml", "nearest known one is 'max_walk'"),
        ("solve city.streets trips.csv -o trips.csv", "is a file"),
        ("solve p.json -o out --vehicles 2", "no effect on a problem file"),
        ("simulate city.streets trips.csv -o out --max-walk 99999", "--max-walk"),
        ("import paths.osm -o out --bbox 1,2", "W,S,E,N"),
        ("generate city.streets -o trips.csv", "holds other rows"),
        ("study c.toml -o out", "unknown key"),
    ],
)
def test_bad_input_is_one_message_and_exit_2_and_writes_nothing(work, command, message):
    paths = Map()
    paths.way((0, 0), (100, 0), highway="footway")
    paths.write(work / "paths.osm")
    (work / "short.csv").write_text("origin_lon,origin_lat\n24.94,60.17\n")
    (work / "c.toml").write_text("max_wlak = 1")
    before = {path: path.read_bytes() for path in work.iterdir()}
    result = run(command, 2)
    (error,) = (line for line in result.stderr.splitlines() if line.startswith("Error: "))
    assert message in error
    assert result.stdout == ""
    assert {path: path.read_bytes() for path in work.iterdir()} == before


def test_an_id_cannot_steer_the_terminal(work):
    (work / "trips.csv").write_text(DEMO_REQUESTS.read_text().replace("\nC,", "\n[red]\x1b[2JC,"))
    assert "[red]?[2JC" in run("solve city.streets trips.csv -o out").stdout


@pytest.mark.parametrize("command", ["", "solve", "demo"])
def test_help_shows_no_type_beside_a_flag_that_takes_no_value(command):
    shown = CliRunner().invoke(app, [*command.split(), "--help"]).stdout
    assert "--help" in shown
    assert "bool" not in shown.lower()
