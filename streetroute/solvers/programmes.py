"""Run an integer programme, the same way under PuLP 3 and PuLP 4."""

import math
from typing import Any, NamedTuple

from streetroute.solvers.budget import Budget


class Verdict(NamedTuple):
    """Whether the variables hold a solution, and a lower bound on the objective."""

    solved: bool
    bound: float


def run_programme(
    programme: Any, budget: Budget, seconds: float = math.inf, *, solver: Any = None, **options: Any
) -> Verdict:
    """Minimise with HiGHS, which Ctrl-C and the time limit can stop, or with the caller's PuLP solver."""
    import highspy
    import pulp

    if solver is not None:
        result = programme.solve(solver)
        status = getattr(programme, "sol_status", None) or getattr(result, "sol_status", None)
        proven = status == pulp.LpSolutionOptimal
        solved = proven or status == pulp.LpSolutionIntegerFeasible
        return Verdict(solved, pulp.value(programme.objective) if proven else -math.inf)

    def stop_on_halt(kind: int, message: str, out: Any, answer: Any, data: Any) -> None:
        answer.user_interrupt = bool(budget.halt[0])

    seconds = min(seconds, budget.remaining)
    programme.solve(
        pulp.HiGHS(
            msg=False,
            gapRel=1e-7,
            timeLimit=max(seconds, 1e-3) if math.isfinite(seconds) else None,
            callbackTuple=(stop_on_halt, None),
            callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
            **options,
        )
    )
    info = programme.solverModel.getInfo()
    solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if programme.solverModel.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Verdict(False, math.inf)
    return Verdict(bool(solved), info.mip_dual_bound)
