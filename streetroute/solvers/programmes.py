"""Run an integer programme, the same way under PuLP 3 and PuLP 4."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from streetroute.model.errors import SolverError
from streetroute.solvers.budget import Budget

# Most solvers call a solution optimal within this gap, unless they are given another.
_USUAL_GAP = 1e-4


class Verdict(NamedTuple):
    """Whether the variables hold a solution, and a lower bound on the objective: infinite if there is none."""

    solved: bool
    bound: float


def run_programme(
    programme: Any,
    budget: Budget,
    seconds: float = math.inf,
    found: Callable[[float], None] | None = None,
    **options: Any,
) -> Verdict:
    """Minimise with HiGHS, which Ctrl-C and the time limit can stop. `found` is told the best objective so far."""
    highspy, pulp = budget.load("highspy"), budget.load("pulp")
    ends_s = budget.elapsed + min(seconds, budget.remaining)

    def stop_on_halt(kind: int, message: str, out: Any, answer: Any, data: Any) -> None:
        answer.user_interrupt = bool(budget.halt[0])
        if found is not None and math.isfinite(out.mip_primal_bound):
            found(out.mip_primal_bound)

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
        Highs(msg=False, gapRel=1e-7, callbackTuple=(stop_on_halt, None), callbacksToActivate=on_halt, **options)
    )
    info = programme.solverModel.getInfo()
    solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if programme.solverModel.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Verdict(False, math.inf)
    return Verdict(bool(solved), info.mip_dual_bound)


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
