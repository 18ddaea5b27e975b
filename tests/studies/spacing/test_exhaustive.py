"""The spacing rule against a list of every path and a search of all sets of stations."""

import itertools

import networkx as nx
import numpy as np
import pytest

from chargeplan.studies.spacing import Settings, solve
from tests.support import network_of, random_links, subsets

pytestmark = pytest.mark.slow


def long_drives(links, routes, directed, zones, most):
    """Each shortest path that is too long, as its inner nodes, its links and its length."""
    for route in set("".join(routes)):
        graph = nx.DiGraph() if directed else nx.Graph()
        graph.add_edges_from(
            (a, b, {"km": km, "row": at})
            for at, (a, b, km) in enumerate(links)
            if route in routes[at]
        )
        for a, b in itertools.permutations(graph, 2):
            paths = [
                path for path in nx.all_simple_paths(graph, a, b) if not zones & set(path[1:-1])
            ]
            lengths = [nx.path_weight(graph, path, "km") for path in paths]
            for path, km in zip(paths, lengths):
                if most + 1e-9 < km <= min(lengths) + 1e-9:
                    yield (
                        set(path[1:-1]),
                        {graph.edges[pair]["row"] for pair in itertools.pairwise(path)},
                        km,
                    )


@pytest.mark.parametrize("seed", range(60))
def test_the_plan_and_the_audit(seed):
    random, count, directed = np.random.default_rng(seed), 9, seed % 2 == 1
    draws = [
        lambda: random.uniform(1, 6),
        lambda: int(random.integers(1, 4)),
        lambda: int(random.integers(0, 6)),
    ]
    links, most = random_links(random, count, directed, draws[seed % 3]), int(random.integers(4, 8))
    routes = (
        list(random.choice(["A", "A", "B", "AB"], len(links)))
        if seed % 7 < 2
        else ["A"] * len(links)
    )
    kinds, cost = (
        random.choice(4, count, p=[0.75, 0.1, 0.1, 0.05]),
        random.integers(1, 6, count) / 2,
    )
    free, existing, _, zones = (set(np.flatnonzero(kinds == kind)) for kind in range(4))
    network = network_of(
        links,
        directed=directed,
        cost=cost,
        candidate=kinds == 0,
        existing=kinds == 1,
        through=kinds != 3,
    )
    network.edges["route"] = ["/".join(names) for names in routes]
    drives, km = (
        list(long_drives(links, routes, directed, zones, most)),
        np.array([link[2] for link in links]),
    )

    # A one-way link and its way back are one road, which is as long as the shorter.
    road = [
        min((km[k], k) for k, other in enumerate(links) if {*other[:2]} == {*link[:2]})[1]
        for link in links
    ]
    km = km * (road == np.arange(len(km)))

    def share(new):
        failing = {
            road[link]
            for inside, rows, _ in drives
            if not inside & (new | existing)
            for link in rows
        }
        return 1 - km[list(failing)].sum() / km.sum()

    given = [{}, {"leave_open": True}, {"budget": 3}, {"min_share": 0.6}, {"leave_open": True}][
        seed % 5
    ]
    result = solve(Settings(max_km=most, turns=seed % 7 > 1, solver={"gap": 0}, **given), network)
    plans = [(cost[list(new)].sum(), new) for new in subsets(free)]
    if "budget" in given:
        best = max(share(new) for spent, new in plans if spent <= 3) * km.sum()
    elif "leave_open" in given:
        closable = [inside for inside, *_ in drives if inside & (free | existing)]
        best = min(
            spent for spent, new in plans if all(inside & (new | existing) for inside in closable)
        )
    else:
        best = min(
            (spent for spent, new in plans if share(new) >= given.get("min_share", 1) - 1e-9),
            default=None,
        )
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or result.objective == pytest.approx(best)
    assert result.measures["compliant_share_before"] == pytest.approx(share(set()))
    longest = max((length for inside, _, length in drives if not inside & existing), default=np.nan)
    assert result.measures["longest_gap_km"] == pytest.approx(longest, nan_ok=True)


def random_tree_with_a_ring(random, count):
    links = [(int(random.integers(node)), node) for node in range(1, count)]
    links += [(0, count - 1)] * ((0, count - 1) not in links)
    return [(a, b, int(random.integers(1, 6))) for a, b in links]


@pytest.mark.parametrize("seed", range(30))
def test_the_sections_between_two_pools(seed):
    """A link counts if it is on any simple path between two pools that is short enough."""
    random = np.random.default_rng(seed)
    links, most = random_tree_with_a_ring(random, 9), int(random.integers(5, 11))
    kinds, cost = random.choice(3, 9, p=[0.7, 0.15, 0.15]), random.integers(1, 6, 9)
    graph = nx.Graph((a, b, {"km": km}) for a, b, km in links)
    paths = [
        path
        for pair in itertools.combinations(graph, 2)
        for path in nx.all_simple_paths(graph, *pair)
        if nx.path_weight(graph, path, "km") <= most
    ]

    def km(new):
        pools = new | set(np.flatnonzero(kinds == 1))
        between = (p for p in paths if {p[0], p[-1]} <= pools)
        pairs = {frozenset(pair) for path in between for pair in itertools.pairwise(path)}
        return sum(graph.edges[tuple(pair)]["km"] for pair in pairs)

    plans = [(cost[list(new)].sum(), km(new)) for new in subsets(np.flatnonzero(kinds == 0))]
    if seed % 2:
        given, best = {"budget": 6}, max(km for spent, km in plans if spent <= 6)
    else:
        due = 0.6 * graph.size("km") - 1e-9
        given, best = {"min_share": 0.6}, min((c for c, km in plans if km >= due), default=None)
    network = network_of(links, cost=cost * 1.0, candidate=kinds == 0, existing=kinds == 1)
    result = solve(Settings(max_km=most, between_pools=True, solver={"gap": 0}, **given), network)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or result.objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(30))
def test_the_ends_of_the_roads(seed):
    random = np.random.default_rng(seed)
    links, end_km = random_tree_with_a_ring(random, 9), int(random.integers(2, 10))
    kinds, cost = random.choice(3, 9, p=[0.75, 0.15, 0.1]), random.integers(1, 6, 9)
    graph, routes = nx.Graph((a, b, {"km": km}) for a, b, km in links), ["A"] * len(links)
    drives = [(inside, rows) for inside, rows, _ in long_drives(links, routes, False, set(), 8)]
    for end, other in itertools.product((n for n in graph if graph.degree[n] == 1), graph):
        for path in nx.all_shortest_paths(graph, end, other, "km"):
            if nx.path_weight(graph, path, "km") > end_km:
                pairs = [*map(set, itertools.pairwise(path))]
                rows = {row for row, link in enumerate(links) if set(link[:2]) in pairs}
                drives.append((set(path[:-1]), rows))
    free, existing = (set(np.flatnonzero(kinds == kind)) for kind in (0, 1))
    closable = [inside for inside, _ in drives if inside & (free | existing)]
    plans = (new for new in subsets(free) if all(each & (new | existing) for each in closable))
    network = network_of(links, cost=cost * 1.0, candidate=kinds == 0, existing=kinds == 1)
    result = solve(Settings(max_km=8, end_km=end_km, leave_open=True, solver={"gap": 0}), network)
    assert result.objective == min(cost[list(new)].sum() for new in plans)
    failing = {row for inside, rows in drives if not inside & existing for row in rows}
    assert set(np.flatnonzero(~result.tables["links"]["complies_before"])) == failing
