"""Every method, and the frontier, against a search of all facilities and all lanes."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chargeplan.studies.staging import Settings, solve
from chargeplan.studies.staging.methods.knapsack import knapsack
from tests.support import network_of, random_links

pytestmark = pytest.mark.slow


def all_pairs_of_objectives(links, directed, trips, nodes, count, budget):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(links if directed else links + [(b, a, km) for a, b, km in links])
    ways = {
        (a, b): min(
            (round(nx.path_weight(graph, p, "weight"), 9), p)
            for p in nx.all_simple_paths(graph, a, b)
        )
        for a, b in itertools.permutations(graph, 2)
    } | {(a, a): (0, [a]) for a in graph}
    existing, pairs = list(np.flatnonzero(nodes["existing"])), set()
    for new in itertools.combinations(
        np.flatnonzero(nodes["candidate"] & ~nodes["existing"]), count
    ):
        flow = Counter()
        for o, d, cars in trips:
            start = min([*new, *existing], key=lambda f, o=o: (ways[f, o][0], f))
            stop = min([*new, *existing], key=lambda f, d=d: (ways[d, f][0], f))
            for leg in ((start, o), (o, d), (d, stop)):
                flow.update(dict.fromkeys(itertools.pairwise(ways[leg][1]), cars))
        km = np.array([graph.edges[link]["weight"] for link in flow])
        travel = km * list(flow.values())
        lanes = (np.arange(2 ** len(km))[:, None] >> np.arange(len(km))) & 1
        off_lane = travel.sum() - (lanes @ travel)[lanes @ km <= budget + 1e-9].max()
        pairs.add((round(travel.sum(), 7), round(off_lane, 7)))
    return sorted(
        p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)
    )


@pytest.mark.parametrize("seed", range(21))
def test_methods_and_frontier(seed, monkeypatch):
    random, directed = np.random.default_rng(seed), seed % 2 == 1
    lengths = [
        lambda: int(random.integers(1, 4)),
        lambda: int(random.integers(1, 5)) / 10,
        lambda: random.uniform(0.5, 3),
    ]
    links = random_links(random, 7 if directed else 6, directed, lengths[seed % 3])
    size = 7 if directed else 6
    nodes = {"candidate": np.arange(size) != seed % 9, "existing": np.arange(size) == seed % 20}
    pairs = list(itertools.permutations(range(size), 2))
    trips = [(*pairs[k], int(random.integers(1, 9))) for k in random.permutation(len(pairs))[:7]]
    count, weight = 1 + seed // 2 % 3, [0, 0.2, 0.5, 0.8, 1][seed % 5]
    budget = round(sum(km for *_, km in links) * random.uniform(0.2, 0.7), 1)
    efficient = all_pairs_of_objectives(links, directed, trips, nodes, count, budget)
    best = min(weight * travel + (1 - weight) * off_lane for travel, off_lane in efficient)
    network = network_of(links, directed=directed, **nodes)
    demand = pd.DataFrame(trips, columns=["origin", "destination", "flow"])

    def agrees(method):
        settings = Settings(
            facilities=count,
            lane_budget=budget,
            travel_weight=weight,
            method=method,
            frontier=method == "auto",
            solver={"gap": 0},
        )
        result = solve(settings, network, demand)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-6)), (
            method
        )
        if method == "auto":
            frontier = result.tables["frontier"]
            assert frontier[["total_travel", "off_lane_travel"]].to_numpy() == pytest.approx(
                np.array(efficient)
            )
            assert frontier["proven"].all()

    for method in ("auto", "milp", "benders", "benders_pareto"):
        agrees(method)
    # The search for large networks, with nothing but its bounds to go by.
    monkeypatch.setattr("chargeplan.studies.staging.methods.auto.frontier.MAX_WORK", 0)
    monkeypatch.setattr("chargeplan.studies.staging.methods.auto.search.FEW", 1)
    monkeypatch.setattr(
        "chargeplan.studies.staging.methods.auto.search.swap_search", lambda _, start, *__: start
    )
    agrees("auto")


@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(0, 12)), max_size=11),
    st.integers(0, 50),
    st.booleans(),
)
def test_knapsack(items, capacity, same_rate):
    values, weights = np.array(items, float).reshape(-1, 2).T.copy()
    values = weights * (1 + values % 2) if same_rate else values
    choices = (np.arange(2 ** len(items))[:, None] >> np.arange(len(items))) & 1
    best = (choices @ values)[choices @ weights <= capacity].max()
    chosen, bound = knapsack(values, weights, float(capacity), 0.0)
    assert (values @ chosen, bound) == (best, pytest.approx(best))
    assert weights @ chosen <= capacity
