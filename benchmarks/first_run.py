"""What a newcomer waits for: the first `demo`, and then the first `simulate`, beside the first release.

python -m benchmarks.first_run
"""

import tempfile
from pathlib import Path

from benchmarks import release
from benchmarks.common import print_table


def waits(tree, folder):
    """Seconds on the clock that each command takes longer the first time than the second."""
    release.command(tree, "generate", "helsinki", "-o", folder / "trips.csv", "--riders", 100)
    commands = {"demo": ("demo",), "simulate": ("simulate", "helsinki", folder / "trips.csv")}
    figures = {}
    for name, arguments in commands.items():
        first, second = (
            release.command(tree, *arguments, "-o", folder / name, NUMBA_CACHE_DIR=folder / "compiled").wall_s
            for _ in range(2)
        )
        figures |= {f"first {name} s": first, f"{name}, compiling s": first - second}
    return figures


def rows():
    figures = []
    for version, tree in (("release", release.release_tree()), ("now", release.THIS_TREE)):
        with tempfile.TemporaryDirectory() as folder:
            figures.append(waits(tree, Path(folder)))
        yield {"version": version, **figures[-1]}
    yield {"version": "ratio", **{key: figures[1][key] / figures[0][key] for key in figures[0]}}


if __name__ == "__main__":
    print_table(rows())
