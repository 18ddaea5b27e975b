"""python -m benchmarks.spacing [france] [qualicharge]"""

import logging
import time
from functools import partial

import networkx as nx
import pandas as pd

from benchmarks.harness import main, measured
from chargeplan.io.fetch import fetched
from chargeplan.network import Network, read_network
from chargeplan.studies.spacing import Settings, solve

logging.disable(logging.WARNING)


def _whole(**given: object) -> dict[str, object]:
    """With the time of reading and checking too."""
    began = time.perf_counter()
    row = solve(Settings(network="france_core", leave_open=True, **given)).summary()
    return row | {"reason": "", "whole_seconds": time.perf_counter() - began}


def france() -> None:
    solve(Settings(network="sioux_falls", max_km=12))
    for given in (
        {"rule": "afir_cars_2025"},
        {"rule": "afir_cars_2025", "turns": False},
        {"rule": "afir_cars_2027", "upgrade_cost": 0.4},
        {"rule": "afir_trucks_2025"},
        {"rule": "afir_trucks_2027"},
        {"rule": "afir_trucks_2030"},
        {"rule": "afir_trucks_2030", "budget": 40},
    ):
        measured(partial(_whole, **given), **given)


def _stations_of_2024() -> pd.DataFrame:
    """Those that QualiCharge puts on the core network. A longitude that repeats its latitude is
    taken from the register of 2025."""
    listed, on_roads, later = (
        pd.read_csv(fetched(f"afir_france/{name}.csv"), index_col="id_station")
        for name in (
            "stations_afir___table_2024-12-05_300_150",
            "stations_rtet",
            "export_afir_production_2025-07-30",
        )
    )
    core = listed.loc[on_roads.index[on_roads["nature_c"].notna()]]
    wrong = core["longitude"] == core["latitude"]
    core.loc[wrong, "longitude"] = later["longitude"].groupby(level=0).first()
    print(
        f"{len(core)} stations, {wrong.sum()} longitudes wrong, {core['longitude'].isna().sum()} not found"
    )
    return core.dropna(subset="longitude").reset_index()


def _by_their_rule(network: Network, off_road: bool) -> float:
    """A link is covered if it and its ends' ways to their nearest stations are 60 km at most."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(network.arcs[["from", "to", "length"]].to_numpy())
    ways = network.plugs.groupby("node")["moved_km"].min() * off_road
    graph.add_weighted_edges_from(("any station", node, km) for node, km in ways.items())
    near, links = nx.single_source_dijkstra_path_length(graph, "any station"), network.edges
    covered = links["length"] + links["from"].map(near) + links["to"].map(near) <= 60
    return float(links["length"] @ covered / links["length"].sum())


def qualicharge() -> None:
    """QualiCharge's rule beside ours, on the same roads and stations."""
    network = read_network(dataset="france_core", existing=_stations_of_2024(), snap_km=3)
    print(
        f"{network.plugs['station'].nunique()} stations placed on {network.edges['length'].sum():,.0f} km"
    )
    for off_road in (True, False):
        print(
            f"Their rule, with the way to the road {off_road}: {_by_their_rule(network, off_road):.1%}"
        )
    for turns in (True, False):
        audit = solve(Settings(rule="afir_cars_2025", turns=turns, budget=0), network)
        print(f"Ours, with turns {turns}: {audit.measures['compliant_share_before']:.1%}")


if __name__ == "__main__":
    main(france, qualicharge)
