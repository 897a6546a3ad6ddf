"""Hub labels, which stand in for a table in a large city, give the same drives and the same plans."""

import numpy as np
import pytest

from streetroute import DriveTable, DriveTimes, Problem, SolverError, solve
from streetroute.model.drive_times import LABEL_PART, Hubs
from streetroute.solvers.core import drives
from tests.solvers.cases import RULES, random_problem, some_of


class Labelled(DriveTable):
    """Every place is a hub: it is left through all of them, and reached through itself."""

    def hubs(self, places):
        count = len(places)
        parts = np.zeros(2 * count, LABEL_PART)
        parts["first"] = np.append(count * np.arange(count), count * count + np.arange(count))
        parts["last"] = parts["first"] + np.repeat([count, 1], count)
        first = np.array([np.arange(count + 1), count + np.arange(count + 1)])
        hub = np.tile(np.arange(count, dtype=np.int32), count + 1)
        seconds = np.append(self.table(places, places), np.zeros(count)).astype(np.float32)
        return Hubs(first, parts, hub, seconds, count)


@pytest.mark.parametrize("vehicles", [1, 3])
@pytest.mark.parametrize("seed", range(6))
def test_a_plan_on_labels_is_the_plan_on_the_table(monkeypatch, seed, vehicles):
    rules = some_of(RULES, seed) - {"aboard"}
    problem = random_problem(seed, rules, riders=5 * vehicles, vehicles=vehicles, places=30, widest=5)
    on_table = solve(problem, iterations=200, threads=2)
    monkeypatch.setattr(drives, "_TABLE_PLACES", 0)
    labelled = Problem(**{**vars(problem), "drive_s": Labelled(problem.drive_s.seconds)})
    assert drives.load_drives(labelled.drive_s, np.arange(30)).table.size == 0
    assert solve(labelled, iterations=200, threads=2).routes == on_table.routes


def test_a_source_without_labels_is_refused_past_the_size_of_a_table():
    class Huge(DriveTimes):
        def __len__(self):
            return 30_000

        def table(self, origins, destinations):
            raise AssertionError("the table was asked for")

    with pytest.raises(SolverError, match="30,000 places"):
        drives.load_drives(Huge(), np.arange(30_000))
