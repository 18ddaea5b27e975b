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


@pytest.mark.parametrize("seed", range(16))
def test_auto_equals_the_milp_and_no_heuristic_beats_it(seed, monkeypatch):
    stops, sites, settings = random_case(seed)

    def run(method):
        return solve(Settings(**settings, method=method), stops, sites)

    exact, results = run("milp"), [run("auto")]
    for method in ("genetic", "hybrid"):
        result = run(method)
        assert not result.objective < exact.objective - 1e-4
        assert result.status != "optimal" or result.objective == 0
    # The heuristic solves cases this small by itself, and would hide a bound that is too high.
    monkeypatch.setattr(
        "chargeplan.studies.fixed_routes.methods.auto.Reinsertion.complete", lambda *_: None
    )
    for result in [*results, run("auto")]:
        assert result.status == exact.status in ("optimal", "infeasible")
        assert result.objective == pytest.approx(exact.objective, abs=1e-3, nan_ok=True)
        assert not result.bound > exact.objective + 1e-3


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
