"""CBC's warm solves can end at a point that is not optimal, which must never become a bound."""

import numpy as np
import pytest

from chargeplan.core.clock import Clock
from chargeplan.network import read_network
from chargeplan.solver import backend
from chargeplan.solver.lp import Lp
from chargeplan.solver.lp_answer import Answer
from chargeplan.solver.program import Program
from chargeplan.studies import corridor


def test_a_wrong_answer_is_replaced(monkeypatch):
    """The least of 2a + 3b + c with a + b >= 4, a <= 3 and c = 1, first answered with b = 4."""
    program = Program(constant=10)
    a, b, c = program.add_columns([2, 3, 1])
    for sense, rhs, columns in ((">", 4, [a, b]), ("<", 3, [a]), ("=", 1, [c])):
        program.add_row(sense, rhs, (columns, 1))
    lp = Lp(program, "cbc")
    wrong = Answer(23, np.array([0.0, 4, 1]), np.array([-1.0, 0, 0]), np.array([3.0, 0, 1]))
    for answer in (wrong, Answer(np.inf)):
        monkeypatch.setattr(lp, "_attempt", lambda _, answer=answer: answer)
        assert lp.solve(Clock(9)) == pytest.approx(20)
        assert [*lp.x, *lp.duals] == pytest.approx([3, 1, 1, 3, -1, 1])


@pytest.mark.parametrize("noise", [backend.NOISE, 0])
def test_benders_cuts_with_weights_that_are_rounding_errors(mirror, monkeypatch, noise):
    """Either guard alone finds the optimum. With neither, CBC proves 455.57."""
    monkeypatch.setattr(backend, "NOISE", noise)
    settings = corridor.Settings(range=200, stations=4, method="benders")
    result = corridor.solve(settings, read_network(dataset="ca339"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(454.9873))
