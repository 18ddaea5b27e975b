"""Putting the candidate sites and the existing stations on the roads."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.account import book, notice
from chargeplan.io.set_aside import gather
from chargeplan.network.drawing import Drawing
from chargeplan.network.model import Network
from chargeplan.network.registers.stations import read_stations
from chargeplan.network.settings import NetworkSettings
from chargeplan.network.site_list import SiteList, read_candidates
from chargeplan.network.snapping import Spots, long_moves, place
from chargeplan.network.splitting import even_marks

_NOUNS = {"candidate": "candidate sites", "existing": "existing stations"}


def with_sites(network: Network, settings: NetworkSettings) -> tuple[Network, pd.Series]:
    """The network, split where a site lies on a link; and the names that the tables give sites."""
    drawing = Drawing(network)
    lists = _lists(drawing, settings)
    placed = place(drawing, Spots.joined([each.spots for each in lists.values()]))
    nodes, account = placed.network.nodes.assign(moved_km=0.0), [network.account]
    names, start = pd.Series("", nodes.index, "str"), 0
    plugs = network.plugs
    if settings.candidates:
        nodes["candidate"] = False
    for role, listed in lists.items():
        rows = slice(start, start := start + len(listed.sites))
        sites = listed.sites.assign(node=placed.node[rows], moved_km=placed.moved_km[rows])
        if role == "even":
            account.append(_add_even_sites(nodes, sites["node"]))
            continue
        _mark(nodes, names, sites, role)
        if listed.plugs is not None:
            placing = sites[["name", "moved_km"]].assign(
                node=placed.network.ids[sites["node"]],
                **dict(zip(network.axes, listed.spots.given.T)),
            )
            added = listed.plugs.join(placing, on="station")
            plugs = pd.concat([plugs, added.assign(station=added["station"] + len(plugs))])
        account += [listed.account, long_moves(listed.source, _NOUNS[role], placed.moved_km[rows])]
    aside = gather([network.set_aside, *(each.set_aside for each in lists.values())])
    found = {"nodes": nodes, "set_aside": aside, "plugs": plugs.reset_index(drop=True)}
    return replace(placed.network, **found, account=book(account)), names


def _lists(drawing: Drawing, settings: NetworkSettings) -> dict[str, SiteList]:
    """In this order, so that a station's own name and move are the last to be written."""
    lists = {}
    if settings.candidates:
        lists["candidate"] = read_candidates(drawing, settings.candidates)
    if settings.site_every_km:
        road, share = even_marks(drawing, settings.site_every_km)
        spots = replace(Spots.at(np.full(len(road), -1)), road=road, share=share)
        lists["even"] = SiteList("", pd.DataFrame(index=range(len(road))), spots, gather(), book())
    if settings.existing:
        lists["existing"] = read_stations(
            drawing, settings.existing, settings.min_kw, connectors=settings.connectors
        )
    return lists


def _mark(nodes: pd.DataFrame, names: pd.Series, sites: pd.DataFrame, role: str) -> None:
    """Sites that share a node are one: the cheapest candidate, or all the stations together."""
    if (
        zones := sites["node"][~nodes["through"].to_numpy()[sites["node"]]]
    ).size and role == "existing":
        raise InputError(
            f"Node {nodes['node'][zones.iloc[0]]} is a zone. Put its station on a road node."
        )
    for name, limits in sites.filter(like="own_").groupby(sites["node"]).max().items():
        nodes[name] = limits.reindex(nodes.index).fillna(nodes.get(name, np.nan))
    sites = sites.reindex(columns=["node", "name", "moved_km", "cost", "stalls"])
    best_first = sites.sort_values(
        ["cost", "stalls", "moved_km", "name"], ascending=[True, False, True, True]
    )
    by_node = best_first.groupby("node")
    at = by_node.size().index
    nodes.loc[at, role] = nodes["through"][at]
    names.update(best_first[best_first["name"] != ""].groupby("node")["name"].first())
    if role == "candidate":
        nodes.loc[at, "moved_km"] = by_node["moved_km"].first()
        nodes.loc[at, "cost"] = by_node["cost"].min().fillna(nodes["cost"][at])
        return
    nodes.loc[at, "moved_km"] = by_node["moved_km"].max()
    if sites["stalls"].any():
        listed = by_node["stalls"].sum().reindex(nodes.index, fill_value=0)
        nodes["stalls"] = np.maximum(nodes.get("stalls", 0), listed).astype(int)


def _add_even_sites(nodes: pd.DataFrame, at: pd.Series) -> pd.DataFrame:
    """Beside sites that all have a cost, one without would look all but free."""
    costs, added = (
        nodes["cost"][nodes["candidate"] & ~nodes["existing"]],
        at[~nodes["candidate"][at].to_numpy()],
    )
    nodes.loc[added, "candidate"] = True
    if costs.empty or costs.isna().any() or added.empty:
        return book()
    nodes.loc[added, "cost"] = costs.median()
    return notice(
        f"The sites of `site_every_km` cost {costs.median():,.10g}, the median of the others."
    )
