"""`streetroute demo`."""

import dataclasses
from pathlib import Path
from typing import Any

from streetroute.cli.flags import Folder
from streetroute.cli.terminal import running
from streetroute.model.settings.fields import flag

_AS_IN_THE_PAPER: dict[str, Any] = {"vehicles": 1, "max_wait": "none", "max_detour": "none"}


def demo(output: Folder = Path("streetroute-demo")) -> None:
    """Plan example riders in central Helsinki, beside door-to-door service."""
    # The MIP comes soonest to the kernels for timetables, which all solvers need last.
    with running("exact", "altmin", "mip") as terminal:
        from streetroute.cli.printing import print_comparison, print_timetable, print_where
        from streetroute.demand.trips.demand import read_demand
        from streetroute.io.output import check_folder
        from streetroute.io.settings_file import read_settings
        from streetroute.maps.bundled import DEMO_REQUESTS
        from streetroute.maps.sources import load_network
        from streetroute.model.progress import quiet
        from streetroute.runs.planning import plan_demand
        from streetroute.runs.result import FILES

        check_folder(output, FILES)
        network = load_network("helsinki", progress=terminal.progress)
        cases: dict[str, dict[str, Any]] = {
            "Walking, exact solver": {},
            "Walking, AltMin": {"solver": "altmin"},
            "Door to door, exact solver": {"max_walk": 0},
        }
        results = {}
        for name, settings in cases.items():
            terminal.progress(f"Planning ({name})")
            demand = read_demand(network, DEMO_REQUESTS, read_settings(_AS_IN_THE_PAPER | settings), quiet)
            table = dataclasses.replace(demand.table, generated_from="riders made up for the demo")
            results[name] = plan_demand(dataclasses.replace(demand, table=table))
        best = next(iter(results.values()))
        best.save(output)
        terminal.pause()
        flags = " ".join(f"{flag(name)} {value}" for name, value in _AS_IN_THE_PAPER.items())
        print(f"To compare the solvers, the demo has one shuttle and no limits: {flags}\n")
        print_timetable(best)
        print_comparison(results)
        print_where(output)
