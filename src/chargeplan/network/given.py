"""Stations that a run is given, by a table or by another run."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.run import EarlierRun
from chargeplan.core.settings import named
from chargeplan.io.account import book
from chargeplan.io.set_aside import gather
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.network.drawing import Drawing
from chargeplan.network.model import Network
from chargeplan.network.registers.stations import read_stations
from chargeplan.network.snapping import Spots, long_moves, place
from chargeplan.network.splitting import with_cuts


def given_tables(
    settings: Any, network: Network, built: Tables | None, plan: Tables | None
) -> Tables:
    """The `stations` by node, the `cuts` that make nodes of their places, and whether the other
    sites are `closed`."""
    drawing = Drawing(network)
    lists = [
        read_stations(
            drawing, _planned(network, source, solved) if solved else source, None, plan=True
        )
        for source, solved in ((settings.built, built), (settings.plan, plan))
        if source
    ]
    placed = place(drawing, Spots.joined([each.spots for each in lists]))
    sites = pd.concat([each.sites.assign(list=at) for at, each in enumerate(lists)]).assign(
        node=placed.network.ids[placed.node], moved_km=placed.moved_km
    )
    source = " and ".join(each.source for each in lists)
    if (zones := sites["node"][~placed.network.nodes["through"].to_numpy()[placed.node]]).size:
        raise InputError(
            f"{source}: node {zones.iloc[0]} is a zone. Put its station on a road node."
        )
    # A station that is in both lists has its stalls once.
    sites["stalls"] = sites.groupby(["list", "node"])["stalls"].transform("sum")
    joined = dict.fromkeys(["name", "moved_km", "stalls", "min_stalls"], "max")
    moves = long_moves(source, "stations", placed.moved_km)
    return {
        "stations": sites.groupby("node", as_index=False).agg(joined),
        "cuts": placed.cuts,
        "closed": pd.DataFrame({"closed": [settings.plan is not None]}),
        "set_aside": gather(each.set_aside for each in lists),
        "account": book([*(each.account for each in lists), moves]),
    }


def _planned(network: Network, earlier: EarlierRun, solved: Tables) -> TableSource:
    return planned_places(network, earlier, solved, "stations", ["stalls", "min_stalls"])


def planned_places(
    network: Network, earlier: EarlierRun, solved: Tables, table: str, columns: list[str]
) -> TableSource:
    """By node where that is the same place on these roads, and else by coordinates."""
    summary, name = solved["summary"].iloc[0], f"the run '{earlier.run}'"
    if pd.isna(summary["objective"]):
        raise InputError(
            f"There is no plan to build on, since {name} has none. {summary['reason']}"
        )
    passed_on = ["node", "name", *columns]
    stations = solved[table].filter([*passed_on, "lon", "lat", "x", "y"])
    axes = [axis for axis in network.axes if axis in stations]
    if not axes:
        return TableSource(path=named(stations.filter(passed_on), name))
    here = network.nodes.set_index("node")[axes].reindex(stations["node"])
    same = np.isclose(here, stations[axes], rtol=0, atol=1e-7, equal_nan=True).all(axis=1)
    stations["node"] = stations["node"].where(same, "")
    return TableSource(path=named(stations, name))


def with_stations(network: Network, tables: Tables) -> Network:
    """The network, on which the given stations exist."""
    network, given = with_cuts(network, tables), tables["stations"]
    nodes, at = network.nodes.copy(), network.positions(given["node"])
    new = ~nodes["existing"].to_numpy()[at]
    nodes["moved_km"] = nodes.get("moved_km", 0.0)
    nodes.loc[at, "moved_km"] = np.maximum(nodes["moved_km"][at], given["moved_km"].to_numpy())
    nodes.loc[at, "existing"] = True
    nodes["planned"] = nodes.index.isin(at[new])
    if (asked := given["min_stalls"].fillna(0).to_numpy(np.int64)).any():
        nodes["min_stalls"] = pd.Series(asked, at).reindex(nodes.index, fill_value=0)
    if tables["closed"]["closed"].iloc[0]:
        nodes["candidate"], nodes["given"] = False, nodes["planned"]
    if given["stalls"].any():
        stalls = np.where(network.nodes["existing"], nodes.get("stalls", 0), 0)
        stalls[at] = np.maximum(stalls[at], given["stalls"])
        nodes["stalls"] = stalls
    names = nodes.get("name", pd.Series("", nodes.index, "str")).copy()
    titled = new & (given["name"] != "").to_numpy() & (given["name"] != given["node"]).to_numpy()
    names[at[titled]] = given["name"][titled].to_numpy()
    return replace(network, nodes=nodes.assign(name=names))
