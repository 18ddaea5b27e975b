"""The HiGHS inside SciPy, for our own models on which CBC is many times slower."""

import numpy as np

from chargeplan.core.errors import SolverError
from chargeplan.solver import backend
from chargeplan.solver.program import Program, Solution, row_limits, row_matrix
from chargeplan.solver.settings import Limits

SCIPY = "scipy"  # as the `solver` of a solve's limits
OPTIMAL, STOPPED, INFEASIBLE = range(3)


def solve_by_scipy(program: Program, limits: Limits) -> Solution:
    """Its bound is without the program's fixed part, as the other solvers' are."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    matrix = row_matrix(program.rows, np.ones(len(program.rows)), len(program.cost) + 1)
    rows = LinearConstraint(matrix, *row_limits(program.rows)) if program.rows else None
    for presolve in (True, False):  # a verdict of presolve alone is not believed
        with backend.quiet():
            found = milp(
                np.r_[program.cost, program.constant - program.fixed],
                constraints=rows,
                integrality=np.r_[program.integer, False],
                bounds=Bounds(np.r_[program.lower, 1], np.r_[program.upper, 1]),
                options={
                    "time_limit": min(limits.clock.left, 1e9),
                    "mip_rel_gap": 0.99 * limits.gap,
                    "presolve": presolve,
                },
            )
        if found.status in (OPTIMAL, STOPPED):
            break
    if found.status == INFEASIBLE:
        return Solution(None, np.inf)
    if found.status not in (OPTIMAL, STOPPED):
        raise SolverError(f"The solver failed: {found.message}")
    if found.x is None:
        return Solution(None, -np.inf, stopped=True)
    proven = found.fun if found.status == OPTIMAL else -np.inf
    bound = found.mip_dual_bound if program.integer.any() else proven
    x = np.where(program.integer, found.x[:-1].round(), found.x[:-1])
    return Solution(x, float(bound), found.status == STOPPED)
