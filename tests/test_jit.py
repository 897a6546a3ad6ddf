import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from streetroute import jit


@pytest.mark.parametrize(("edited", "outdates"), [("routes.py", True), ("drives.py", True), ("mip.py", False)])
@pytest.mark.parametrize("module", ["streetroute.solvers.search.insertion", "streetroute.dispatch.fleet"])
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
RUN = "from streetroute.solvers.caller import twice; print(twice(), len(twice.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """A copy of just what compiling needs, with a kernel that calls one in another file."""
    root = tmp_path / "streetroute"
    for folder in ("model", "solvers"):
        (root / folder).mkdir(parents=True)
    (root / "__init__.py").touch()
    for name in ("jit.py", "model/errors.py"):
        shutil.copy(Path(jit.__file__).parent / name, root / name)
    (root / "solvers" / "callee.py").write_text(CALLEE.format(1))
    (root / "solvers" / "caller.py").write_text(CALLER)
    return root


def run(package, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "PYTHONPATH"))}
    command = [sys.executable, "-B", "-c", RUN]
    return subprocess.run(command, cwd=package.parent, env=kept | variables, capture_output=True, text=True, check=True)


def test_the_cache_is_used_until_a_kernel_in_another_file_changes(package):
    assert [run(package).stdout for _ in range(2)] == ["2 0\n", "2 1\n"]
    (package / "solvers" / "callee.py").write_text(CALLEE.format(5))
    assert run(package).stdout == "10 0\n"


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is found in another way")
def test_with_no_folder_for_the_cache_kernels_run_with_one_warning(package):
    # A file in a folder's place stops even an administrator.
    (blocked := package / "solvers" / "__pycache__").touch()
    done = run(package, XDG_CACHE_HOME=str(blocked), HOME=str(blocked))
    assert done.stdout == "2 0\n"
    assert done.stderr.count("Warning: compiled code cannot be kept") == 1
