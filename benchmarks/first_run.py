"""What a newcomer waits for: the first `demo`, and then the first `simulate`, each beside its second run.

python -m benchmarks.first_run
"""

import tempfile
from pathlib import Path

from benchmarks.commands import streetroute_command
from benchmarks.common import print_table


def rows(folder):
    streetroute_command("generate", "helsinki", "-o", folder / "trips.csv", "--riders", 100)
    for arguments in (("demo",), ("simulate", "helsinki", folder / "trips.csv")):
        output, compiled = folder / arguments[0], folder / "compiled"
        first, second = (streetroute_command(*arguments, "-o", output, NUMBA_CACHE_DIR=compiled) for _ in range(2))
        yield {"command": arguments[0], "first run s": first.wall_s, "second run s": second.wall_s}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(rows(Path(scratch)))
