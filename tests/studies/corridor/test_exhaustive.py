"""Every method against a search of all sets of stations, on small random networks."""

import math

import numpy as np
import pandas as pd
import pytest

from chargeplan.studies.corridor import Settings, solve
from tests.support import all_distances, network_of, random_links, subsets

pytestmark = pytest.mark.slow

METHODS = ["auto", "benders", "benders_lp", "milp"]


def drive(km, stations, origin, destination, battery):
    """The shortest route by repeated relaxation, written apart from the package's searches."""
    at = {s: km[origin][s] for s in stations if km[origin][s] <= battery / 2 + 1e-9}
    for _ in stations:
        for a, so_far in list(at.items()):
            for b in stations:
                if km[a][b] <= battery + 1e-9:
                    at[b] = min(at.get(b, math.inf), so_far + km[a][b])
    last = [at[s] + km[s][destination] for s in at if km[s][destination] <= battery / 2 + 1e-9]
    return min(last, default=math.inf)


def exhaustive(km, trips, nodes, s):
    trips = [trip for trip in trips if km[trip[0]][trip[1]] >= s.range - 1e-9]
    existing = set(np.flatnonzero(nodes["existing"]))
    plans = []
    for new in subsets(set(np.flatnonzero(nodes["candidate"])) - existing):
        cost = sum(nodes["cost"][node] for node in new)
        if len(new) > (math.inf if s.stations is None else s.stations) or cost > (
            s.budget or math.inf
        ):
            continue
        stations, covered, recharge, everyone = new | existing, 0, 0, True
        for o, d, flow in trips:
            length = drive(km, stations, o, d, s.range)
            if length > km[o][d] * (1e6 if s.detour is None else 1 + s.detour) + 1e-9:
                everyone = False
                continue
            ends = (o in stations) + (d in stations or s.recharge_credit == "origin")
            covered, recharge = covered + flow, recharge + flow * (length / s.range - ends / 2)
        if s.model == "max_cover":
            plans.append((-covered, covered))
        elif everyone and s.model == "set_cover":
            plans.append((cost, cost))
        elif everyone:
            cheapest_first = s.stations is None and s.budget is None and s.cost_weight is None
            objective = recharge + (s.cost_weight or 0) * cost
            plans.append((round(cost, 9) if cheapest_first else 0, objective))
    return min(plans)[1] if plans else None


def random_case(seed):
    random = np.random.default_rng(seed)
    count, directed, ties = int(random.integers(6, 10)), seed % 2 == 1, seed % 3 > 0
    length = lambda: int(random.integers(1, 6)) if ties else random.uniform(1, 6)  # noqa: E731
    links = random_links(random, count, directed, length)
    nodes = {
        "candidate": random.random(count) < 0.9,
        "existing": random.random(count) < 0.08,
        "cost": [np.ones(count), random.integers(0, 5, count) * 1.0, random.uniform(1, 4, count)][
            seed % 5 % 3
        ],
    }
    pairs = [(a, b) for a in range(count) for b in range(count) if a != b]
    trips = [
        (*pairs[k], random.uniform(0.5, 9)) for k in random.choice(len(pairs), 22, replace=False)
    ]
    stations, budget = int(random.integers(2, 6)), float(random.integers(4, 11))
    limits = [
        {},
        {"stations": stations},
        {"budget": budget},
        {"cost_weight": random.uniform(0, 3)},
        {"stations": stations, "budget": budget},
        {"model": "max_cover", "stations": stations - 1},
        {"model": "max_cover", "budget": budget / 2},
        {"model": "set_cover"},
        {"model": "set_cover", "stations": stations},
    ][seed % 9]
    settings = limits | {
        "range": int(random.integers(5, 8)),
        "detour": [None, None, 0, 0.25, 0.6][int(random.integers(5))],
        "recharge_credit": ["both_ends", "origin"][int(random.integers(2))],
    }
    return links, directed, nodes, trips, settings


@pytest.mark.parametrize("seed", range(40))
def test_every_method_finds_the_optimum(seed):
    links, directed, nodes, trips, given = random_case(seed)
    network = network_of(links, directed=directed, **nodes)
    demand = pd.DataFrame(trips, columns=["origin", "destination", "flow"])
    best = exhaustive(all_distances(links, directed), trips, nodes, Settings(**given))
    for method in METHODS:
        result = solve(Settings(**given, method=method, solver={"gap": 0}), network, demand)
        if best is None:
            assert result.status == "infeasible", method
            assert "trip from" in result.reason
        else:
            assert result.status == "optimal", method
            assert result.objective == pytest.approx(best, abs=1e-6), method
            assert result.bound == pytest.approx(best, rel=1e-5, abs=1e-5), method


@pytest.mark.parametrize("seed", range(100, 136))
def test_the_search_needs_no_heuristic(seed, monkeypatch):
    """Annealing solves cases this small by itself, and would hide a cut that removes the optimum."""
    monkeypatch.setattr("chargeplan.siting.heuristic.Heuristic.search", lambda *_: None)
    monkeypatch.setattr("chargeplan.siting.search.REGION", 2)  # so few sites would have none
    links, directed, nodes, trips, given = random_case(seed)
    demand = pd.DataFrame(trips, columns=["origin", "destination", "flow"])
    best = exhaustive(all_distances(links, directed), trips, nodes, Settings(**given))
    solver = {"gap": 0, "name": "highs" if seed % 4 == 0 else "cbc"}
    result = solve(
        Settings(**given, solver=solver), network_of(links, directed=directed, **nodes), demand
    )
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or result.objective == pytest.approx(best, abs=1e-6)
