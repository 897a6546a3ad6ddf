import csv
import json

import geopandas
import pytest
import shapely
from typer.testing import CliRunner

from streetroute import run_study
from streetroute.cli.commands import app
from tests.drawn_maps import grid, lonlat


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid(7, 7).write(tmp_path / "town.osm")
    centres = {"west": lonlat(100, 600), "east": lonlat(1100, 600)}
    rows = [
        f"{name},{lon},{lat},{100 * (name == 'west')},{50 * (name == 'east')}" for name, (lon, lat) in centres.items()
    ]
    (tmp_path / "<b>zones.csv").write_text("\n".join(["id,lon,lat,Asukkaat,jobs", *rows]))
    return tmp_path


def run(*words):
    return CliRunner().invoke(app, list(words))


def test_the_command_writes_a_table_and_a_page_and_a_plan_says_what_it_came_from(folder):
    flags = ("--zones", "<b>zones.csv", "--column", "population=Asukkaat", "--day", "weekday", "--hours", "7-8")
    assert run("generate", "town.osm", "--riders", "4", *flags, "-o", "trips.csv").exit_code == 0
    rows = list(csv.DictReader((folder / "trips.csv").read_text().splitlines()))
    assert [row["request_time"][:3] for row in rows] == ["07:"] * 4
    assert run("solve", "town.osm", "trips.csv", "--iterations", "10", "--threads", "1", "-o", "out").exit_code == 0
    for page in ("trips.html", "out/report.html"):
        assert "the population and jobs in &lt;b&gt;zones.csv, over a weekday" in (folder / page).read_text("utf-8")


def test_a_strangers_page_is_kept_and_the_table_is_still_written(folder):
    (folder / "trips.html").write_text("mine")
    result = run("generate", "town.osm", "-o", "trips.csv")
    assert (result.exit_code, (folder / "trips.html").read_text()) == (0, "mine")
    assert "not drawn" in result.output
    header = "id,request_time,origin_lon,origin_lat,destination_lon,destination_lat,generated_from"
    assert (folder / "trips.csv").read_text().splitlines()[0] == header


def test_a_weekday_needs_no_other_flag_and_draws_no_warning_on_a_map_without_buildings(folder):
    result = run("generate", "town.osm", "--riders", "300", "--day", "weekday", "-o", "trips.csv")
    assert (result.exit_code, "warning" in result.output.lower()) == (0, False)
    rows = list(csv.DictReader((folder / "trips.csv").read_text().splitlines()))
    assert rows[0]["request_time"] < "07:00:00" < "20:00:00" < rows[-1]["request_time"]
    assert "over a weekday (as buildings are not mapped, 100% of the homes" in rows[0]["generated_from"]


@pytest.mark.filterwarnings("ignore::streetroute.StreetrouteWarning")
def test_a_study_with_a_duration_records_no_day(folder):
    (folder / "study.toml").write_text('network = "town.osm"\n[generate]\nriders = 2\nduration = 60')
    run_study("study.toml", "out", workers=1)
    rows = csv.DictReader((folder / "out/results.csv").read_text("utf-8-sig").splitlines())
    assert {(row["error"], row["day"], float(row["duration"])) for row in rows} == {("", "", 60)}


def test_a_bad_option_is_named_as_a_flag(folder):
    result = run("generate", "town.osm", "--party-share", "2", "-o", "trips.csv")
    assert (result.exit_code, "--party-share" in result.output, (folder / "trips.csv").exists()) == (2, True, False)


@pytest.mark.filterwarnings("ignore::streetroute.StreetrouteWarning")
def test_a_study_generates_from_files_beside_it_and_runs_again_when_they_change(folder, monkeypatch):
    (folder / "day.csv").write_text("hour,share\n8,1\n")
    (folder / "area.json").write_text(shapely.to_geojson(shapely.box(*lonlat(-50, 300), *lonlat(1250, 900))))
    generate = {"riders": 4, "zones": "<b>zones.csv", "day": "day.csv", "column": ["population=Asukkaat"]}
    generate["service_area"] = "area.json"  # It may be repeated.
    lines = ['network = "town.osm"', "max_walk = 0", 'service_area = "area.json"', "[generate]"]
    (folder / "study.toml").write_text("\n".join(lines + [f"{k} = {json.dumps(v)}" for k, v in generate.items()]))
    monkeypatch.chdir(folder.parent)
    for _ in range(2):
        assert run_study(folder / "study.toml", folder / "out", workers=1).reused == 0
        (folder / "day.csv").write_text("hour,share\n9,1\n")
    (row,) = csv.DictReader((folder / "out/results.csv").read_text("utf-8-sig").splitlines())
    assert (row["error"], row["day"], row["zones"], row["unserved_outside_service_area"]) == (
        "",
        "day.csv",
        "<b>zones.csv",
        "0",
    )
    assert "within area.json, over the day of day.csv" in (folder / "out/report.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::streetroute.StreetrouteWarning")
def test_a_study_sweeps_riders_and_sees_a_change_to_a_shapefiles_columns(folder):
    lines = [
        'network = "town.osm"',
        "max_walk = 0",
        "[generate]",
        "riders = [2, 3]",
        'zones = "z.shp"',
        'day = "sunday"',
    ]
    (folder / "study.toml").write_text("\n".join(lines))
    reused = []
    for jobs in (5, 5, 6):
        town = shapely.box(*lonlat(-50, -50), *lonlat(1250, 1250))
        geopandas.GeoDataFrame({"population": [1], "jobs": [jobs]}, geometry=[town], crs=4326).to_file("z.shp")
        reused.append(run_study("study.toml", "out", workers=1).reused)
    assert reused == [0, 2, 0]
    assert "the population and jobs in z.shp, over a Sunday" in (folder / "out/report.html").read_text("utf-8")
