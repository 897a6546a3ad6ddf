"""Run an integer programme, the same way under PuLP 3 and PuLP 4."""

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


class Verdict(NamedTuple):
    """Whether the variables hold a solution, and a lower bound on the objective: infinite if there is none."""

    solved: bool
    bound: float


def run_programme(programme: Any, budget: Budget, seconds: float = math.inf, **options: Any) -> Verdict:
    """Minimise a small model with HiGHS, which Ctrl-C and the time limit can stop."""
    highspy, pulp = budget.load("highspy"), budget.load("pulp")
    ends_s = budget.elapsed + min(seconds, budget.remaining)

    def stop_on_halt(kind: int, message: str, out: Any, answer: Any, data: Any) -> None:
        answer.user_interrupt = bool(budget.halt[0])

    class Highs(pulp.HiGHS):  # type: ignore[misc, name-defined]
        def callSolver(self, lp: Any, **changes: Any) -> None:
            # Handing a large model over takes seconds, so the limit is set only now.
            lp.solverModel.setOptionValue("time_limit", max(ends_s - budget.elapsed, 1e-3))
            super().callSolver(lp, **changes)

        def findSolutionValues(self, *given: Any) -> Any:
            try:
                return super().findSolutionValues(*given)
            except KeyError:
                # PuLP 3 reads the values, but then has no name for stopping at a node limit.
                return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound

    on_halt = [highspy.cb.HighsCallbackType.kCallbackMipInterrupt]
    programme.solve(
        Highs(msg=False, gapRel=_GAP, callbackTuple=(stop_on_halt, None), callbacksToActivate=on_halt, **options)
    )
    info = programme.solverModel.getInfo()
    solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if programme.solverModel.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Verdict(False, math.inf)
    return Verdict(bool(solved), info.mip_dual_bound)


def run_apart(programme: Any, budget: Budget, found: Callable[[float], None], **options: Any) -> Verdict:
    """Minimise in another process: on a large model, HiGHS goes for tens of seconds without a look at the clock.

    `found` is told the objective of each better solution.
    """
    job = _as_arrays(programme, budget), {"mip_rel_gap": _GAP, **options}
    script = Path(__file__).with_name("highs_process.py")
    process = subprocess.Popen([sys.executable, "-P", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    with suppress(BrokenPipeError), process, ThreadPoolExecutor(1) as pool:
        news = pool.submit(_converse, process, job, found)
        while budget.remaining and not news.done():
            wait([news], timeout=0.02)
        process.kill()
    bound, values, finished = news.result()
    if budget.remaining and not finished:
        raise SolverError("HiGHS ended without an answer, perhaps for lack of memory")
    for variable, value in zip(programme.variables(), values, strict=False):
        variable.varValue = float(value)
    return Verdict(len(values) > 0, bound)


def _as_arrays(programme: Any, budget: Budget) -> tuple[Any, ...]:
    """The arguments of HiGHS's `passModel`, with a column for each of `programme.variables()`."""
    solver = budget.load("pulp").HiGHS(msg=False)
    if hasattr(solver, "createAndConfigureSolver"):
        solver.createAndConfigureSolver(programme)
    solver.buildSolverModel(programme)
    model = programme.solverModel.getLp()
    matrix = model.a_matrix_
    index, limits = np.array(matrix.index_), (model.col_lower_, model.col_upper_, model.row_lower_, model.row_upper_)
    head = (model.num_col_, model.num_row_, len(index), int(matrix.format_), int(model.sense_), model.offset_)
    kinds = [int(kind) for kind in model.integrality_]
    return (*head, *map(np.array, (model.col_cost_, *limits, matrix.start_, index, matrix.value_, kinds)))


def _converse(process: Any, job: Any, found: Callable[[float], None]) -> tuple[float, Any, bool]:
    """The best bound and values that the process tells of before it ends, and whether it had finished."""
    bound, best = -math.inf, ()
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


def run_with_solver(programme: Any, solver: Any) -> Verdict:
    """Minimise with the caller's PuLP solver, under that solver's own limits."""
    import pulp

    try:
        result = programme.solve(solver)
    except pulp.PulpSolverError as error:
        raise SolverError(f"the given PuLP solver failed: {error}") from None
    if hasattr(result, "has_solution"):
        status, solved, finished = result.status, result.has_solution, result.status == pulp.LpSolveStatus.Optimal
    else:
        status, finished = result, programme.sol_status == pulp.LpSolutionOptimal
        solved = finished or programme.sol_status == pulp.LpSolutionIntegerFeasible
    if not finished:
        return Verdict(bool(solved), math.inf if status == -1 else -math.inf)
    value = pulp.value(programme.objective) or 0.0
    relative, absolute = (getattr(solver, name, solver.optionsDict.get(name)) for name in ("gapRel", "gapAbs"))
    return Verdict(True, value - max(abs(value) * (_USUAL_GAP if relative is None else relative), absolute or 0.0))
