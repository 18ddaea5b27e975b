"""A road that runs due north, so that a km along it is a latitude."""

import pandas as pd

from chargeplan.network import read_network
from chargeplan.studies import corridor

TOWNS = {"Ash": 0, "Beech": 30, "Cherry": 110, "Damson": 150}


def at(km, east_km=0):
    return {"lat": round(45 + km / 111.19508, 6), "lon": round(5 + east_km / 78, 6)}


def road(towns=TOWNS, **settings):
    names, km = list(towns), list(towns.values())
    edges = pd.DataFrame(
        {"from": names[:-1], "to": names[1:], "length": pd.Series(km).diff()[1:].to_numpy()}
    )
    nodes = pd.DataFrame({"node": name, **at(place)} for name, place in towns.items())
    return read_network(**{"edges": edges, "nodes": nodes} | settings)


def trips(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "flow"])


def plan(network, demand=None, **settings):
    demand = trips(("Ash", "Damson", 6)) if demand is None else demand
    return corridor.solve(
        corridor.Settings(**{"range": 100, "model": "set_cover"} | settings), network, demand
    )


def existing(network):
    return network.nodes[network.nodes["existing"]]
