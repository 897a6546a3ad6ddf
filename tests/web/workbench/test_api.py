"""The workbench's server: what it runs, what it keeps, and whom it answers."""

import io
import json
import os
import shlex
import shutil
import zipfile
from pathlib import Path

import httpx
import pandas as pd
import pytest
from fastapi.testclient import TestClient
from typer.testing import CliRunner

from streetroute.cli.commands import app
from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.model.settings import Settings
from streetroute.web.workbench.app import workbench_app
from streetroute.web.workbench.folder import WorkbenchFolder
from tests.web.workbench.launched import town, trips_csv

SAMPLE = Path(__file__).parents[2] / "samples" / "scenario-1"
SMALL = {"generate": {"riders": 12}, "settings": {"vehicles": "2", "max_walk": "150"}}
ENDLESS = {"generate": {"riders": 150}, "settings": {"vehicles": 3, "iterations": 10**9}}


def test_the_forms_have_a_field_for_every_setting_and_option(bench):
    forms = bench.http.get("start").json()["forms"]
    assert [field["name"] for field in forms["settings"]] == list(Settings.model_fields)
    assert {field["name"] for field in forms["generate"]} | {"service_area"} == set(GeneratorSettings.model_fields)


@pytest.mark.parametrize(
    ("action", "table"), [("plan", "riders.csv"), ("simulate", "riders.csv"), ("sweep", "results.csv")]
)
def test_the_downloaded_command_repeats_the_run_elsewhere(bench, tmp_path, monkeypatch, action, table):
    corners = [[24.93, 60.16], [24.96, 60.16], [24.96, 60.175], [24.93, 60.175], [24.93, 60.16]]
    area = bench.upload("my area.geojson", json.dumps({"type": "Polygon", "coordinates": [corners]}).encode())
    settings = SMALL["settings"] | {"service_area": area, "iterations": 200, "depot": [24.9414, 60.171]}
    sweep = {"values": {"vehicles": ["1", "2"]}, "workers": "1"}
    number = bench.add(**SMALL | {"action": action, "settings": settings, "sweep": sweep})
    shown = bench.scenario(number)
    assert shown["state"] == "done"
    # A comparison shows the values in effect, also those that nobody set.
    assert (shown["settings"]["max_wait"], shown["settings"]["weight_duty"]) == (600, 1)
    zipfile.ZipFile(io.BytesIO(bench.http.get(f"scenarios/{number}/zip").content)).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    Path("trips.csv").unlink(missing_ok=True)
    for line in Path("command.txt").read_text().splitlines():
        assert CliRunner().invoke(app, shlex.split(line)[1:]).exit_code == 0
    first, again = (pd.read_csv(Path(folder, table)) for folder in ("results", "repeated"))
    assert len(first) == (4 if action == "sweep" else 12)
    pd.testing.assert_frame_equal(*(each.drop(columns="solve_s", errors="ignore") for each in (first, again)))


@pytest.mark.parametrize(("name", "value"), [("capacity", "-1"), ("max_walk", "far"), ("depot", "north")])
def test_a_wrong_value_is_refused_in_the_words_of_the_command(bench, tmp_path, name, value):
    flag = f"--{name.replace('_', '-')}"
    refusal = bench.http.post("scenarios", json={"settings": {name: value}})
    command = ["solve", "helsinki", "examples/helsinki-requests.csv", f"{flag}={value}", "-o", str(tmp_path)]
    assert refusal.status_code == 400
    assert refusal.json()["detail"].startswith(flag)
    assert refusal.json()["detail"] in CliRunner().invoke(app, command).stderr


def test_a_table_is_shown_as_it_was_read(bench, tmp_path):
    file = bench.upload("town.osm", town().write(tmp_path / "town.osm").read_bytes())
    network = bench.job("import", {"file": file, "area": {}, "settings": {}})["result"]
    table = bench.upload("trips.csv", trips_csv(origin_lon="from_lon", origin_lat="from_lat"))
    seen = bench.job("trips", {"network": network, "requests": table})["result"]
    assert (seen["rows"], seen["usable"], seen["read_as"]["origin_lon"]) == (3, 2, "from_lon")
    assert [fault[:2] for fault in seen["faults"]] == [["4", "Cy"]]


def test_an_upload_never_replaces_a_file_or_leaves_the_folder(bench):
    names = [bench.upload(name, content) for name, content in [("a.txt", b"1"), ("a.txt", b"1"), ("../a.txt", b"2")]]
    assert names == ["files/a.txt", "files/a.txt", "files/a-2.txt"]
    assert [(bench.folder / name).read_bytes() for name in names] == [b"1", b"1", b"2"]
    assert [path.name for path in bench.folder.parent.iterdir()] == ["bench"]


@pytest.mark.filterwarnings("error::UserWarning")
def test_saving_the_form_prints_no_warning(tmp_path):
    with workbench_app(WorkbenchFolder(tmp_path), "secret", {}) as workbench:
        client = TestClient(workbench, "http://127.0.0.1")
        page = client.get("/?token=secret").url
        assert client.put(page.join("api/draft"), json={"name": "Mine"}).status_code == 200
        assert client.get(page.join("api/start")).json()["setup"]["name"] == "Mine"


def test_an_upload_over_the_limit_is_refused_and_leaves_nothing(tmp_path):
    with workbench_app(WorkbenchFolder(tmp_path), "secret", {}, max_upload_bytes=100) as workbench:
        client = TestClient(workbench, "http://127.0.0.1")
        page = client.get("/?token=secret").url
        for content in (b"x" * 101, iter([b"x" * 60] * 2)):
            refusal = client.post(page.join("api/files?name=big.csv"), content=content)
            assert (refusal.status_code, refusal.json()["detail"]) == (413, "The body is over the limit of 100 bytes.")
        assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


