"""Which existing stations meet the rule, and what it costs to get one at each other site."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.marks import distance
from chargeplan.io.account import book, notice
from chargeplan.io.set_aside import gather, set_aside, unnumbered
from chargeplan.io.store import Tables
from chargeplan.network.model import Network, plug_table
from chargeplan.network.snapping import too_far

UNSTATED = "its power is not stated"
_SLACK = 1e-9


def grade_stations(settings: Any, network: Network) -> Tables:
    """`sites` has each usable `node`: whether it is `existing` or an `upgrade`, its `cost`, the
    `stalls` that are known to meet the rule, and the `kw` of the stations that count."""
    nodes = network.nodes.set_index("node")
    stations = _stations(
        network.plugs if len(network.plugs) else plug_table(network.nodes), settings
    )
    near = stations[~(stations["moved_km"] > (settings.exit_km or np.inf))]
    upgrade = near["upgrade_cost"].fillna(
        np.nan if settings.upgrade_cost is None else settings.upgrade_cost
    )
    remote = ~nodes["existing"] & (nodes.get("moved_km", 0) > (settings.exit_km or np.inf))
    offers = pd.DataFrame(
        {"build": nodes["cost"].fillna(settings.station_cost).where(nodes["candidate"] & ~remote)}
    )
    offers["upgrade"] = upgrade.groupby(near["node"]).min()
    counting = stations[stations["fault"] == ""]
    existing = nodes.index.isin(counting["node"])
    sites = pd.DataFrame(
        {
            "existing": existing,
            "upgrade": ~existing & (offers["upgrade"] <= offers["build"].fillna(np.inf)),
            "cost": offers.min(axis=1).mask(existing, 0.0),
            "stalls": counting.groupby("node")["stalls"].sum().reindex(nodes.index, fill_value=0),
            "kw": counting.groupby("node")["site_kw"].sum().where(lambda kw: kw > 0),
        },
        nodes.index,
    )
    labels = stations["name"].mask(stations["name"] == "", stations["node"])
    aside = [
        set_aside("the existing stations", unnumbered(own), fault, asked=fault != UNSTATED)
        for fault, own in labels[stations["fault"] != ""].groupby(stations["fault"])
    ]
    far = unnumbered(nodes.index[nodes["candidate"] & remote])
    aside.append(set_aside("the candidates", far, "too far from the road (`exit_km`)", asked=True))
    return {
        "sites": sites.dropna(subset="cost").reset_index(),
        "set_aside": gather(aside),
        "account": book(
            [*_on_stations(stations, settings), *_on_network(network, sites, settings)]
        ),
    }


def _stations(plugs: pd.DataFrame, terms: Any) -> pd.DataFrame:
    """A row for each station, with the `fault` that keeps it from counting."""
    counted = plugs["count"] > 0
    # Where plugs are not counted, the total power tells how many there can be.
    count = plugs["count"].where(counted, np.floor(plugs["total_kw"] / plugs["kw"] + _SLACK))
    count = count.fillna(1).clip(lower=1)
    strong = plugs["kw"] >= terms.plug_kw - _SLACK if terms.plug_kw else count > 0
    rows = plugs.assign(
        power=count * plugs["kw"],
        strong=count * strong,
        stalls=plugs["count"] * strong,
        guessed=~counted & (count > 1),
    )
    stations = rows.groupby("station").agg(
        dict.fromkeys(["node", "name", "moved_km", "total_kw", "upgrade_cost"], "first")
        | {"kw": "max", "power": "sum", "strong": "sum", "stalls": "sum", "guessed": "any"}
    )
    total = stations["total_kw"].fillna(stations["power"])
    weak, few = total < terms.total_kw - _SLACK, stations["strong"] < terms.plugs
    faults = {
        "too far from the road (`exit_km`)": stations["moved_km"] > (terms.exit_km or np.inf),
        UNSTATED: stations["kw"].isna()
        & ((terms.plug_kw > 0) & few | weak & stations["total_kw"].isna()),
        f"no plug of {terms.plug_kw:g} kW": stations["strong"] == 0,
        f"under {terms.total_kw:,g} kW in all": weak,
        f"fewer than {terms.plugs} plugs of {terms.plug_kw:g} kW": few,
    }
    return stations.assign(site_kw=total, fault=np.select(list(faults.values()), list(faults), ""))


def _on_stations(stations: pd.DataFrame, terms: Any) -> list[pd.DataFrame]:
    faults, said = stations["fault"].value_counts(), []
    if (unstated := faults.get(UNSTATED, 0)) > 0:
        text = (
            f"{unstated:,} of {len(stations):,} existing stations state no power, so they do not count."
            " Give them a `power_kw`, and `stalls` or a `total_kw`."
        )
        said.append(notice(text, loss=True))
    sites = stations["node"][stations["fault"] == ""].nunique()
    shared = f", at {sites:,} sites" * bool(sites < faults.get("", 0))
    if failing := "; ".join(f"{fault}: {count:,}" for fault, count in faults.items() if fault):
        said.append(
            notice(
                f"Of the {len(stations):,} existing stations on these roads, {faults.get('', 0):,} meet"
                f" the rule{shared}. The others: {failing}."
            )
        )
    if terms.plugs > 1 and (guessed := (stations["guessed"] & (stations["fault"] == "")).sum()):
        said.append(
            notice(
                f"{guessed:,} stations that count do not state their number of plugs. It is taken to"
                " be their total power over that of their best plug."
            )
        )
    return said


def _on_network(network: Network, sites: pd.DataFrame, terms: Any) -> list[pd.DataFrame]:
    said, nodes = [], network.nodes
    if (terms.exit_km or 0) > network.snap_km and network.set_aside["reason"].eq(
        too_far(network)
    ).any():
        reach = distance(terms.exit_km, "g")
        text = f"The rule counts sites up to {reach} from the road. Raise `snap_km` to that."
        said.append(notice(text, loss=True))
    unpriced = nodes["cost"][nodes["candidate"] & ~sites["existing"].to_numpy()].isna()
    priced = not unpriced.all() or (terms.upgrade_cost or 0) > 1
    if unpriced.any() and priced and terms.station_cost == 1:
        text = f"{unpriced.sum():,} candidate sites have no `cost`, and count as 1. Set `station_cost`."
        said.append(notice(text, loss=True))
    return said
