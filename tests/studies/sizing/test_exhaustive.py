"""The methods against a search of all stations and all ways to break ties."""

import functools
import itertools
import math

import numpy as np
import pandas as pd
import pytest

from chargeplan.studies.sizing import Settings, solve
from tests.support import all_distances, network_of, random_links, subsets

pytestmark = pytest.mark.slow


@functools.cache
def stalls_for(arrivals, wait_minutes, level):
    """From the stationary distribution as textbooks print it, with charges of half an hour."""
    a = arrivals / 2
    for c in itertools.count(int(a) + 1) if a else ():
        tail = a**c / math.factorial(c) * c / (c - a)
        waits = tail / (sum(a**n / math.factorial(n) for n in range(c)) + tail)
        if waits * math.exp(-(c - a) * wait_minutes / 30) <= 1 - level:
            return c
    return 0


def shortest_ways(km, stations, o, d, reach, detour):
    def length(stops):
        legs = [km[a][b] for a, b in itertools.pairwise([o, *stops, d])]
        return sum(legs) if max(legs) <= reach else math.inf

    ways = [w for n in (1, 2, 3, 4) for w in itertools.permutations(stations, n)]
    best = min(map(length, ways), default=math.inf)
    if best > km[o][d] * (1 + detour) + 1e-9:
        return []
    return [
        way
        for way in ways
        if length(way) == best
        and all(length(way[:k] + way[k + 1 :]) == math.inf for k in range(len(way)))
    ]


def exhaustive(km, trips, nodes, s):
    existing, best = set(np.flatnonzero(nodes["existing"])), math.inf
    for new in subsets(set(np.flatnonzero(nodes["candidate"])) - existing):
        site_cost = sum(nodes["cost"][node] for node in new)
        if site_cost >= best:
            continue
        ways = [shortest_ways(km, new | existing, o, d, s.range, s.detour) for o, d, _ in trips]
        costs = []
        for response in itertools.product(*ways):
            loads = {
                stop: sum(t[2] for t, way in zip(trips, response) if stop in way)
                for stop in new | existing
            }
            sizes = {
                k: stalls_for(v, s.max_wait_minutes, s.service_level) for k, v in loads.items()
            }
            sizes |= {k: max(sizes[k], s.min_stalls or 0) for k in new}
            bought = {k: v - nodes["stalls"][k] for k, v in sizes.items() if v > nodes["stalls"][k]}
            fits = all(sizes[k] <= (s.max_stalls or 999) for k in bought)
            costs.append(sum(bought.values()) * s.stall_cost if fits else math.inf)
        if costs:
            best = min(best, site_cost + (min if s.drivers == "cooperative" else max)(costs))
    return best


def random_case(seed):
    random = np.random.default_rng(seed)
    count, directed = int(random.integers(7, 9)), seed % 3 == 0
    links = random_links(random, count, directed, lambda: int(random.integers(1, 3)))
    km = all_distances(links, directed)
    reach = 3 if sum(km[a][b] > 3 for a in km for b in km) > 5 else 2
    pairs = [(a, b) for a in sorted(km) for b in sorted(km) if km[a][b] > reach]
    trips = [(*pairs[k], random.uniform(0.2, 9)) for k in random.permutation(len(pairs))[:7]]
    nodes = {
        "candidate": random.random(count) < 0.92,
        "existing": random.random(count) < 0.3 * (seed % 2),
        "cost": random.uniform(0, 200_000, count) if seed % 4 == 0 else np.full(count, 37_500.0),
    }
    settings = {
        "range": reach,
        "usable_share": 1,
        "detour": [0, 0.25, 0.6][int(random.integers(3))],
        "max_wait_minutes": [1, 10, 30][int(random.integers(3))],
        "max_stalls": int(random.integers(7, 13)) if seed % 5 < 2 else None,
        "min_stalls": 5 if seed % 7 == 3 else None,
        "solver": {"gap": 0},
    }
    nodes["stalls"] = np.zeros(count, int)
    if seed >= 24:  # some stand already: too few, too many, or more than `max_stalls`
        nodes["existing"] = random.random(count) < 0.45
        nodes["stalls"] = nodes["existing"] * random.integers(0, 15, count)
    demand = pd.DataFrame(trips, columns=["origin", "destination", "flow"])
    return network_of(links, directed=directed, **nodes), demand, settings, (km, trips, nodes)


@pytest.mark.parametrize("drivers", ["cooperative", "uncooperative"])
@pytest.mark.parametrize("seed", range(30))
def test_methods_find_the_optimum(seed, drivers, monkeypatch):
    network, demand, given, case = random_case(seed)
    best = exhaustive(*case, Settings(**given, drivers=drivers))

    def run(method):
        return solve(
            Settings(**given, drivers=drivers, method=method, iterations=3), network, demand
        )

    results = [run("auto"), *([run("milp")] if drivers == "cooperative" else [])]
    # Annealing solves cases this small by itself, and would hide a bound that is too high.
    monkeypatch.setattr("chargeplan.studies.sizing.methods.auto._Search._explore", lambda *_: None)
    # They would also have no regions, and cuts only at the root.
    monkeypatch.setattr("chargeplan.studies.sizing.methods.auto.regions.REGIONS", 1 + seed % 3)
    monkeypatch.setattr("chargeplan.studies.sizing.methods.auto.bounding.CUT_EVERY", 1)
    for result in [*results, run("auto")]:
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert best == math.inf or result.objective == pytest.approx(best)
    heuristic = run("decomposition")
    if heuristic.status == "unknown":  # the three cheapest sets of stations may all be too small
        assert given["max_stalls"] and "`iterations`" in heuristic.reason
    elif best < math.inf:
        assert heuristic.status == "feasible" and heuristic.objective >= best - 1e-3
    else:
        assert heuristic.status == "infeasible"
    assert math.isnan(heuristic.bound)
