"""Small random programmes, and their optima by a model over all routes that shares nothing with ours."""

import math
from itertools import pairwise, permutations, product

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, brentq, milp

from chargeplan.network import read_network


def late(stalls, load, patience):
    """Erlang's C formula as he wrote it."""
    queued = load**stalls / math.factorial(stalls) * stalls / (stalls - load)
    waiting = queued / (queued + sum(load**k / math.factorial(k) for k in range(stalls)))
    return waiting * math.exp(-(stalls - load) * patience)


def capacity(stalls, patience=1 / 3):
    return stalls and brentq(
        lambda a: late(stalls, a, patience) - 0.1, 1e-9, stalls - 1e-9, xtol=1e-13
    )


def case(seed):
    """The nodes, the links, the trips and the settings."""
    random, count = np.random.default_rng(seed), 6
    places = np.c_[
        np.arange(count) * 60 + random.uniform(-15, 15, count), random.uniform(0, 40, count)
    ]
    pairs = [*pairwise(range(count)), (1, 3)]
    edges = pd.DataFrame(
        [(f"n{a}", f"n{b}", math.dist(places[a], places[b])) for a, b in pairs],
        columns=["from", "to", "length"],
    )
    existing = np.arange(count) == random.integers(-3, count)
    nodes = pd.DataFrame(
        {"node": [f"n{k}" for k in range(count)], "x": places[:, 0], "y": places[:, 1]}
    )
    nodes = nodes.assign(
        cost=random.integers(2, 9, count) * 10.0, existing=existing, stalls=1 * existing
    )
    ends = [(0, 5), (5, 1), (0, 3), (2, 5)]
    trips = pd.DataFrame(
        [(f"n{a}", f"n{b}", random.uniform(3, 25)) for a, b in ends],
        columns=["origin", "destination", "flow"],
    )
    years = [{"year": 2030, "flow_scale": 0.6}, {"year": 2033, "flow_scale": 1}]
    if seed % 2:
        years = [year | {"budget": float(random.integers(8, 20) * 10)} for year in years]
        years[-1]["min_share"] = 0.9 * (seed % 4 == 1)
    else:
        years = [year | {"min_share": share} for year, share in zip(years, (0.3, 0.6))]
    given = {
        "vehicles": [
            {"range": 150, "share": 0.5, "end_charge": 0},
            {"range": 230, "share": 0.5, "start_charge": 0.7},
        ],
        "detour": 0.2,
        "years": years,
        "stall_cost": 15,
        "stall_kw": 100,
        "min_stalls": int(random.integers(1, 3)),
        "max_stalls": 4,
        "discount_rate": 0.1,
        "solver": {"gap": 0},
    } | ({"kwh_per_km": 0.25} if seed % 5 == 4 else {"charge_minutes": 30})
    if seed % 3 == 0:
        spots = places[[1, 4]] + random.uniform(-20, 20, (2, 2))
        given["substations"] = pd.DataFrame(
            {"name": ["P", "Q"], "x": spots[:, 0], "y": spots[:, 1], "free_kw": [350, 500]}
        )
        given["connection"] = {"cost": 3, "cost_per_km": 0.2, "cost_per_kw": 0.02}
        given["reinforcement_per_kw"] = 0.3 if seed % 4 < 2 else None
    return nodes, edges, trips, given


def roads(nodes, edges):
    return read_network(nodes=nodes, edges=edges)


def _routes(km, trip, car, given):
    """Each route's stops, with their hours. With fixed stays, also those with needless stops."""
    full = car["range"]
    start, reserve = full * car.get("start_charge", 1), full * car.get("end_charge", 0.1)

    def legs(stops):
        found = [km[a][b] for a, b in pairwise([trip.origin, *stops, trip.destination])]
        return [*found[:-1], found[-1] + reserve]

    def drivable(stops):
        return len(stops) and legs(stops)[0] <= start and max(legs(stops)) <= full

    for stops in (each for size in (1, 2, 3, 4) for each in permutations(km, size)):
        if (
            drivable(stops)
            and sum(legs(stops)) - reserve <= 1.2 * km[trip.origin][trip.destination]
        ):
            if "charge_minutes" in given:
                yield dict.fromkeys(stops, 0.5)
            elif not any(drivable(stops[:k] + stops[k + 1 :]) for k in range(len(stops))):
                first, second, *rest = legs(stops)
                yield {
                    stop: 0.25 * leg / 100
                    for stop, leg in zip(stops, [first + second - start, *rest])
                }


