"""One study on one worker and on two.

python -m benchmarks.workers
"""

import tempfile
from pathlib import Path

from benchmarks.commands import saved_network, streetroute_command
from benchmarks.common import manhattan_hour, print_table

STUDY = """
network = "manhattan.streets"
requests = '{requests}'
vehicles = [40, 50, 60, 70, 80]
max_walk = [100, 250]
seed = [1, 2, 3, 4, 5, 6]
"""


def rows(folder):
    saved = saved_network("manhattan", folder)
    streetroute_command("simulate", saved, manhattan_hour(), "-o", folder / "warm", "--vehicles", 40)
    (folder / "study.toml").write_text(STUDY.format(requests=manhattan_hour()))
    seconds = {}
    for workers in (1, 2):
        out = folder / str(workers)
        seconds[workers] = streetroute_command("study", folder / "study.toml", "-o", out, "--workers", workers).wall_s
        same = (out / "results.csv").read_bytes() == (folder / "1" / "results.csv").read_bytes()
        yield {"workers": workers, "s": seconds[workers], "speed": seconds[1] / seconds[workers], "same results": same}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(rows(Path(scratch)))
