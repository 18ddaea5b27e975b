"""A warm solve can end at a point that is not optimal, which must never become a bound."""

import pytest

from chargeplan.core.clock import Clock
from chargeplan.errors import SolverError
from chargeplan.network import read_network
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program
from chargeplan.studies import corridor


def test_a_solve_that_fails_is_tried_afresh_and_never_becomes_a_bound():
    """The least of 2a + 3b + c with a + b >= 4, a <= 3 and c = 1."""
    program = Program(constant=10)
    a, b, c = program.add_columns([2, 3, 1])
    for sense, rhs, columns in ((">", 4, [a, b]), ("<", 3, [a]), ("=", 1, [c])):
        program.add_row(sense, rhs, (columns, 1))
    lp = Lp(program)
    lp._set({"simplex_iteration_limit": 0})
    assert lp.solve(Clock(9)) == pytest.approx(20)
    assert [*lp.x, *lp.duals] == pytest.approx([3, 1, 1, 3, -1, 1])
    lp.add_columns([-1], [{0: 1}])
    with pytest.raises(SolverError, match="could not be solved"):
        lp.solve(Clock(9))


def test_benders_cuts_with_weights_that_are_rounding_errors(mirror):
    """With those weights left in, CBC proves 455.57."""
    settings = corridor.Settings(range=200, stations=4, method="benders")
    result = corridor.solve(settings, read_network(dataset="ca339"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(454.9873))