def test_no_file_outside_the_folder_is_read(bench, services, tmp_path):
    (outside := tmp_path / "outside.csv").write_bytes(trips_csv())
    town().write(tmp_path / "outside.osm")
    (bench.folder / "files" / "link.csv").symlink_to(outside)
    for name in (str(outside), "files/link.csv", "files/../../outside.csv"):
        for setup in (
            {"requests": name},
            {"network": name},
            {"settings": {"fleet": name}},
            {"generate": {"day": name}},
        ):
            assert "no such file in the workbench's folder" in bench.http.post("scenarios", json=setup).json()["detail"]
    assert (
        bench.job("import", {"place": str(tmp_path / "outside.osm"), "area": {}, "settings": {}})["state"] == "failed"
    )
    assert services.calls == []
    assert bench.http.get(f"scenarios/{bench.add(**SMALL)}/files/..%2F..%2Ffiles%2Flink.csv").status_code == 404


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Host": "other.example"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_page_of_another_site_is_refused(bench, headers):
    before = bench.http.get("scenarios").json()
    assert bench.http.get("start", headers=headers).status_code == 403
    assert bench.http.post("scenarios", json=SMALL, headers=headers).status_code == 403
    assert len(bench.http.get("scenarios").json()) == len(before)


def test_no_route_answers_without_the_token_and_no_saved_file_holds_it(bench):
    number, token = bench.add(**SMALL, action="simulate"), bench.link.rpartition("=")[2]
    bench.scenario(number)
    own = (f"api/scenarios/{number}/{path}" for path in ("zip", "pages/report.html", "files/results/riders.csv"))
    for path in ("", "static/main.js", "example-trips.csv", "api/start", *own):
        assert bench.http.get(bench.page.join(path)).status_code == 200
        for address in (bench.page.join(path), bench.page.join(f"/{path}?token=wröng")):
            for headers in ({}, {"Cookie": "streetroute-workbench=wrong"}):
                refusal = httpx.get(address, headers=headers, trust_env=False)
                assert refusal.status_code == 403
                assert "by the link that `streetroute app` printed" in refusal.json()["detail"]
    assert httpx.delete(bench.page.join(f"api/scenarios/{number}"), trust_env=False).status_code == 403
    assert not any(token.encode() in path.read_bytes() for path in bench.folder.rglob("*") if path.is_file())


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_no_other_account_can_read_the_folder(bench, tmp_path):
    bench.http.put("draft", json={})
    assert [path for path in (bench.folder, *bench.folder.iterdir()) if path.stat().st_mode & 0o077] == []
    (tmp_path / "files").mkdir()
    (tmp_path / "files").chmod(0o755)
    WorkbenchFolder(tmp_path)
    assert (tmp_path / "files").stat().st_mode & 0o077 == 0


def test_a_sweep_on_workers_tells_its_warnings_and_the_rows_left_out(bench):
    rows = ["from_lon,from_lat,to_lon,to_lat", "24.941,60.171,24.951,60.165", "60.171,24.941,60.165,24.951"]
    table = bench.upload("swapped.csv", "\n".join([*rows, rows[1], ""]).encode())
    sweep = {"values": {"vehicles": ["1", "2"]}, "workers": "2"}
    shown = bench.scenario(bench.add(action="sweep", requests=table, settings={"max_walk": 0}, sweep=sweep))
    assert "1 of the 3 rows counts in no figure: an end lies outside the map (1)." in shown["answer"]
    assert [text.endswith("swapped, so it is not served (in 2 of 2 runs)") for text in shown["warnings"]] == [True]


def test_a_cancelled_run_makes_way_for_the_next(bench):
    endless, waiting = bench.add(**ENDLESS), bench.add(**SMALL, action="simulate")
    bench.scenario(endless, until=["running"])
    bench.http.post(f"scenarios/{endless}/cancel")
    assert [bench.scenario(number)["state"] for number in (endless, waiting)] == ["cancelled", "done"]


def test_a_kill_loses_no_scenario_and_no_draft(bench):
    finished = bench.scenario(bench.add(**SMALL, name="Kept", action="simulate"))
    bench.http.put("draft", json={"name": "Half done", "settings": {"vehicles": "not yet"}})
    bench.scenario(endless := bench.add(**ENDLESS), until=["running"])
    bench.restart()
    assert bench.scenario(finished["number"]) == finished
    assert bench.scenario(endless)["state"] == "stopped"
    assert bench.http.get("start").json()["setup"]["settings"] == {"vehicles": "not yet"}


def test_a_scenario_of_format_1_opens_and_runs_again_beside_a_damaged_one(bench):
    for number in (901, 902):
        shutil.copytree(SAMPLE, bench.folder / "scenarios" / str(number))
    (bench.folder / "scenarios" / "902" / "scenario.json").write_text("{")
    stored = bench.scenario(901)
    assert (stored["state"], stored["setup"]["name"], stored["settings"]["vehicles"]) == ("done", "Two shuttles", 2)
    assert "scenario.json" in bench.scenario(902)["error"]
    shutil.rmtree(bench.folder / "scenarios" / "901" / "results")
    bench.http.post("scenarios/901/run")
    assert bench.scenario(901)["figures"][0] == stored["figures"][0]


def test_a_summary_that_lacks_a_figure_hides_no_other_scenario(bench):
    for number in (903, 904):
        shutil.copytree(SAMPLE, bench.folder / "scenarios" / str(number))
    path = bench.folder / "scenarios" / "904" / "results" / "summary.json"
    summary = json.loads(path.read_text("utf-8"))
    del summary["served"]
    path.write_text(json.dumps(summary))
    assert [bench.scenario(number)["state"] for number in (903, 904)] == ["done", "unreadable"]
