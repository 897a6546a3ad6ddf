"""The command itself, in a process of its own."""

import io
import json
import os
import re
import resource
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import pytest

from benchmarks.served import KEY, Client, Ledger, Server
from tests.drawn_maps import lonlat
from tests.web.service.desk import trip

ENDS = [(lonlat(n * 370 % 2000, n * 130 % 400), lonlat(n * 910 % 2000, n * 170 % 400)) for n in range(1, 40)]


def test_kills_lose_nothing_and_the_key_is_shown_once(town, tmp_path):
    arguments, ledger = (town, "--state", tmp_path / "state.db", "--vehicles", 30, "--max-walk", 100), Ledger(ENDS)
    with Server(*arguments, key="") as first:
        key = re.search(r"key, which is shown only this once: (\w+)", first.said)[1]
        assert Client(first.port).call("GET", "/v1/vehicles")[0] == 401
        booked = Client(first.port, key).call("POST", "/v1/requests", trip("ann"))
    with Server(*arguments) as second:
        assert Client(second.port, key).call("GET", "/v1/vehicles")[0] == 401
        assert Client(second.port).call("POST", "/v1/requests", trip("ann")) == booked
        ledger.work_until_killed(second, 4, 1.0)
    with Server(*arguments) as third:
        assert ledger.booked
        assert ledger.losses(third) == []
        address, headers = f"http://127.0.0.1:{third.port}/v1/export", {"Authorization": f"Bearer {KEY}"}
        results = zipfile.ZipFile(io.BytesIO(httpx.get(address, headers=headers, timeout=300, trust_env=False).content))
        assert json.loads(results.read("summary.json"))["rows"] > len(ledger.booked)
        assert "report.html" in results.namelist()
        assert Client(third.port).call("POST", "/v1/requests", trip("bob"))[0] == 200
        said = second.said + third.stop()
    assert third.process.returncode == 0
    assert not re.search(rf"{key}|{KEY}|\b(10|50)\.\d|Traceback", said)
    assert not (tmp_path / "state.db-journal").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits another process's files")
def test_a_file_that_cannot_grow_refuses_bookings_until_it_can(town, tmp_path):
    with Server(town, "--state", tmp_path / "state.db", "--vehicles", 30) as server:
        client, limits = Client(server.port), resource.getrlimit(resource.RLIMIT_FSIZE)
        offered = client.call("POST", "/v1/requests", trip("ann"))
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (1, limits[1]))
        for _ in range(2):
            assert client.call("POST", "/v1/requests/ann/accept")[0] == 503
            assert client.call("GET", "/v1/requests/ann") == offered
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
        assert client.call("POST", "/v1/requests/ann/accept")[1]["status"] == "accepted"


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not on the PATH")
def test_the_manuals_booking_with_curl(tmp_path):
    [script] = re.findall(r"```bash\n(.*?)```", (Path(__file__).parents[3] / "docs/server.md").read_text("utf-8"), re.S)
    with Server("helsinki", "--state", tmp_path / "service.db", "--depot", "24.9414,60.1710") as server:
        variables = {"api": f"http://127.0.0.1:{server.port}/v1", "STREETROUTE_KEY": KEY, "no_proxy": "127.0.0.1"}
        printed = subprocess.check_output(["bash", "-ec", script], env=os.environ | variables)
    answers = list(map(json.loads, printed.splitlines()))
    assert [answer["status"] for answer in answers if "status" in answer] == ["offered", "accepted", "done"]
    assert [answer["aboard"] for answer in answers if "aboard" in answer] == [[], [], ["ann"], []]