class _Model:
    def __init__(self):
        self.names, self.rows = {}, []

    def add(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((self._vector(terms), low, high))

    def _vector(self, terms):
        return [(self.names.setdefault(name, len(self.names)), weight) for name, weight in terms]

    def minimum(self, terms):
        dense = np.zeros((len(self.rows) + 1, len(self.names)))
        for at, row in enumerate([*(row for row, _, _ in self.rows), self._vector(terms)]):
            for column, weight in row:
                dense[at, column] += weight
        limits = LinearConstraint(dense[:-1], *np.array([row[1:] for row in self.rows]).T)
        whole = [name[0] in ("size", "link") for name in self.names]
        found = milp(
            dense[-1],
            constraints=limits,
            integrality=whole,
            bounds=Bounds(0),
            options={"mip_rel_gap": 0},
        )
        return found.fun if found.status == 0 else None


def optimum(nodes, edges, trips, given):
    """The most flow, or the least present cost; None if there is no programme."""
    graph = nx.from_pandas_edgelist(edges, "from", "to", "length")
    km, model = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length")), _Model()
    demand = [
        (trip.flow * car["share"], list(_routes(km, trip, car, given)))
        for car, trip in product(given["vehicles"], trips.itertuples())
        if km[trip.origin][trip.destination]
        > car["range"] * (car.get("start_charge", 1) - car.get("end_charge", 0.1))
    ]
    stays = pd.DataFrame([route for _, routes in demand for route in routes], columns=list(km))
    minutes = np.ceil(60 * stays.max().astype(float).fillna(1) - 1e-6)
    flow, spending, budget = [], [], 0
    for t, year in enumerate(given["years"]):
        served = [
            (("share", t, k, r), f)
            for k, (f, routes) in enumerate(demand)
            for r in range(len(routes))
        ]
        for k, (_, routes) in enumerate(demand):
            model.add([(("share", t, k, r), 1) for r in range(len(routes))], high=1)
        model.add(served, low=year.get("min_share", 0) * sum(f for f, _ in demand))
        flow += [(name, -f * year["flow_scale"]) for name, f in served]
        spent = _grid(model, t, nodes, given)
        for site in nodes.itertuples():
            sizes = range(site.stalls, 5) if site.existing else [0, *range(given["min_stalls"], 5)]
            model.add([(("size", t, site.node, n), 1) for n in sizes], 1, 1)
            model.add(
                [(("size", t, site.node, n), n) for n in sizes] + [(("stalls", t, site.node), -1)],
                0,
                0,
            )
            model.add(
                [(("stalls", t, site.node), 1), (("stalls", max(t - 1, 0), site.node), -1)], low=0
            )
            load = [
                (name, 0.1 * year["flow_scale"] * f * demand[name[2]][1][name[3]].get(site.node, 0))
                for name, f in served
            ]
            model.add(
                load
                + [
                    (("size", t, site.node, n), -capacity(n, 10 / minutes[site.node]))
                    for n in sizes
                ],
                high=0,
            )
            price = 0 if site.existing else site.cost
            spent += [
                (("size", t, site.node, n), price * (n > 0) + 15 * (n - site.stalls)) for n in sizes
            ]
        model.add(spent, high=(budget := budget + year.get("budget", np.inf)))
        spending.append(spent)
    if budget < np.inf:
        return (least := model.minimum(flow)) and -least
    later = 1.1**-3
    return model.minimum(
        [(n, w * (1 - later)) for n, w in spending[0]] + [(n, w * later) for n, w in spending[1]]
    )


def _grid(model, t, nodes, given):
    """Its rows for one year, and what is spent on it by then."""
    spent, price = [], given.get("reinforcement_per_kw")
    substations = list(given["substations"].itertuples()) if "substations" in given else []
    for site in nodes.itertuples() if substations else ():
        model.add([(("link", t, site.node, s.name), 1) for s in substations], high=1)
        power = [(("kw", t, site.node, s.name), 1) for s in substations]
        model.add([*power, (("stalls", t, site.node), -100)], low=-100 * site.stalls)
        for s in substations:
            link, kw = ("link", t, site.node, s.name), ("kw", t, site.node, s.name)
            model.add([(kw, 1), (link, -400)], high=0)
            model.add([(link, 1), (("link", max(t - 1, 0), site.node, s.name), -1)], low=0)
            spent += [(link, 3 + 0.2 * math.hypot(site.x - s.x, site.y - s.y)), (kw, 0.02)]
    for s in substations:
        taken = [(("kw", t, node, s.name), 1) for node in nodes["node"]]
        model.add([*taken, (("more", t, s.name), -1 if price else 0)], high=s.free_kw)
        spent.append((("more", t, s.name), price or 0))
    return spent
