"""Hand-solved cases, the reasons for no plan, and the check."""

from dataclasses import replace

import pandas as pd
import pytest

from chargeplan.errors import CheckError
from chargeplan.network import read_network
from chargeplan.studies.corridor import Settings, solve
from chargeplan.studies.corridor.check import check
from chargeplan.studies.result import Plan
from tests.support import drop, edit, network_of

LINE = [("a", "b", 40), ("b", "c", 60), ("c", "d", 40)]
A_TO_D = pd.DataFrame({"origin": ["a"], "destination": ["d"], "flow": [2]})


def test_a_line_by_hand():
    result = solve(Settings(range=100), network_of(LINE), A_TO_D)
    assert list(result.tables["routes"]["stops"]) == [["a", "c"]]  # as b and c, but leaving full
    assert result.objective == pytest.approx(2 * 0.9)
    # A third station, at the destination, saves another half charge.
    assert solve(
        Settings(range=100, stations=3), network_of(LINE), A_TO_D
    ).objective == pytest.approx(2 * 0.4)


def test_existing_stations_are_free_and_not_counted():
    network = network_of(LINE, existing=[False, True, False, False], cost=[9, 9, 5, 9])
    result = solve(Settings(range=100, model="set_cover", stations=1), network, A_TO_D)
    assert (result.objective, result.measures["stations_built"]) == (5, 1)


def test_too_few_stations_says_how_many():
    result = solve(Settings(range=10, stations=6), read_network(builtin="n25"))
    assert result.status == "infeasible"
    assert "8 are needed, and `stations` is 6" in result.reason


def test_too_small_a_budget_says_how_much():
    result = solve(Settings(range=100, budget=8), network_of(LINE, cost=[9, 4, 5, 9]), A_TO_D)
    assert "9 is needed, and `budget` is 8" in result.reason


@pytest.mark.parametrize(
    ("network", "settings", "cause"),
    [
        (network_of(LINE), {"range": 50}, "more than a charge apart"),
        (network_of(LINE, candidate=[False, False, True, True]), {"range": 100}, "of its origin"),
        (network_of(LINE, candidate=False), {"range": 100}, "of its origin"),
        (network_of([LINE[0], LINE[2]]), {"range": 100}, "no road leads there"),
        (
            network_of([*LINE, ("b", "e", 7)], candidate=[False, False, True, False, True]),
            {"range": 100, "detour": 0.05},
            "needs a `detour` of 0.1",
        ),
    ],
)
def test_a_trip_that_nothing_serves_is_named(network, settings, cause):
    result = solve(Settings(**settings), network, A_TO_D)
    assert result.status == "infeasible"
    assert "from a to d" in result.reason
    assert cause in result.reason


def test_no_long_trips():
    result = solve(Settings(range=500), network_of(LINE))
    assert (result.status, result.objective, result.measures["stations_built"]) == ("optimal", 0, 0)
    assert len(result.tables["set_aside"]) == 6


@pytest.mark.parametrize("method", ["auto", "benders", "benders_lp", "milp"])
def test_running_out_of_time_is_a_status(method):
    settings = Settings(range=10, stations=9, method=method, solver={"max_seconds": 1e-4})
    result = solve(settings, read_network(builtin="n25"))
    assert result.status in ("unknown", "feasible")
    assert not result.bound > 211 * 1.7210


@pytest.mark.parametrize(
    ("damage", "tighter", "complaint"),
    [
        (drop("stations"), {}, "no station"),
        (drop("routes"), {}, "not those of the trips"),
        (edit("routes", "stops", lambda stops: stops[1:] or ["24"]), {}, "runs out of charge"),
        (edit("routes", "stops", lambda stops: []), {}, "could be served"),
        (edit("routes", "length", lambda km: km - 1), {}, "km long"),
        (edit("routes", "recharge", lambda share: share - 0.5), {}, "recharge is wrong"),
        (edit("stations", "flow", lambda flow: flow + 1), {}, "flow is wrong"),
        (lambda plan: replace(plan, objective=plan.objective - 0.1), {}, "its objective"),
        (lambda plan: plan, {"stations": 8}, "too many stations"),
        (lambda plan: plan, {"budget": 8}, "over the budget"),
        (lambda plan: plan, {"detour": 0.01}, "detour limit"),
        (lambda plan: plan, {"range": 20}, "shorter than the range"),
    ],
)
def test_the_check_rejects_a_damaged_plan(damage, tighter, complaint):
    network, settings = read_network(builtin="n25"), Settings(range=10, stations=9)
    result = solve(settings, network)
    plan, trips = Plan(result.objective, result.measures, result.tables), result.tables["routes"]
    with pytest.raises(CheckError, match=complaint):
        check(network, {"trips": trips}, settings.model_copy(update=tighter), damage(plan))


CHAIN = [(node, node + 1, 1) for node in range(29)]


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_prohibitive_costs_do_not_drown_the_others(method):
    cheap = {
        0: 8,
        1: 8,
        3: 3,
        6: 1,
        9: 3,
        10: 7,
        12: 4,
        15: 8,
        18: 5,
        19: 9,
        21: 1,
        24: 4,
        27: 6,
        28: 2,
    }
    network = network_of(CHAIN, cost=[cheap.get(node, 1e9) for node in range(30)])
    trip = pd.DataFrame({"origin": [0], "destination": [29], "flow": [1]})
    assert solve(Settings(range=8, model="set_cover", method=method), network, trip).objective == 16


def test_a_tiny_objective_is_not_optimal_for_being_tiny():
    trips = pd.DataFrame({"origin": [0, 5], "destination": [12, 29], "flow": [2e-5, 3e-5]})
    settings = Settings(range=8, model="max_cover", stations=4, solver={"max_seconds": 1e-6})
    result = solve(settings, network_of(CHAIN), trips)
    assert result.status == "feasible" or result.objective == pytest.approx(5e-5)


def test_the_check_knows_a_trip_that_is_served_at_the_very_limit():
    network, settings = (
        network_of(LINE),
        Settings(range=100, model="max_cover", stations=2, detour=0),
    )
    result = solve(settings, network, A_TO_D)
    plan = edit("routes", "stops", lambda _: [])(Plan(0, result.measures, result.tables))
    with pytest.raises(CheckError, match="could be served"):
        check(network, {"trips": A_TO_D}, settings, plan)
