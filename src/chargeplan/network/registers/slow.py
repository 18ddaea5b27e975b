"""Stations whose plugs are all too slow for a long trip."""

from dataclasses import replace

import pandas as pd

from chargeplan.io.account import book, notice
from chargeplan.io.store import Tables
from chargeplan.network.model import Network
from chargeplan.network.registers.plugs import FAST_KW
from chargeplan.network.splitting import with_cuts


def for_long_trips(network: Network, tables: Tables) -> Network:
    """The network with the trips' ends as nodes, on which such stations do not exist."""
    network = with_cuts(network, tables)
    if "slow" not in (nodes := network.nodes):
        return network
    return replace(network, nodes=nodes.assign(existing=nodes["existing"] & ~nodes["slow"]))


def on_slow_stations(network: Network) -> pd.DataFrame:
    """The entries in the account of a study of long trips."""
    nodes, plugs, said = network.nodes, network.plugs, []
    if "slow" in nodes:
        said.append(
            f"{nodes['slow'].sum():,} of {nodes['existing'].sum():,} existing stations have no plug of"
            f" {FAST_KW} kW, so they serve no long trip. A lower `min_kw` would count them."
        )
    if "level" in plugs:
        known = plugs["node"][plugs["level"] != ""]
        unknown = plugs["node"][~plugs["node"].isin(known)].nunique()
        if unknown and len(known):
            said.append(f"{unknown:,} existing stations state no power, and are taken to be fast.")
    return book(map(notice, said))
