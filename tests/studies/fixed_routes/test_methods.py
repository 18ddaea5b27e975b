"""The methods against each other on small random cases, and their parts against plain solvers."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chargeplan.studies.fixed_routes import Settings, solve
from chargeplan.studies.fixed_routes.inputs.clusters import cut_legs
from chargeplan.studies.fixed_routes.methods import aggregated, milp
from chargeplan.studies.fixed_routes.methods.branch_and_price.reinsertion import Reinsertion

pytestmark = pytest.mark.slow


def random_case(seed):
    random, rows = np.random.default_rng(seed), []
    for route in range(2 + seed % 2):
        leaves = random.choice([0, 20, 1290 if seed % 4 == 0 else 5])  # some drive over midnight
        points = [(0, 0), *random.uniform(-14, 14, (2, 2)).round(1), (0, 0)]
        rows += [(route, at, *point, 10 * (0 < at < 3), leaves) for at, point in enumerate(points)]
    stops = pd.DataFrame(
        rows, columns=["route", "sequence", "x", "y", "service_minutes", "departure_minute"]
    )
    sites = pd.DataFrame(
        {
            "site": ["depot", "other"],
            "x": [0, random.uniform(-8, 8)],
            "y": [0, random.uniform(-8, 8)],
        }
    )
    sites = sites.assign(
        cost_per_day=random.uniform(0, 15, 2), max_kw=[[None, 130, 50][seed % 3], None]
    )
    settings = {
        "chargers": [
            {
                "name": "slow",
                "power_kw": 40,
                "km_per_minute": 0.9,
                "cost": random.uniform(1e4, 4e4),
            },
            {
                "name": "fast",
                "power_kw": 120,
                "km_per_minute": 2.0,
                "cost": random.uniform(3e4, 1.2e5),
            },
        ],
        "range": random.uniform(42, 60) * [1, 0.8][seed // 2 % 2],
        "start_charge": [1, 0.8][seed % 2],
        "end_charge": random.uniform(0.5, 0.9),
        "travel": ["manhattan", "straight"][seed // 2 % 2],
        "step_minutes": [20, 30][seed // 3 % 2],
        "max_route_hours": random.uniform(2.3, 3.2),
        "time_value_per_minute": random.choice([0.05, 0.3, 0.7]),
        "cluster_share": 0,
        "generations": 15,
        "solver": {"gap": 0},
    }
    return stops, sites, settings


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.thorough
def test_auto_equals_the_milp_and_no_heuristic_beats_it(seed, monkeypatch):
    stops, sites, settings = random_case(seed)

    def run(method):
        return solve(Settings(**settings, method=method), stops, sites)

    exact, results = run("milp"), [run("auto")]
    for method in ("genetic", "hybrid"):
        result = run(method)
        if exact.status == "infeasible":
            assert result.status in ("unknown", "infeasible")
        elif (seed, result.status) != (5, "unknown"):  # the one day on which they find no plan
            assert result.status == ("feasible" if exact.objective else "optimal"), method
            assert exact.objective - 1e-4 <= result.objective <= 1.5 * exact.objective, method
    # The heuristic solves cases this small by itself, and would hide a bound that is too high.
    monkeypatch.setattr(Reinsertion, "complete", lambda *_: None)
    for result in [*results, run("auto")]:
        assert result.status == exact.status in ("optimal", "infeasible")
        assert (result.bound, result.objective) == pytest.approx(
            (exact.objective, exact.objective), abs=1e-3, nan_ok=True
        )


def real_day(seed):
    stops, sites, settings = random_case(2 * seed)
    sites.loc[1, ["x", "y"]] = stops.loc[1, ["x", "y"]]
    peak = {"hours": ["00:30-01:30", "01:00-20:00"][seed % 2], "price": 0.9}
    season = {"price": 0.2, "demand_charge": 3 * (seed % 3 == 0), "periods": [peak]}
    settings |= {"charge_during_stops": seed % 4 != 1, "depot_charging": seed % 3 == 1}
    settings |= {"tariff": {"seasons": [season]}} if seed % 5 else {}
    nights = {"step_minutes": 240, "night_power": "full"}
    return stops, sites, settings | (nights if settings["depot_charging"] else {"step_minutes": 30})


@pytest.mark.parametrize("seed", range(10))
def test_auto_equals_the_milp_with_stands_nights_and_tariffs(seed, monkeypatch):
    stops, sites, settings = real_day(seed)
    exact = solve(Settings(**settings, method="milp"), stops, sites)
    monkeypatch.setattr(Reinsertion, "complete", lambda *_: None)
    result = solve(Settings(**settings), stops, sites)
    assert result.status == exact.status in ("optimal", "infeasible")
    assert result.objective == pytest.approx(exact.objective, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 7])
def test_the_aggregated_bound_never_passes_the_milp(seed, monkeypatch):
    stops, sites, settings = real_day(seed)
    settings |= {"range": settings["range"] * [1, 0.8][seed // 2 % 2], "max_route_hours": 4}
    bounds = []

    def with_bounds(problem, limits, alone):
        for visits in (aggregated.VISITS, 1):  # each leg by itself, and all in one group
            monkeypatch.setattr(aggregated, "VISITS", visits)
            bounds.append(aggregated.aggregated_bound(problem, limits)[0])
        return exact(problem, limits, alone)

    exact = milp.solve
    monkeypatch.setattr(milp, "solve", with_bounds)
    result = solve(Settings(**settings, method="milp"), stops, sites)
    assert result.status == "optimal"
    assert 0.5 * result.objective < bounds[0] and max(bounds) <= result.objective + 1e-4


@pytest.mark.parametrize("seed", [0, *range(2, 8), 11])
def test_more_never_hurts(seed):
    stops, sites, settings = (real_day if seed % 2 else random_case)(seed)
    settings |= {"cluster_share": 0.4}
    stronger = [
        c | {key: 1.5 * c[key] for key in ("power_kw", "km_per_minute")}
        for c in settings["chargers"]
    ]
    more = [{"max_route_hours": 4}, {"charge_during_stops": True}]
    more += [{"range": 1.2 * settings["range"]}] * (
        settings["start_charge"] >= settings["end_charge"]
    )
    more += [{"chargers": [*settings["chargers"], stronger[1] | {"name": "stronger"}]}]
    before = solve(Settings(**settings), stops, sites)
    assert before.status == "optimal" and before.objective > 0
    after = [solve(Settings(**settings | each), stops, sites) for each in more]
    after += [
        solve(Settings(**settings), stops, pd.concat([sites, sites[1:].assign(site="new", x=9)]))
    ]
    for result in after:
        assert (result.status, result.objective <= before.objective + 1e-4) == ("optimal", True)


@given(st.lists(st.integers(0, 6), min_size=1, max_size=9), st.integers(1, 9))
def test_clusters_are_fewest_then_longest_then_earliest(legs, limit):
    last = len(legs) - 1
    inner = (c for size in range(len(legs)) for c in itertools.combinations(range(1, last), size))
    choices = [sorted({0, *cuts, last}) for cuts in inner]
    allowed = [
        c for c in choices if all(sum(legs[a + 1 : b]) <= limit for a, b in itertools.pairwise(c))
    ]
    best = min(allowed, key=lambda cuts: (len(cuts), -math.fsum(legs[at] for at in cuts), cuts))
    assert cut_legs(np.array(legs, float), limit) == best
