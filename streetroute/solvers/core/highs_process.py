"""A script that runs HiGHS on one model, in a process that can be ended at any moment.

It reads the pickled arguments of `passModel` and the options. Whenever there is news, it writes a pickled
(lower bound, objective, values), of which the last two are None unless they are a better solution.
"""

import math
import os
import pickle
import signal
import sys
import threading
from typing import Any

import highspy
import numpy as np


def main() -> None:
    # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    model, options = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(*model)
    highs.cbMipInterrupt += lambda event: _tell(event.data_out.mip_dual_bound)
    highs.cbMipImprovingSolution += lambda event: _tell(
        -math.inf, event.data_out.objective_function_value, np.array(event.data_out.mip_solution)
    )
    highs.run()
    info = highs.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        _tell(-math.inf, info.objective_function_value, np.array(highs.getSolution().col_value))
    _tell(math.inf if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else info.mip_dual_bound)
    os._exit(0)


def _tell(bound: float, objective: float | None = None, values: Any = None) -> None:
    sys.stdout.buffer.write(pickle.dumps((bound, objective, values)))
    sys.stdout.buffer.flush()


def _end_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(1)


if __name__ == "__main__":
    main()
