import subprocess
import sys

import pytest

from streetroute.maps.bundled import DEMO_REQUESTS

PROGRAM = """
import sys
import streetroute
from streetroute.jit import Kernel
from streetroute.solvers.warm_up import warm_up
def loaded():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("streetroute.solvers")]
    kernels = {value for module in modules for value in vars(module).values() if isinstance(value, Kernel)}
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.entry.overloads}
warm_up(sys.argv[1])
ahead = loaded()
streetroute.plan_routes("helsinki", sys.argv[2], solver=sys.argv[1], vehicles=1, iterations=10, max_wait=None)
print(sys.argv[3] in dict(ahead), {name for name, _ in loaded() - ahead} & dict(ahead).keys())
"""


@pytest.mark.parametrize(
    ("solver", "slowest"), [("exact", "run_forwards"), ("search", "anneal"), ("altmin", "arcs_within")]
)
def test_the_tiny_problem_compiles_the_versions_of_the_kernels_that_a_real_one_needs(solver, slowest):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, solver, DEMO_REQUESTS, slowest], capture_output=True, text=True
    )
    assert done.stdout == "True set()\n", done.stderr
