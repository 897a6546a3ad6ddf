import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from typer.testing import CliRunner

import streetroute
from streetroute import InputError, StreetrouteError, StreetrouteWarning, run_study
from streetroute.cli.commands import app

SAMPLE = Path(__file__).parents[1] / "samples" / "study-1"
SMALL = """
network = "helsinki"
vehicles = [1, 3]
max_walk = 200
seed = [1, 2]
[generate]
riders = 20
duration = 1200
"""


def study(folder, text=SMALL, out="out", **options):
    (folder / "study.toml").write_text(text)
    return run_study(folder / "study.toml", folder / out, **(options or {"workers": 1}))


def test_every_combination_is_a_row_that_equals_the_single_run(helsinki, tmp_path):
    result = study(tmp_path)
    rows = pd.read_csv(tmp_path / "out" / "results.csv")
    assert list(rows.columns) == list(result.runs.columns)
    assert sorted(zip(rows.vehicles, rows.max_walk, rows.seed, strict=True)) == [
        (vehicles, walk, seed) for vehicles in (1, 3) for walk in (0, 200) for seed in (1, 2)
    ]
    row = rows.query("vehicles == 3 and max_walk == 200 and seed == 2").iloc[0]
    trips = streetroute.generate_requests(helsinki, 20, duration=1200, seed=2)
    single = streetroute.simulate(helsinki, trips, vehicles=3, max_walk=200, seed=2).summary
    for name in ("served", "stops", "wait_s_mean", "vehicle_hours", "service_hours"):
        assert row[name] == pytest.approx(single[name])
    assert pd.isna(row["revenue"]) and single["revenue"] is None


def test_the_smallest_fleet_is_the_first_whose_mean_share_reaches_the_target(tmp_path):
    result = study(tmp_path, "target_share = 0.6\n" + SMALL.replace("[1, 3]", "[5, 1, 8, 2, 3]"))
    means = result.runs.groupby(["max_walk", "vehicles"]).served_share.mean()
    expected = {walk: min(size for size, share in means[walk].items() if share >= 0.6) for walk in (0, 200)}
    assert dict(zip(result.fleets.max_walk, result.fleets.shuttles, strict=True)) == expected
    assert expected[200] < expected[0]


def test_a_sampled_table_gives_door_to_door_the_same_riders_in_both_modes(helsinki, tmp_path):
    trips = streetroute.generate_requests(helsinki, 40, min_distance=20, max_distance=900, duration=7200)
    trips.assign(max_walk_m=150).to_csv(tmp_path / "trips.csv", index=False)
    text = """network = "helsinki"\nrequests = "trips.csv"\nsample = 10\nvehicles = 5\nseed = [1, 2]
    mode = ["plan", "simulate"]\niterations = 50\npolicy = ["dynamic"]"""
    runs = study(tmp_path, text).runs
    assert list(runs.served) == [10] * 8
    assert list(runs.groupby("seed").direct_m.nunique()) == [1, 1]
    assert runs.direct_m.nunique() == 2
    walks = runs.groupby("max_walk").walk_m_mean
    assert walks.max()[0] < walks.min()[400]


def test_only_runs_whose_inputs_changed_are_repeated(helsinki, tmp_path):
    text = 'network = "helsinki"\nrequests = "trips.csv"\nvehicles = [1, 2]\n'
    streetroute.generate_requests(helsinki, 10).to_csv(tmp_path / "trips.csv", index=False)
    first = study(tmp_path, text)
    assert (first.reused, study(tmp_path, text + "capacity = 6").reused) == (0, 4)
    wider = study(tmp_path, text.replace("[1, 2]", "[1, 2, 3]"))
    assert wider.reused == 4
    assert wider.rows[:4] == first.rows
    streetroute.generate_requests(helsinki, 11).to_csv(tmp_path / "trips.csv", index=False)
    assert study(tmp_path, text).reused == 0


def test_a_stopped_study_resumes_even_from_a_line_cut_short(tmp_path):
    def stop(text):
        if "5 of 8" in text:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(tmp_path, workers=1, progress=stop)
    journal = tmp_path / "out" / "runs.jsonl"
    journal.write_bytes(journal.read_bytes()[:-40])
    said = []
    assert study(tmp_path, workers=1, progress=said.append).reused == 4
    assert any("3 of 4 runs, about" in line and "left" in line for line in said)
    assert study(tmp_path).reused == 8
    study(tmp_path, out="whole")
    assert (tmp_path / "out" / "results.csv").read_bytes() == (tmp_path / "whole" / "results.csv").read_bytes()


