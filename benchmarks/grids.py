"""Importing an even street grid, where every route is one of many ties, beside a real city.

python -m benchmarks.grids
"""

import tempfile
from functools import partial
from pathlib import Path

from benchmarks import stand_ins
from benchmarks.commands import streetroute_command
from benchmarks.common import input_file, map_file, print_table
from streetroute import load_network


def rows(folder):
    maps = {"Porto": map_file("porto")}
    for name, blocks in (("70", 70), ("100x130", 115)):
        write = partial(stand_ins.grid_city, blocks=blocks, unevenness=0)
        maps[f"grid {name}"] = input_file(f"cases/grid/{name}.osm.gz", "a generated grid", write)
    streetroute_command("import", "helsinki", "-o", folder / "compiled.streets")
    rates = []
    for name, source in maps.items():
        seconds = streetroute_command("import", source, "-o", folder / name).processor_s
        rates.append(seconds / (road_km := load_network(folder / name).info.road_km))
        yield {"map": name, "km": round(road_km), "s": seconds, "for a km, against Porto": rates[-1] / rates[0]}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(rows(Path(scratch)))
