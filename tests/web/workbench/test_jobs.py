import os
import time
from contextlib import closing

import psutil
import pytest

from streetroute.maps.cache_folder import cache_folder
from streetroute.model.errors import warn
from streetroute.web.workbench.folder import WorkbenchFolder
from streetroute.web.workbench.jobs import WorkerProcess


def where_it_caches(_):
    return cache_folder()


def process_id(_):
    return os.getpid()


def endless(progress):
    for _ in range(2):
        warn("Mind the gap")
    progress(str(os.getpid()))
    time.sleep(1_000)


def dying(_):
    os._exit(1)


@pytest.fixture
def worker(tmp_path):
    with closing(WorkerProcess(WorkbenchFolder(tmp_path).scratch)) as worker:
        yield worker


def ended(job):
    assert job.over.wait(120)
    return job.status


def test_a_job_caches_within_the_folder(worker, tmp_path):
    assert ended(worker.submit(tmp_path, where_it_caches)).result == tmp_path.resolve() / "cache"


def test_a_cancelled_job_is_over_only_when_its_process_is(worker, tmp_path):
    running, waiting = (worker.submit(tmp_path, endless) for _ in range(2))
    while not running.status.progress.isdecimal():
        time.sleep(0.05)
    waiting.cancel()
    assert (ended(waiting).state, running.status.state) == ("cancelled", "running")
    running.cancel()
    assert (ended(running).state, running.status.warnings) == ("cancelled", ["Mind the gap"])
    assert not psutil.pid_exists(int(running.status.progress))


def test_jobs_go_on_after_the_process_dies_in_one_or_between_two(worker, tmp_path):
    assert "stopped unexpectedly" in ended(worker.submit(tmp_path, dying)).error
    idle = psutil.Process(ended(worker.submit(tmp_path, process_id)).result)
    idle.kill()
    while idle.is_running():
        time.sleep(0.05)
    # A job that comes just as the death is noticed may be lost with the process.
    assert [ended(worker.submit(tmp_path, process_id)).state for _ in range(2)][-1] == "done"
