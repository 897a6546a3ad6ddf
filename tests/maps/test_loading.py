"""A process that only wants a table from a saved network starts quickly."""

import subprocess
import sys


def test_a_saved_network_gives_a_table_without_the_slow_imports(helsinki, tmp_path):
    helsinki.save(tmp_path / "saved")
    helsinki.matrix([(24.94, 60.168)])  # Compiling imports more than loading compiled code does.
    table = "streetroute.load_network(sys.argv[1]).matrix([(24.94, 60.168), (24.95, 60.172)])"
    program = f"import sys, streetroute; {table}; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program, tmp_path / "saved"], capture_output=True, text=True, check=True
    )
    # Numba itself imports the top of SciPy, which is quick.
    slow = {"pydantic", "shapely", "pandas", "pyarrow", "scipy.linalg", "scipy.sparse", "scipy.spatial"}
    assert slow.isdisjoint(done.stdout.split())
