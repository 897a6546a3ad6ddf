from streetroute.maps.cache_folder import cache_folder
from streetroute.web.workbench.folder import Folder
from streetroute.web.workbench.jobs import Job, Lane


def where_it_caches(_):
    return cache_folder()


def test_a_job_caches_within_the_folder(tmp_path):
    lane = Lane(Folder(tmp_path).scratch)
    try:
        job = lane.add(Job(where_it_caches, (), tmp_path))
        assert job.over.wait(120)
    finally:
        lane.close()
    assert job.result == tmp_path.resolve() / "cache"
