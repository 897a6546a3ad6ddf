"""Solve a mixed-integer programme that is written in PuLP."""

import math
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streetroute.model.errors import SolverError
from streetroute.solvers.core.budget import Budget

# Most solvers call a solution optimal within this gap, unless they are given another.
_USUAL_GAP = 1e-4
_GAP = 1e-7


class MilpResult(NamedTuple):
    """Whether the variables hold a solution, and a lower bound on the objective, which is infinite if none exists."""

    solved: bool
    bound: float


def solve_with_highs(programme: Any, budget: Budget) -> MilpResult:
    """Minimise a small model in this process. Ctrl-C and the time limit stop it."""
    highspy = budget.load("highspy")

    def stop_on_halt(kind: int, message: str, progress: Any, answer: Any, data: Any) -> None:
        answer.user_interrupt = bool(budget.halt[0])

    solver = budget.load("pulp").HiGHS(
        msg=False,
        gapRel=_GAP,
        timeLimit=max(budget.remaining, 1e-3),
        callbackTuple=(stop_on_halt, None),
        callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
    )
    programme.solve(solver)
    highs = programme.solverModel
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return MilpResult(False, math.inf)
    info = highs.getInfo()
    return MilpResult(info.primal_solution_status == highspy.kSolutionStatusFeasible, info.mip_dual_bound)


def solve_in_subprocess(programme: Any, budget: Budget, found: Callable[[float], None]) -> MilpResult:
    """Minimise a large model in another process, which can be killed: HiGHS may not check the clock for a minute.

    `found` is told the objective of each better solution.
    """
    job = _as_arrays(programme, budget), {"mip_rel_gap": _GAP}
    script = Path(__file__).with_name("highs_process.py")
    process = subprocess.Popen([sys.executable, "-P", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    with suppress(BrokenPipeError), process, ThreadPoolExecutor(1) as pool:
        news = pool.submit(_exchange, process, job, found)
        while budget.remaining and not news.done():
            wait([news], timeout=0.02)
        process.kill()
    bound, values, finished = news.result()
    if budget.remaining and not finished:
        raise SolverError("HiGHS ended without an answer, perhaps for lack of memory")
    for variable, value in zip(programme.variables(), values, strict=False):
        variable.varValue = float(value)
    return MilpResult(len(values) > 0, bound)


def _as_arrays(programme: Any, budget: Budget) -> tuple[Any, ...]:
    """The arguments of HiGHS's `passModel`, with a column for each of `programme.variables()`."""
    solver = budget.load("pulp").HiGHS(msg=False)
    solver.createAndConfigureSolver(programme)
    solver.buildSolverModel(programme)
    model = programme.solverModel.getLp()
    matrix = model.a_matrix_
    head = (model.num_col_, model.num_row_, len(matrix.index_), int(matrix.format_), int(model.sense_), model.offset_)
    columns = (model.col_cost_, model.col_lower_, model.col_upper_)
    rows = (model.row_lower_, model.row_upper_, matrix.start_, matrix.index_, matrix.value_)
    return (*head, *map(np.array, (*columns, *rows, [int(kind) for kind in model.integrality_])))


def _exchange(process: Any, job: Any, found: Callable[[float], None]) -> tuple[float, Any, bool]:
    """Send the job. Returns the best bound and values that come back, and whether the process finished."""
    bound = -math.inf
    best = ()
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        pickle.dump(job, process.stdin)
        process.stdin.flush()
        while True:
            at_least, objective, values = pickle.load(process.stdout)
            bound = max(bound, at_least)
            if values is not None:
                best = values
                found(objective)
    return bound, best, process.wait() == 0


def solve_with(programme: Any, solver: Any) -> MilpResult:
    """Minimise with the caller's PuLP solver, under that solver's own limits."""
    import pulp

    try:
        status = programme.solve(solver)
    except pulp.PulpSolverError as error:
        raise SolverError(f"the given PuLP solver failed: {error}") from None
    if programme.sol_status != pulp.LpSolutionOptimal:
        solved = programme.sol_status == pulp.LpSolutionIntegerFeasible
        return MilpResult(solved, math.inf if status == pulp.LpStatusInfeasible else -math.inf)
    value = pulp.value(programme.objective) or 0.0
    relative, absolute = (getattr(solver, name, solver.optionsDict.get(name)) for name in ("gapRel", "gapAbs"))
    return MilpResult(True, value - max(abs(value) * (_USUAL_GAP if relative is None else relative), absolute or 0.0))
