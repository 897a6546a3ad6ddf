"""How far the search's plans lie apart from seed to seed: 40 riders, 3 shuttles and 10 s, beside the first release.

python -m benchmarks.seeds
"""

import tempfile
from pathlib import Path
from statistics import mean

import streetroute
from benchmarks import release
from benchmarks.commands import summary_in
from benchmarks.common import gap, input_file, print_table

SEEDS = range(10)


def trips():
    def write(path):
        streetroute.generate_requests(streetroute.load_network("helsinki"), 40, duration=900).to_csv(path, index=False)

    return input_file("cases/shuffled/a.csv", "40 generated trips", write)


def rows(folder):
    """Both versions solve the problem file that the first release makes."""
    old, flags = release.release_tree(), ("--vehicles", 3, "--max-wait", 600, "--iterations", 100, "--save-problem")
    release.command(old, "solve", "helsinki", trips(), "-o", folder / "given", *flags)
    problem, summaries = folder / "given" / "problem.json", {}
    for version, tree in (("release", old), ("now", release.THIS_TREE)):
        release.command(tree, "solve", problem, "-o", folder / version, "--iterations", 100)  # Compile.
        for seed in SEEDS:
            release.command(tree, "solve", problem, "-o", folder / version, "--time-limit", 10, "--seed", seed)
            summaries.setdefault(version, []).append(summary_in(folder / version))
    served, best = min((-run["served"], run["cost"]) for runs in summaries.values() for run in runs)
    for version, runs in summaries.items():
        gaps = [gap(run["cost"], best) for run in runs if run["served"] == -served]
        yield {
            "version": version,
            f"seeds that serve {-served}": len(gaps),
            "within 1% of the best": sum(above <= 1 for above in gaps),
            "mean % above it": mean(gaps) if gaps else "",
            "most % above it": max(gaps, default=""),
        }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(rows(Path(scratch)))
