import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from streetroute import jit
from tests.drawn_maps import grid


@pytest.mark.parametrize(("edited", "outdates"), [("route_arrays.py", True), ("drives.py", True), ("mip.py", False)])
@pytest.mark.parametrize("module", ["streetroute.solvers.search.insertion", "streetroute.live.fleet.current_paths"])
def test_a_compiled_kernel_is_outdated_by_an_edit_to_what_it_calls(monkeypatch, module, edited, outdates):
    monkeypatch.setattr(jit, "_stamp", jit._stamp.__wrapped__)
    before, read = jit._stamp(module), Path.read_text
    monkeypatch.setattr(Path, "read_text", lambda path, *how: read(path, *how) + "#" * (path.name == edited))
    assert (jit._stamp(module) != before) == outdates


CALLEE = "from streetroute.jit import kernel\n@kernel\ndef number():\n    return {}\n"
CALLER = """
from streetroute.jit import kernel
from streetroute.solvers.callee import number
@kernel
def twice():
    return 2 * number()
"""
RUN = "from streetroute.solvers.caller import twice; print(twice(), len(twice.entry.stats.cache_hits))"
WIDTHS = """
import numpy as np
from streetroute.jit import inline_kernel, kernel
@inline_kernel
def half(number):
    return number // 2
@kernel
def total(narrow):
    return half(narrow[0]) + half(4) + half(len(narrow))
"""
BUNDLES = """
import pickle
from typing import NamedTuple
import numpy as np
from streetroute.jit import kernel, lean_kernel
from streetroute.jit.prepacked import prepacked
class Rates(NamedTuple):
    scale: float
    offset: int
class Inner(NamedTuple):
    table: np.ndarray
    rates: Rates
class Outer(NamedTuple):
    counts: np.ndarray
    inner: Inner
@lean_kernel
def cell(inner, row):
    return inner.table[row, 1] * inner.rates.scale + inner.rates.offset
@kernel
def bump(outer):
    outer.counts[0] += 1
    return np.full(1, cell(outer.inner, outer.counts[0]))
plain = Outer(np.zeros(1, "i4"), Inner(np.arange(30.0).reshape(5, 6)[:, ::2], Rates(0.5, 100)))
kept = prepacked(plain)
anew = kept._replace(inner=plain.inner._replace(rates=Rates(2.0, 0)))
print([bump(each).item() for each in (plain, kept, anew, pickle.loads(pickle.dumps(kept)))], plain.counts)
print(cell(kept.inner, 0), len(bump.entry.overloads))
"""
EVERY_KIND_OF_RUN = """
import json
import streetroute
from streetroute.solvers.core import drives
town = streetroute.load_network("town.osm")
trips = streetroute.generate_requests(town, 3, duration=600, min_distance=300, ends="streets")
rules = {"max_walk": 50, "max_wait": None, "max_detour": None, "start": "08:00"}
found = {"kernel": type(drives.drive).__name__}
for solver in ("exact", "altmin", "search"):
    plan = streetroute.plan_routes(town, trips, solver=solver, vehicles=1, iterations=5, threads=1, **rules).plan
    found[solver] = plan.cost
found["fleet"] = streetroute.plan_routes(town, trips, iterations=2, threads=1, max_walk=50).summary["vehicles_used"]
found["live"] = streetroute.simulate(town, trips, vehicles=2, **rules).plan.cost
drives._TABLE_PLACES = 0
found["live by hubs"] = streetroute.simulate(town, trips, vehicles=2, **rules).plan.cost
print(json.dumps(found))
"""
AHEAD = """
import sys, time
from pathlib import Path
from streetroute.jit.first_run import first_run
from streetroute.solvers.caller import twice
from streetroute.solvers.widths import half
sys.executable, helps = {}
with first_run(print, [["-B", "-c", "from streetroute.solvers.caller import twice; twice()"]]):
    half(4)
    while helps and not any(Path().rglob("caller.twice.entry*")):
        time.sleep(0.05)
    answer = twice()
print(answer, len(twice.entry.stats.cache_hits))
"""


