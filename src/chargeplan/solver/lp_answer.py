"""The answer to a linear program, the test of whether it is optimal, and a second opinion."""

from typing import Any, NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.core.errors import SolverError
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.program import Program, Row

SIGNS = {"<": -1.0, ">": 1.0, "=": 0.0}  # that a row's dual may have


class Answer(NamedTuple):
    value: float  # infinite if no point is feasible
    x: Floats = np.empty(0)
    reduced_costs: Floats = np.empty(0)
    duals: Floats = np.empty(0)


def is_optimal(answer: Answer, program: Program, signs: Floats) -> bool:
    """Whether no column and no row could move with a gain. Only then is the value a bound."""
    _, x, reduced, duals = answer
    gains = (
        -reduced[x < program.upper - 1e-5],
        reduced[x > program.lower + 1e-5],
        -duals * signs,
    )
    return bool(np.concatenate(gains).max(initial=0) <= 1e-5 + 1e-9 * abs(program.cost).max())


def second_opinion(program: Program, clock: Clock) -> Answer:
    """By the HiGHS inside SciPy, from scratch."""
    from scipy.optimize import linprog

    signs = np.array([SIGNS[row.sense] for row in program.rows])
    turned, equal = np.where(signs > 0, -1.0, 1.0), signs == 0
    matrix = row_matrix(program.rows, turned, len(program.cost))
    rhs = turned * [row.rhs for row in program.rows]
    found = linprog(
        program.cost,
        *(matrix[~equal], rhs[~equal], matrix[equal], rhs[equal]),
        bounds=np.c_[program.lower, program.upper],
        options={"time_limit": min(clock.left + 1, 1e9)},
    )
    if found.status == 2:
        return Answer(np.inf)
    if found.status and clock.expired:
        raise OutOfTime
    if found.status:
        raise SolverError(f"The LP solvers failed ({found.message}). Try the other `solver.name`.")
    duals = np.empty(len(signs))
    duals[~equal], duals[equal] = found.ineqlin.marginals, found.eqlin.marginals
    reduced = found.lower.marginals + found.upper.marginals
    return Answer(float(found.fun) + program.constant, found.x, reduced, turned * duals)


def row_matrix(rows: list[Row], factors: Floats, width: int) -> Any:
    from scipy.sparse import csr_array

    weights = np.concatenate([[], *(factor * row.weights for factor, row in zip(factors, rows))])
    columns = np.concatenate([[], *(row.columns for row in rows)]).astype(np.int64)
    starts = np.r_[0, np.cumsum([len(row.columns) for row in rows])].astype(np.int64)
    return csr_array((weights, columns, starts), shape=(len(rows), width))
