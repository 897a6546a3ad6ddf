"""`streetroute demo`."""

from pathlib import Path
from typing import Any

from streetroute.cli.flags import Folder
from streetroute.cli.terminal import running


def demo(output: Folder = Path("streetroute-demo")) -> None:
    """Plan example riders in central Helsinki, beside door-to-door service."""
    with running("the demo") as terminal:
        from streetroute.cli.printing import print_comparison, print_timetable, print_where
        from streetroute.formats.output import check_folder
        from streetroute.maps.bundled import DEMO_REQUESTS
        from streetroute.maps.loading import load_network
        from streetroute.runs.planning import plan_routes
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
            results[name] = plan_routes(network, DEMO_REQUESTS, **settings)
        best = next(iter(results.values()))
        best.save(output)
        terminal.pause()
        print_timetable(best)
        print_comparison(results)
        print_where(output)
