"""Stopped at any moment, a method never claims more than is true."""

import itertools
import math
import time
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from chargeplan import studies
from chargeplan.core import clock
from chargeplan.core.compiled import now
from chargeplan.solver.milp import unfinished_bound
from tests.support import staged

pytestmark = pytest.mark.slow

N25 = {"network": "n25", "demand": {"random": 14}}
CASES = {
    "corridor": N25 | {"range": 12, "stations": 7},
    "corridor covering": N25 | {"range": 12, "stations": 3, "model": "max_cover", "detour": 0.2},
    "corridor cheapest": N25 | {"range": 14},
    "sizing": N25 | {"range": 22, "top_trips": 4, "iterations": 3},
    "sizing uncooperative": N25 | {"range": 22, "drivers": "uncooperative", "iterations": 3},
    "programme": N25 | {"range": 15, "detour": 0.1, "top_trips": 3},
    "staging": {
        "network": "sioux_falls",
        "demand": {"random": 3},
        "facilities": 2,
        "lane_budget": 12,
    },
    "staging searched": {
        "network": "sioux_falls",
        "demand": {"random": 40},
        "facilities": 8,
        "lane_budget": 40,
    },
    "fixed_routes": {
        "stops": {"synthetic": 2},
        "sites": {"nearest": 0},
        "step_minutes": 120,
        "cluster_share": 0.5,
        "between_clusters_only": True,
        "generations": 3,
    },
    "fixed_routes every leg": {"stops": {"synthetic": 2}, "sites": {"nearest": 1}},
    "fleet_game": {"places": {"synthetic": 6}, "step_hours": 0.75},
    "fleet_game central": {"places": {"synthetic": 7}, "planner": "central", "step_hours": 0.75},
    "overstay": {
        "sessions": {"synthetic": 8},
        "period": ["2019-04-15", "2019-04-17"],
        "step_minutes": 60,
        "interchange_price": 0.02,
    },
    "pricing": {"sessions": {"synthetic": 5}, "days": 1, "requests_per_day": 1},
    "ride_hail": {"trips": {"synthetic": 60}, "battery_kwh": 12},
    "buses": {"feed": {"synthetic": 1}, "step_minutes": 60},
    "depot": {
        "shifts": {"synthetic": 3},
        "vehicles": [{"name": "van", "battery_kwh": 90, "kwh_per_km": 0.3, "cost": 40_000}],
        "chargers": [{"name": "AC", "power_kw": 11, "cost": 2000}],
        "tariff": "pge_a10",
        "step_minutes": 120,
    },
    "supply": {
        "load": pd.DataFrame({"time": [0, 8, 10], "power_kw": [40, 300, 40]}),
        "tariff": "pge_a10",
        "battery": {"cost_per_kwh": 200},
    },
}
NOT_FOR = {
    "fixed_routes every leg": ["milp", "genetic", "hybrid"],
    "sizing uncooperative": ["milp"],
    "staging searched": ["milp", "benders", "benders_pareto"],
}
RUNS = [
    (case, method)
    for case in CASES
    for method in studies.find(case.split()[0]).methods
    if method not in NOT_FOR.get(case, ())
]
MOMENTS, TICK = 6, 0.002  # CBC and the compiled loops get what is left in real seconds


@cache
def known(case, seed):
    """The inputs, and the best plan of a run with time enough. No bound may exclude that plan."""
    study = studies.find(case.split()[0])
    settings = study.settings(**CASES[case], seed=seed, solver={"gap": 0})
    inputs = staged(study.name, settings)
    return study, inputs, study.solve(settings, inputs)


@pytest.mark.parametrize(("case", "method"), RUNS)
@pytest.mark.thorough
def test_a_bound_never_excludes_the_optimum(case, method, monkeypatch):
    study, inputs, best = known(case, seed := 1)
    assert best.status == "optimal" or study.name == "ride_hail"
    sign = -1 if CASES[case].get("model") == "max_cover" else 1
    slack = 1e-5 * max(abs(best.objective), 1)
    monkeypatch.setattr("chargeplan.siting.search.REGION", 4)  # else 25 sites have no regions

    def stopped_after(readings):
        """The clock moves only when it is read."""
        count = itertools.count()
        monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: TICK * next(count)))
        monkeypatch.setattr(
            clock.Clock, "elapsed", property(lambda c: TICK * next(count) - c._start)
        )
        monkeypatch.setattr(clock.Clock, "compiling", 0.0)
        solver = {"max_seconds": TICK * readings, "gap": 0}
        settings = study.settings(**CASES[case], seed=seed, method=method, solver=solver)
        return study.solve(settings, inputs), next(count)

    needed = min(stopped_after(1500)[1], 1500)
    random, statuses = np.random.default_rng(seed), set()
    for readings in [0.5, *needed ** random.uniform(0.4, 1.05, MOMENTS)]:
        result, _ = stopped_after(readings)
        statuses.add(result.status)
        assert not sign * (result.bound - best.objective) > slack
        if "cost_bound" in result.measures:
            assert result.measures["cost_bound"] <= best.measures["annual_cost"]
        if result.status == "optimal":
            assert sign * (result.objective - best.objective) <= slack
    assert "infeasible" not in statuses
    assert statuses != {"optimal"} or needed < 10 or study.name == "ride_hail"


@pytest.mark.parametrize(
    ("value", "reported", "logged", "bound"),
    [
        (-153, -153, -159.6, -math.inf),  # stopped in the root's cuts, CBC repeats the plan's value
        (-153, 0, -159.6, -math.inf),
        (5, 0, -3, -3),  # its unset 0 lies below the plan, and above the truth
        (5, 0, -math.inf, -math.inf),
        (5, 1.8e307, 3, -math.inf),
        (-153, -159.6, -159.6, -159.6),
    ],
)
def test_the_bound_of_a_stopped_solve(value, reported, logged, bound):
    assert unfinished_bound(value, reported, logged) == bound


def test_compiled_loops_read_the_real_time():
    now()
    assert now() == pytest.approx(time.time(), abs=5)
