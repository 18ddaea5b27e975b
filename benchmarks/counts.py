"""python -m benchmarks.counts [plans] [large] [bast]"""

import os
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.harness import main, measured
from chargeplan.core.notes import collecting
from chargeplan.network import Network, read_network
from chargeplan.network.demand import build_demand
from chargeplan.network.drawing import Drawing
from chargeplan.network.settings import CountedDemand, DemandDataset
from chargeplan.studies.corridor import Settings, solve


def _counted(network: Network, trips: pd.DataFrame, share: float) -> CountedDemand:
    """The true flows on their shortest paths, as counts on a random share of the roads."""
    graph = nx.from_pandas_edgelist(network.arcs, "from", "to", "length", nx.DiGraph)
    loads: Counter[tuple[str, str]] = Counter()
    for origin, own in trips.groupby("origin"):
        paths = nx.single_source_dijkstra_path(graph, origin, weight="length")
        for destination, flow in zip(own["destination"], own["flow"]):
            loads.update(dict.fromkeys(pairwise(paths.get(destination, ())), flow))
    roads = pd.Series(Drawing(network).road)
    links = network.edges[roads.isin(roads.drop_duplicates().sample(frac=share, random_state=0))]
    ways = zip(links["from"], links["to"], links["oneway"])
    links = links[["from", "to"]].assign(
        count=[loads[a, b] + loads[b, a] * (not one) for a, b, one in ways]
    )
    return CountedDemand(
        counts=links, mean_trip_km=np.average(trips["distance"], weights=trips["flow"])
    )


def _fitted(network: Network, demand: CountedDemand) -> dict[str, Any]:
    began = time.perf_counter()
    with collecting() as notes:
        build_demand(network, demand, 0)
    return {"seconds": time.perf_counter() - began, "said": " ".join(each.text for each in notes)}


def plans() -> None:
    """Ten stations for a range of 300 km, scored on the true trips."""
    for country in ("france", "spain"):
        network, true = read_network(dataset=country), DemandDataset(dataset=country)
        trips = build_demand(network, true, 0)["trips"]
        counted = _counted(network, trips[np.isfinite(trips["distance"])], 0.7)
        print(country, _fitted(network, counted))
        given = {"vehicles": [{"range": 300}], "model": "max_cover", "detour": 0.1}
        for name, demand in (("true", true), ("counts", counted), ("none", None)):
            solver = {"gap": 0.02, "max_seconds": 40}
            plan = solve(Settings(**given, demand=demand, stations=10, solver=solver), network)
            scored = solve(
                Settings(**given, demand=true, plan=plan.tables["stations"][["node"]]), network
            )
            print(country, name, scored.measures["covered_share"], flush=True)


def large() -> None:
    """A synthetic grid of 5,100 links, with counts from random trips."""
    random, grid = (
        np.random.default_rng(0),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(51, 51)),
    )
    network = read_network(
        edges=nx.to_pandas_edgelist(grid).assign(length=random.uniform(5, 15, 5100))
    )
    ends = random.choice(random.choice(len(grid), 400), (20_000, 2))
    trips = build_demand(
        network, pd.DataFrame(ends, columns=["origin", "destination"]).assign(flow=1), 0
    )["trips"]
    demand = _counted(network, trips.assign(flow=1000 * np.exp(-trips["distance"] / 200)), 0.7)
    measured(lambda: _fitted(network, demand))


def bast() -> None:
    path = Path(os.environ["CHARGEPLAN_DATA_MIRROR"]) / "germany_trucks" / "Jawe2020.csv"
    counts = {"path": str(path), "columns": {"count": "DTV_SV_MobisSo_Q"}}
    network = read_network(dataset="germany", snap_km=5)
    measured(lambda: _fitted(network, CountedDemand(counts=counts, mean_trip_km=200)))


if __name__ == "__main__":
    main(plans, large, bast)
