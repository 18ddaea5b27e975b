import itertools
import os
import time
from pathlib import Path

import numpy as np
import pytest

from chargeplan.errors import InputError, SolverError
from chargeplan.solver import backend, milp, progress
from chargeplan.solver.branch import branch_and_cut
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program, row
from chargeplan.solver.settings import Limits, SolverSettings
from chargeplan.solver.solver_log import standing

SOLVERS = ["cbc", "highs"]


def limits(name="cbc", seconds=60):
    return Limits.start(SolverSettings(name=name, gap=0, max_seconds=seconds), 0)


def knapsack():
    program = Program(constant=100)
    x = program.add_columns([-10, -13, -7], upper=1, integer=True)
    program.add_row("<", 7, (x, [4, 6, 3]))
    return program


@pytest.mark.parametrize("name", SOLVERS)
def test_milp_by_hand_and_in_silence(name, capfd):
    solution = milp.solve_milp(knapsack(), limits(name))
    assert (list(solution.x), solution.bound) == ([1, 0, 1], pytest.approx(83))
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", SOLVERS)
def test_infeasible_milp(name):
    program = knapsack()
    program.add_row(">", 3, ([0, 1, 2], 1))
    assert milp.solve_milp(program, limits(name)).bound == np.inf


def test_lp_follows_its_changes(capfd):
    lp, clock = Lp(knapsack()), limits().clock
    assert lp.solve(clock) == pytest.approx(83)
    lp.add_rows([row("<", 1, ([0, 2], 1))])
    assert lp.solve(clock) == pytest.approx(83.5)
    assert lp.duals[0] == pytest.approx(-13 / 6)
    lp.set_bounds(np.ones(3), np.ones(3))
    assert lp.solve(clock) == np.inf
    lp.set_bounds(np.zeros(3), np.ones(3))
    lp.drop_rows(np.array([True, False]))
    assert lp.solve(clock) == pytest.approx(77)
    lp.add_columns([-12], [{0: 1}])
    assert (lp.solve(clock), *lp.x) == pytest.approx((75, 0, 1, 0, 1))
    lp.set_costs(np.array([2]), np.array([-20.0]))
    assert (lp.solve(clock), *lp.x) == pytest.approx((67, 0, 1, 1, 0))
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", SOLVERS)
def test_the_solvers_log_tells_its_best_value_and_bound(name, tmp_path, monkeypatch):
    log, random, program = tmp_path / "solver.log", np.random.default_rng(0), Program(constant=-900)
    monkeypatch.setenv(backend.LOG, str(log))
    x = program.add_columns(random.integers(50, 100, 45), upper=1, integer=True)
    for _ in range(150):
        program.add_row(">", 1, (random.choice(x, 4, replace=False), 1))
    optimum = milp.solve_milp(program, limits(name), unit=1).bound
    best, bound = standing(log)
    relaxed = Lp(program).solve(limits().clock)
    assert relaxed - 0.01 <= bound <= optimum + 0.01
    assert optimum - 0.01 <= best <= optimum + 200


def test_a_long_milp_shows_its_progress_in_the_users_unit(monkeypatch, caplog):
    def slow(*_):
        lines = "\n ★   56   32   12   200 RINS   150.0   25.00%   8.86\n  60  33  12  1"
        Path(os.environ[backend.LOG]).write_text(lines)
        time.sleep(3600)

    monkeypatch.setattr(milp, "_solve", slow)
    monkeypatch.setattr(milp, "GRACE_SECONDS", 1)
    for module in (milp, progress):
        monkeypatch.setattr(module, "REPORT_SECONDS", 0.1)
    with caplog.at_level("INFO"):
        milp.solve_milp(knapsack(), limits(seconds=0.5), unit=10)
    assert "best plan 2000, bound 1500, gap 25.00%" in caplog.text


def test_a_solver_that_overruns_is_stopped(monkeypatch):
    monkeypatch.setattr(milp, "GRACE_SECONDS", 0.1)
    monkeypatch.setattr(milp, "_solve", lambda *_: time.sleep(3600))
    assert milp.solve_milp(knapsack(), limits(seconds=0.1)).x is None


def test_a_solver_that_crashes_is_an_error(monkeypatch):
    monkeypatch.setattr(milp, "_solve", lambda *_: os._exit(139))
    with pytest.raises(SolverError, match="crashed"):
        milp.solve_milp(knapsack(), limits())


def test_a_missing_solver_does_not_become_cbc(monkeypatch):
    monkeypatch.setattr("chargeplan.solver.backend.find_spec", lambda _: None)
    with pytest.raises(InputError, match="HiGHS is not installed"):
        milp.solve_milp(knapsack(), limits("highs"))


class LazyCover:
    def __init__(self, cost, sets):
        self.cost, self.sets, self.best = cost, sets, np.inf

    def separate(self, point):
        broken = [s for s in self.sets if point.integral and point.x[s].sum() < 0.5]
        if point.integral and not broken:
            self.best = min(self.best, self.cost @ point.x.round())
        return [row(">", 1, (members, 1)) for members in broken[:3]]

    def improve(self, point):
        pass


@pytest.mark.parametrize("seed", range(12))
def test_branch_and_cut_with_lazy_rows(seed):
    """The kind of model on which CBC's own callback goes wrong."""
    random = np.random.default_rng(seed)
    cost = random.integers(5, 20, 14) * 1.0
    sets = [random.choice(14, 3, replace=False) for _ in range(70)]
    choices = np.array(list(itertools.product([0, 1], repeat=14)))
    best = (choices @ cost)[choices[:, sets].any(axis=2).all(axis=1)].min()
    program = Program()
    program.add_columns(cost, upper=1, integer=True)
    oracle = LazyCover(cost, sets)
    bound = branch_and_cut(program, oracle, limits(), step=seed % 3 == 0)
    assert (oracle.best, bound) == (best, pytest.approx(best))


def test_the_bound_holds_when_cbc_stops_on_the_gap():
    random = np.random.default_rng(2)
    weights, program = random.uniform(0, 10, (3, 60)), Program()
    x = program.add_columns(weights.sum(axis=0) + random.uniform(0, 10, 60), upper=1, integer=True)
    for each in weights:
        program.add_row(">", 0.3 * each.sum(), (x, each))
    loose = Limits.start(SolverSettings(gap=0.01, max_seconds=1e9), 0)
    assert milp.solve_milp(program, loose).bound <= 296.006  # a known solution
