"""Whether each existing station meets the rule, and whether that rests on an assumption."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.network.coordinates import in_space
from chargeplan.network.distances import distance_table
from chargeplan.network.model import Network, plug_table
from chargeplan.network.registers.plugs import (
    ASSUMED,
    BASES,
    FAST,
    FAST_KW,
    SLOW,
    SLOW_KW,
    shared_kw,
)

NO_POWER, NO_COUNT = "its power is not stated", "its number of plugs is not stated"
TOO_FAR = "too far from the road (`exit_km`)"
DOUBTS = dict(zip(BASES, ("power", "number of plugs", "connectors", "status")))
_SLACK = 1e-9
_AMOUNTS = [
    "stalls",
    *(f"{case}_{n}" for case in ("sure", "taken", "most") for n in ("plugs", "kw")),
]


def verdicts(network: Network, terms: Any) -> pd.DataFrame:
    """A row for each station, with the `fault` that keeps it from counting, and whether that
    verdict is `assumed`. Its strong plugs and its kW are there three times: what is `sure`, what
    is `taken` to be there, and the `most` that there could be."""
    plugs = _fitting(network.plugs if len(network.plugs) else plug_table(network.nodes), terms)
    about = ["node", "name", "moved_km", "upgrade_cost", *network.axes]
    stations = plugs.reindex(columns=["station", *about]).groupby("station").first()
    stations = stations.join(_amounts(plugs, terms))
    for axis in network.axes:
        at_node = network.nodes[axis].to_numpy()[network.positions(stations["node"])]
        stations[axis] = np.where(stations[axis].isna(), at_node, stations[axis])
    stations["fault"], stations["pooled"] = _faults(stations, terms), False
    if terms.pool_km:
        stations = _pooled(stations, network, terms)
    counts, unsure = stations["fault"] == "", stations["fault"].isin([NO_POWER, NO_COUNT])
    return stations.assign(assumed=unsure | (counts & ~_meets(stations, "sure", terms)))


def _fitting(plugs: pd.DataFrame, terms: Any) -> pd.DataFrame:
    """With whether each `fits` the rule's connectors, and its `kw` through those."""
    words = ["level", "device", "connector", "connector_kw", *BASES]
    plugs = plugs.reindex(columns=plugs.columns.union([*words, "device_kw"])).assign(fits=True)
    plugs[words] = plugs[words].astype("str").fillna("")
    plugs["kw"] = plugs["kw"].where(plugs["kw"] > 0)
    if not terms.connectors:
        return plugs.assign(connector_basis="")
    named = plugs["connector"] != ""
    powers = [
        [float(kw) for kind, kw in zip(kinds, kws) if kind in (*terms.connectors, "")]
        for kinds, kws in zip(*(plugs[c][named].str.split("/") for c in words[2:4]))
    ]
    plugs.loc[named, "fits"] = np.array([*map(bool, powers)], bool)
    plugs.loc[named, "kw"] = np.array([np.fmax.reduce([np.nan, *kw]) for kw in powers], float)
    plugs.loc[~named, "connector_basis"] = ASSUMED
    return plugs


