"""The small dual simplex against SciPy."""

import numpy as np
import pytest
from scipy.optimize import linprog

from chargeplan.solver.dense import DenseLp
from chargeplan.solver.program import Program


def test_it_agrees_with_scipy_on_random_programs():
    random, solved = np.random.default_rng(0), 0
    for _ in range(150):
        weights, limits = random.integers(-2, 4, (6, 9)), random.integers(-1, 9, 6)
        cost, upper, program = random.integers(-3, 4, 9), random.integers(0, 3, 9), Program()
        columns = program.add_columns(cost, 0, upper)
        for own, limit, sense in zip(weights, limits, "==<<<<"):
            program.add_row(sense, limit, (columns, own))
        x, certain = DenseLp(program).solve(program.cost)
        theirs = linprog(
            cost, weights[2:], limits[2:], weights[:2], limits[:2], np.c_[0 * upper, upper]
        )
        assert (certain, x is not None) == (True, theirs.success)
        assert x is None or cost @ x == pytest.approx(theirs.fun)
        solved += theirs.success
    assert 30 < solved < 140
