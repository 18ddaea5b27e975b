"""Which existing stations meet the rule, and what it costs to get one at each other site."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.marks import counted, distance
from chargeplan.io.account import book, notice
from chargeplan.io.set_aside import gather, set_aside, unnumbered
from chargeplan.io.store import Tables
from chargeplan.network.model import Network, marked
from chargeplan.network.snapping import too_far
from chargeplan.siting.spacing.grading import DOUBTS, NO_COUNT, NO_POWER, TOO_FAR, verdicts
from chargeplan.siting.spacing.junctions import access_points

VERDICT = ("node", "name", "fault", "assumed", "taken_plugs", "taken_kw")


def grade_stations(settings: Any, network: Network) -> Tables:
    """`sites` has each usable `node`: whether it is `existing` or an `upgrade`, its `cost`, the
    `stalls` that are known to meet the rule, and the `kw` of the stations that count."""
    nodes = network.nodes.set_index("node")
    stations = verdicts(network, settings)
    near = stations[stations["fault"] != TOO_FAR]
    upgrade = near["upgrade_cost"].fillna(
        np.nan if settings.upgrade_cost is None else settings.upgrade_cost
    )
    remote = ~nodes["existing"] & (nodes.get("moved_km", 0) > (settings.exit_km or np.inf))
    offers = pd.DataFrame(
        {"build": nodes["cost"].fillna(settings.station_cost).where(nodes["candidate"] & ~remote)}
    )
    offers["upgrade"] = upgrade.groupby(near["node"]).min()
    offers = offers.mask(pd.Series(marked(nodes, "forbidden"), nodes.index), axis=0)
    counting = stations[stations["fault"] == ""]
    existing = nodes.index.isin(counting["node"])
    sites = pd.DataFrame(
        {
            "existing": existing,
            "upgrade": ~existing & (offers["upgrade"] <= offers["build"].fillna(np.inf)),
            "cost": offers.min(axis=1).mask(existing, 0.0),
            "stalls": counting.groupby("node")["stalls"].sum().reindex(nodes.index, fill_value=0),
            "kw": counting.groupby("node")["taken_kw"].sum().where(lambda kw: kw > 0),
        },
        nodes.index,
    )
    if len(barred := nodes.index[marked(nodes, "required") & sites["cost"].isna()]):
        raise InputError(
            f"`require`: a station at {barred[0]} would lie too far from the road to count. Remove"
            " it, or raise `exit_km`."
        )
    labels = stations["name"].mask(stations["name"] == "", stations["node"])
    aside = [
        set_aside(
            "the existing stations", unnumbered(names), fault, fault not in (NO_POWER, NO_COUNT)
        )
        for fault, names in labels[stations["fault"] != ""].groupby(stations["fault"])
    ]
    far = unnumbered(nodes.index[nodes["candidate"] & remote])
    aside.append(set_aside("the candidates", far, TOO_FAR, asked=True))
    to_upgrade = near["node"].isin(sites.index[sites["upgrade"]]) & upgrade.notna()
    serving = near[(near["fault"] == "") | to_upgrade]
    return {
        "sites": sites.dropna(subset="cost").reset_index(),
        "verdicts": stations[[*VERDICT]].reset_index(drop=True),
        "cuts": access_points(network, serving, settings.exit_km),
        "set_aside": gather(aside),
        "account": book(
            [
                *_on_stations(stations),
                *_on_assumptions(stations),
                *_on_network(network, sites, settings),
            ]
        ),
    }


def _on_stations(stations: pd.DataFrame) -> list[pd.DataFrame]:
    faults, said = stations["fault"].value_counts(), []
    sites = stations["node"][stations["fault"] == ""].nunique()
    shared = f", at {sites:,} sites" * bool(sites < faults.get("", 0))
    if failing := "; ".join(f"{fault}: {count:,}" for fault, count in faults.items() if fault):
        said.append(
            f"Of the {len(stations):,} existing stations on these roads, {faults.get('', 0):,} meet"
            f" the rule{shared}. The others: {failing}."
        )
    if pools := stations["pooled"].sum():
        said.append(f"Stations that are too weak alone make {counted(pools, 'pool')} (`pool_km`).")
    return [*map(notice, said)]


def _on_assumptions(stations: pd.DataFrame) -> list[pd.DataFrame]:
    faults, said, all_ = (
        stations["fault"].value_counts(),
        [],
        f"of {len(stations):,} existing stations",
    )
    if unstated := faults.get(NO_POWER, 0):
        said.append(
            f"{unstated:,} {all_} state no power, so they do not count, though they may meet the"
            " rule. Give them a `power_kw`, and `stalls` or a `total_kw`."
        )
    if uncounted := faults.get(NO_COUNT, 0):
        said.append(
            f"{uncounted:,} {all_} state no number of plugs, so they do not count, though they may"
            " meet the rule. Give them `stalls`."
        )
    if len(doubtful := stations[stations["assumed"] & (stations["fault"] == "")]):
        doubts = [f"{what} ({n:,})" for name, what in DOUBTS.items() if (n := doubtful[name].sum())]
        said.append(
            f"{len(doubtful):,} {all_} count on an assumption, since the register leaves open their"
            f" {' or '.join(doubts)}."
        )
    return [notice(text, loss=True) for text in said]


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