def _amounts(plugs: pd.DataFrame, terms: Any) -> pd.DataFrame:
    kw, total, counted, fits = plugs["kw"], plugs["total_kw"], plugs["count"] > 0, plugs["fits"]
    doubted = plugs[list(BASES)] == ASSUMED
    doubted["power_basis"] |= kw.isna()
    doubted["count_basis"] |= ~counted
    # Where plugs are not counted, the total power tells how many there can be.
    taken = plugs["count"].where(counted, np.floor(total / kw + _SLACK)).fillna(1).clip(lower=1)
    room = 1 + np.floor((total - kw) / (terms.plug_kw or np.nan) + _SLACK)
    sure = ~doubted["connector_basis"] & ~doubted["status_basis"]
    cases = {
        "sure": (taken.mask(doubted["count_basis"], 1) * sure, kw.mask(doubted["power_basis"])),
        "taken": (taken, kw.fillna(FAST_KW * (plugs["level"] == FAST))),
        "most": (
            taken.where(counted, np.maximum(room, taken).fillna(np.inf)),
            kw.fillna(plugs["level"].map({SLOW: SLOW_KW})).fillna(np.inf),
        ),
    }
    by = plugs["station"]
    stated, whole, found = total.groupby(by).first(), fits.groupby(by).all(), {}
    for case, (count, power) in cases.items():
        count, power = count.where(fits, 0), power.fillna(0)
        found[f"{case}_plugs"] = count.where(power >= terms.plug_kw - _SLACK, 0).groupby(by).sum()
        added = shared_kw(plugs, (count * power).where(count > 0, 0).fillna(0).clip(upper=1e12))
        found[f"{case}_kw"] = stated.where(whole, np.minimum(stated, added)).fillna(added)
    strong = fits & (cases["taken"][1] >= terms.plug_kw - _SLACK)
    slow = (plugs["level"] == SLOW) | (kw < FAST_KW - _SLACK)
    found["stalls"] = plugs["count"].where(strong & ~slow, 0).groupby(by).sum()
    found["fits"] = fits.groupby(by).any()
    possible = fits & (cases["most"][1] >= terms.plug_kw - _SLACK)
    doubts = doubted.mul(possible, axis=0).groupby(by).any()
    return pd.DataFrame(found).join(doubts)


def _meets(stations: Any, case: str, terms: Any) -> Any:
    enough = stations[f"{case}_kw"] >= terms.total_kw - _SLACK
    return enough & (stations[f"{case}_plugs"] >= terms.plugs)


def _faults(stations: pd.DataFrame, terms: Any) -> np.ndarray:
    """A station is called weak only if it is so whatever the register leaves unsaid."""
    short = ~_meets(stations, "taken", terms)
    faults = {
        TOO_FAR: stations["moved_km"] > (terms.exit_km or np.inf),
        f"no {' or '.join(terms.connectors).upper()} connector": ~stations["fits"].astype(bool),
        f"no plug of {terms.plug_kw:g} kW": stations["most_plugs"] == 0,
        f"under {terms.total_kw:,g} kW in all": stations["most_kw"] < terms.total_kw - _SLACK,
        f"fewer than {terms.plugs} plugs of {terms.plug_kw:g} kW": stations["most_plugs"]
        < terms.plugs,
        NO_POWER: short & stations["power_basis"].astype(bool),
        NO_COUNT: short,
    }
    return np.select(list(faults.values()), list(faults), "")


def _pooled(stations: pd.DataFrame, network: Network, terms: Any) -> pd.DataFrame:
    """From the strongest down, a station that is too weak alone takes the other such stations
    within `pool_km`, if they meet the rule together. The pool is one row, at that station."""
    weak = stations[~stations["fault"].isin(["", TOO_FAR])]
    weak = weak.assign(size=weak["taken_kw"].round(6))
    weak = weak.sort_values(["size", "node"], ascending=[False, True], kind="stable")
    free, amounts, taken_in = np.ones(len(weak), bool), weak[_AMOUNTS].to_numpy(float), []
    nodes, points = network.positions(weak["node"]), in_space(weak) if "lat" in weak else None
    for at, station in enumerate(weak.index):
        if not free[at]:
            continue
        if points is None:
            km = distance_table(network, nodes[[at]], nodes, 2 * terms.pool_km)[0]
        else:
            km = np.linalg.norm(points - points[at], axis=1)
        members = free & ((km <= terms.pool_km + _SLACK) | (weak.index == station))
        together = dict(zip(_AMOUNTS, amounts[members].sum(axis=0)))
        if _meets(together, "taken", terms):
            pool = together | weak[list(BASES)][members].any().to_dict()
            for name, value in (pool | {"fault": "", "pooled": True}).items():
                stations.loc[station, name] = value
            free &= ~members
            taken_in += list(weak.index[members].drop(station))
    return stations.drop(index=taken_in)