@pytest.fixture
def package(tmp_path):
    """A copy of just what compiling needs, with a kernel that calls one in another file."""
    root = tmp_path / "streetroute"
    for folder in ("model", "solvers"):
        (root / folder).mkdir(parents=True)
    (root / "__init__.py").touch()
    source = Path(jit.__file__).parents[1]
    shutil.copytree(source / "jit", root / "jit", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("model/errors.py", "model/progress.py"):
        shutil.copy(source / name, root / name)
    (root / "solvers" / "callee.py").write_text(CALLEE.format(1))
    (root / "solvers" / "caller.py").write_text(CALLER)
    return root


def run(package, program=RUN, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "PYTHONPATH"))}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.run(command, cwd=package.parent, env=kept | variables, capture_output=True, text=True, check=True)


def test_the_cache_is_used_until_a_kernel_in_another_file_changes(package):
    assert [run(package).stdout for _ in range(2)] == ["2 0\n", "2 1\n"]
    (package / "solvers" / "callee.py").write_text(CALLEE.format(5))
    assert run(package).stdout == "10 0\n"


def test_a_cut_off_file_is_compiled_again(package):
    run(package)
    for path in package.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:200])
    assert [run(package).stdout for _ in range(2)] == ["2 0\n", "2 1\n"]


def test_numba_is_not_imported_until_a_kernel_is_called(package):
    assert run(package, "import sys, streetroute.solvers.caller; print('numba' in sys.modules)").stdout == "False\n"


def test_one_version_of_a_part_serves_every_signed_integer(package):
    (package / "solvers" / "caller.py").write_text(WIDTHS)
    program = "from streetroute.solvers.caller import *; print(total(np.full(1, 2**30, 'i4')), half(7))"
    assert run(package, program).stdout == f"{2**29 + 2} 3\n"
    assert len(list(package.rglob("caller.half.part*.nbc"))) == 1


def test_a_tuple_of_arrays_is_read_and_written_alike_whether_it_is_prepacked_or_not(package):
    (package / "solvers" / "caller.py").write_text(BUNDLES)
    # The cells read are 8, 14 and 20. The pickled copy has arrays of its own, and so reads 8.
    expected = "[104.0, 107.0, 40.0, 104.0] [3]\n101.0 2\n"
    assert [run(package, "import streetroute.solvers.caller").stdout for _ in range(2)] == [expected] * 2


@pytest.mark.parametrize(("python", "loaded"), [("sys.executable, True", 1), ("'no such program', False", 0)])
def test_another_process_compiles_ahead_and_the_user_is_told_once(package, python, loaded):
    (package / "solvers" / "widths.py").write_text(WIDTHS)
    told, result = run(package, AHEAD.format(python)).stdout.splitlines()
    assert told.startswith("Compiling")
    assert result == f"2 {loaded}"
    assert run(package, AHEAD.format(python)).stdout == "2 1\n"


def test_with_the_compiler_off_kernels_are_plain_python_and_give_the_same_results(tmp_path):
    grid(6, 3).write(tmp_path / "town.osm")
    (tmp_path / "program.py").write_text(EVERY_KIND_OF_RUN)

    def results(disabled):
        command, environment = [sys.executable, "program.py"], os.environ | {"NUMBA_DISABLE_JIT": disabled}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return json.loads(done.stdout)

    plain, compiled = results("1"), results("0")
    assert (plain.pop("kernel"), compiled.pop("kernel")) == ("function", "Kernel")
    assert plain == pytest.approx(compiled, rel=1e-5)


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is found in another way")
def test_with_no_folder_for_the_cache_kernels_run_with_one_warning(package):
    # A file in a folder's place stops even an administrator.
    (blocked := package / "solvers" / "__pycache__").touch()
    done = run(package, XDG_CACHE_HOME=str(blocked), HOME=str(blocked))
    assert done.stdout == "2 0\n"
    assert done.stderr.count("Warning: compiled code cannot be kept") == 1