def test_ctrl_c_inside_a_solver_is_no_finished_run(tmp_path, monkeypatch, request):
    from streetroute.solvers.core.budget import Budget

    # A shell starts its background jobs with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    found = Budget.found
    monkeypatch.setattr(Budget, "found", lambda *given: [found(*given), press()])
    presses = iter([lambda: os.kill(os.getpid(), signal.SIGINT)])

    def press():
        next(presses, lambda: None)()

    with pytest.raises(KeyboardInterrupt):
        study(tmp_path, 'mode = "plan"\niterations = 10_000_000\n' + SMALL.replace("[1, 3]", "3"))
    assert not (tmp_path / "out" / "runs.jsonl").exists()


def test_a_failed_run_is_a_row_with_its_error_and_is_tried_again(tmp_path):
    text = "depot = [[24.94, 60.17], [3.5, 3.5]]\n" + SMALL
    with pytest.warns(streetroute.StreetrouteWarning, match="8 of the runs failed.*outside the map"):
        runs = study(tmp_path, text).runs
        assert study(tmp_path, text).reused == 8
    assert runs[runs.depot == "(3.5, 3.5)"].error.str.contains("outside the map").tolist() == [True] * 8
    assert runs[runs.depot == "(24.94, 60.17)"].served.notna().tolist() == [True] * 8
    assert "8 runs failed" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_fleet_tables_of_different_sizes_make_one_curve(tmp_path):
    for size in (1, 14):
        (tmp_path / f"{size}.csv").write_text("seats\n" + "6\n" * size)
    fleets = study(tmp_path, SMALL.replace("vehicles = [1, 3]", "fleet = ['14.csv', '1.csv']")).fleets
    assert fleets.to_dict("list") == {"max_walk": [0, 200], "shuttles": [14, 14]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vehicels = 3\n" + SMALL, "unknown key 'vehicels'; the nearest known one is 'vehicles'"),
        (SMALL + "ridres = 3", "nearest known one is 'riders'"),
        ("capacity = [4, -1]\n" + SMALL, "capacity"),
        (SMALL + "capacity = 3", "move it above"),
        ("zones = 'a.csv'\n" + SMALL + "zones = 'b.csv'", "zones holds for the runs and for .generate. alike"),
        ("capacity = []\n" + SMALL, "lists no value"),
        ("time_limit = 3\n" + SMALL, "depend on the machine"),
        ("solver = 'exact'\n" + SMALL, "no effect with mode = 'simulate'"),
        ("requests = 'trips.csv'\n" + SMALL, "either"),
        ("fleet = 'fleet.csv'\n" + SMALL, "either vehicles or fleet"),
        ("network = 'helsinki'\nrequests = 'missing.csv'", "missing.csv"),
        ("requests = 'trips.csv'", "network: this key is missing"),
        ("format = 2\n" + SMALL, "newer"),
        (f"capacity = {list(range(1, 999))}\nmax_wait = {list(range(999))}\n" + SMALL, "over the limit of 20,000"),
        ("network = [", "study.toml"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_study_file_is_refused_before_any_run(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, text)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["runs.jsonl", "results.csv"])
def test_a_file_of_someone_else_is_left_alone(tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("mine")
    with pytest.raises(InputError, match="not written by streetroute"):
        study(tmp_path)
    assert (tmp_path / "out" / name).read_text() == "mine"


def test_stored_results_of_format_1_are_kept_and_worked_out_again(tmp_path):
    folder = Path(shutil.copytree(SAMPLE, tmp_path / "study"))
    (folder / "results.csv").rename(folder / "stored.csv")
    with pytest.warns(StreetrouteWarning, match="4 runs of another version.*worked out again"):
        result = run_study(folder / "study.toml", folder, workers=1)
    assert result.reused == 0
    assert result.runs.service_hours.notna().tolist() == [True] * 4
    assert (folder / "runs.jsonl").read_bytes().startswith((SAMPLE / "runs.jsonl").read_bytes())
    assert run_study(folder / "study.toml", folder, workers=1).reused == 4


def test_other_code_under_the_same_version_number_shares_no_run(tmp_path):
    shutil.copytree(Path(streetroute.__file__).parent, tmp_path / "streetroute", ignore=lambda *_: ["__pycache__"])
    with (tmp_path / "streetroute" / "settings.py").open("a") as file:
        file.write("# Changed.\n")
    asking = [sys.executable, "-c", "from streetroute.study.run_keys import code_digest; print(code_digest())"]
    other = subprocess.check_output(asking, cwd=tmp_path, text=True).strip()
    with pytest.MonkeyPatch.context() as patch:
        for module in ("run_keys", "journal"):
            patch.setattr(f"streetroute.study.{module}.code_digest", lambda: other)
        study(tmp_path)
    earlier = (tmp_path / "out" / "results.csv").read_bytes()
    with pytest.warns(StreetrouteWarning, match="8 runs of another version.*results-earlier"):
        result = study(tmp_path)
    assert (result.reused, len(result.rows)) == (0, 8)
    assert [path.read_bytes() for path in (tmp_path / "out").glob("results-earlier-*.csv")] == [earlier]


def faulty_trips(helsinki, folder):
    """Six rows of 20 have longitude and latitude swapped, which a run finds. The reader finds one with no seats."""
    trips = streetroute.generate_requests(helsinki, 20, min_distance=600, duration=3600).assign(seats=[1] * 19 + [0])
    ends = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    trips.loc[:5, ends] = trips.loc[:5, [ends[1], ends[0], ends[3], ends[2]]].to_numpy()
    trips.to_csv(folder / "trips.csv", index=False)
    return 'network = "helsinki"\nrequests = "trips.csv"\nvehicles = [4, 5]\nmax_walk = 50\n'


@pytest.mark.parametrize("workers", [1, 2])
def test_the_warnings_of_runs_are_told_once_and_again_on_resuming(helsinki, tmp_path, workers):
    text = faulty_trips(helsinki, tmp_path)
    expected = [
        "trips.csv, row 21: 0 in seats is read as 1 (in 4 of 4 runs)",
        "trips.csv, row 2 and 5 more: longitude and latitude seem to be swapped, so it is not served (in 4 of 4 runs)",
    ]
    for reused in (0, 4):
        with pytest.warns(StreetrouteWarning) as caught:
            assert study(tmp_path, text, workers=workers).reused == reused
        assert [str(warning.message) for warning in caught] == expected
        assert pd.read_csv(tmp_path / "out" / "results.csv").warnings.str.contains("swapped").all()
        page = (tmp_path / "out" / "report.html").read_text("utf-8")
        assert all(words in page for words in (*expected, "6 of the 20 rows count in no figure: an end lies outside"))


def test_the_command_says_which_rows_count_in_no_figure(helsinki, tmp_path):
    (tmp_path / "s.toml").write_text(faulty_trips(helsinki, tmp_path))
    ran = CliRunner().invoke(app, ["study", str(tmp_path / "s.toml"), "-o", str(tmp_path / "out"), "--workers", "1"])
    assert "6 of the 20 rows count in no figure: an end lies outside the map (6)." in ran.stdout
    assert ran.stderr.count("seem to be swapped") == 1


def test_a_table_whose_times_were_not_read_stops_the_study(helsinki, tmp_path):
    trips = streetroute.generate_requests(helsinki, 5).rename(columns={"request_time": "Time of call"})
    trips.to_csv(tmp_path / "trips.csv", index=False)
    text = 'network = "helsinki"\nrequests = "trips.csv"\nvehicles = 2\nmax_walk = 0\n'
    with pytest.raises(InputError, match="'Time of call' holds times"):
        study(tmp_path, text)
    assert list(study(tmp_path, text + 'column = {request_time = ""}').runs.requests) == [5]


def test_local_workers_give_the_results_of_a_serial_run_without_dask_and_listen_on_nothing(tmp_path, monkeypatch):
    def listening(processes):
        sockets = (each for process in processes for each in process.net_connections("all"))
        return {(each.family, each.laddr) for each in sockets if each.laddr}

    def look(line):
        if "Running: 2 of" in line:
            workers = [psutil.Process(worker.pid) for worker in multiprocessing.active_children()]
            seen.append((len(workers), listening([psutil.Process(), *workers]) - before))

    monkeypatch.setitem(sys.modules, "distributed", None)
    seen, before = [], listening([psutil.Process()])
    assert study(tmp_path, workers=2, progress=look).rows == study(tmp_path, out="serial").rows
    assert seen == [(2, set())]
    assert multiprocessing.active_children() == []


def test_local_workers_that_die_change_no_result(tmp_path):
    def kill(line):
        if "Running: 20 of" in line:
            for worker in multiprocessing.active_children():
                worker.kill()

    text = SMALL.replace("[1, 2]", "[1, 2, 3, 4, 5, 6]")
    assert study(tmp_path, text, workers=2, progress=kill).rows == study(tmp_path, text, out="serial").rows


class Fatal:
    """A run that ends the process that begins it."""

    @property
    def warnings(self):
        os._exit(1)


def test_a_run_that_kills_every_worker_is_a_failure():
    from streetroute.study.local_workers import run_on_workers

    [(key, figures)] = run_on_workers({"run": Fatal()}, 2, lambda _: None)
    assert (key, figures) == ("run", {"error": "every worker that took this run died of it"})


@pytest.mark.skipif(os.name != "posix", reason="It needs groups of processes")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_local_workers_end_with_the_command(tmp_path, how):
    (tmp_path / "s.toml").write_text('mode = "plan"\niterations = 1_000_000_000\n' + SMALL)
    # A shell starts its background jobs with Ctrl-C ignored.
    code = "import signal, streetroute.cli as cli; signal.signal(2, signal.default_int_handler); cli.main()"
    command = [sys.executable, "-c", code, "study", tmp_path / "s.toml", "-o", tmp_path / "out", "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while sum(child.cpu_times().user > 0.5 for child in psutil.Process(process.pid).children()) < 2:
            assert process.poll() is None
            time.sleep(0.1)
        if how == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        # The workers hold this stream open for as long as they live.
        said = process.communicate(timeout=120)[1]
    assert "Traceback" not in said
    assert ("Error: stopped" in said) == (how == "ctrl-c")
    assert not (tmp_path / "out" / "runs.jsonl").exists()


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on loopback, and two worker processes that run in a folder of their own."""
    from distributed import Client, LocalCluster

    (tmp_path / "elsewhere").mkdir()
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **options) as scheduler, Client(scheduler, set_as_default=False) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address, "--no-nanny"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=tmp_path / "elsewhere", stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_worker_stopped_mid_run_changes_no_result(helsinki, cluster, tmp_path):
    (address, workers), text = cluster, SMALL.replace("helsinki", "town.streets").replace("[1, 2]", "[1, 2, 3, 4]")
    text = 'mode = ["simulate", "plan"]\niterations = 200\n' + text.replace("[1, 3]", "[2, 3]")
    helsinki.save(tmp_path / "town.streets")
    serial = study(tmp_path, text, out="serial")

    def progress(line):
        if "Waiting for the scheduler" in line:
            (tmp_path / "town.streets").unlink()
        if "Running: 3 of" in line:
            workers[0].kill()

    assert study(tmp_path, text, scheduler=address, progress=progress).rows == serial.rows
    assert workers[0].poll() is not None
    assert not serial.runs.error.any()


def test_a_scheduler_address_that_is_none_is_a_clear_failure(tmp_path):
    with pytest.raises(StreetrouteError, match="no dask scheduler answers"):
        study(tmp_path, scheduler="tcp://127.0.0.1:port")


def test_the_cheapest_service_is_named_for_each_level_of_demand(tmp_path):
    text = "target_share = 0.6\ncost_per_hour = 50\n" + SMALL.replace("[1, 3]", "[1, 2, 5]").replace(
        "20\n", "[9, 20]\n"
    )
    result = study(tmp_path, text)
    means = result.runs.groupby(["riders", "max_walk", "vehicles"])[["served_share", "operating_cost"]].mean()
    expected = means.query("served_share >= 0.6").operating_cost.groupby("riders").idxmin()
    assert list(result.cheapest[["riders", "max_walk", "shuttles"]].itertuples(index=False)) == list(expected)
    assert (tmp_path / "out" / "report.html").read_text("utf-8").count("The cheapest service for 60%") == 2


def test_with_no_rate_no_service_is_the_cheapest(tmp_path):
    assert study(tmp_path).cheapest.empty


def test_the_least_fleet_of_a_study_is_enough_for_every_seed(tmp_path):
    text = SMALL.replace("[1, 3]", '"auto"')
    with pytest.raises(InputError, match='needs mode = "plan"'):
        study(tmp_path, text)
    result = study(tmp_path, 'mode = "plan"\niterations = 100\n' + text)
    assert list(result.fleets.shuttles) == list(result.runs.groupby("max_walk").vehicles_used.max())
    assert (result.runs.fleet_bound <= result.runs.shuttles).all()
