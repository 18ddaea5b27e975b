"""Which rows of a register are one site, and which repeat another."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Ints
from chargeplan.network.coordinates import in_space
from chargeplan.network.readers.joining import groups
from chargeplan.network.registers.power import known

ONE_SITE_KM = 0.5  # rows with one id that lie farther apart share a placeholder, and not a site


def site_numbers(frame: pd.DataFrame, places: pd.DataFrame, nodes: Ints) -> Ints:
    """Rows are one site if they have the same place, or the same id and lie close together.
    `nodes` numbers the nodes of the rows that are placed by one, and is -1 for the others."""
    places, named = places.reset_index(drop=True), nodes >= 0
    number = pd.Series(np.arange(len(places)))
    same = [number[named].groupby(nodes[named]).transform("first")]
    if places.columns.size:
        drawn = places[~named].dropna().round(5)
        same.append(number[drawn.index].groupby([drawn[axis] for axis in drawn]).transform("first"))
    if "lat" in places:
        order, points = places.sort_values(list(places)).index, in_space(places)
        for name in frame.filter(["station", "key"]):
            ids = frame[name].reset_index(drop=True)
            first = number[order][ids[order] != ""].groupby(ids).transform("first")
            apart = np.linalg.norm(points[first.index] - points[first], axis=1)
            same.append(first[~(apart > ONE_SITE_KM)])
    pairs = pd.concat(same)
    return groups(len(number), pairs.index.to_numpy(np.int64), pairs.to_numpy(np.int64))


def repeats(frame: pd.DataFrame, site: Ints) -> pd.Series:
    """Of a site's rows with one key, the latest counts, and of those the one that claims least."""
    claim = [
        sum(known(each.kw, 0) * max(each.number, 1) for each in plugs if not each.fault)
        for plugs in frame["plugs"]
    ]
    rows = frame.reindex(columns=["key", "updated", "total_kw", "lat", "lon"])
    dates = rows["updated"].astype("str")
    rows = rows.assign(site=site, claim=claim, updated=dates.where(dates.str.match(r"\d{4}-"), ""))
    order = ["updated", "claim", "total_kw", "lat", "lon"]
    rows = rows.sort_values(order, ascending=[name != "updated" for name in order], kind="stable")
    return (rows.duplicated(["site", "key"]) & (rows["key"] != "")).reindex(frame.index)


def site_plugs(frame: pd.DataFrame, plugs: pd.DataFrame, site: pd.Series) -> pd.DataFrame:
    """Each `station`'s plugs, with those that are alike in one row; and its stated `total_kw` and
    `upgrade_cost`. `site` numbers the rows that count."""
    rows = frame.reindex(index=site.index, columns=["station", "total_kw", "upgrade_cost"])
    # The rows of one id may each repeat its total, while different ids at one place add up.
    ids = rows["station"].astype("str").fillna("")
    ids = ids.where(ids != "", "row " + rows.index.astype("str"))
    totals = rows["total_kw"].groupby([site, ids]).max().groupby(level=0).sum(min_count=1)
    listed = plugs.join(site.rename("station"), how="inner").astype({"station": "int64"})
    alike = ["station", "kw", *listed.columns.drop(["station", "kw", "count"])]
    kinds = listed.groupby(alike, dropna=False, as_index=False)["count"].sum()
    upgrades = rows["upgrade_cost"].groupby(site).min()
    return kinds.assign(
        total_kw=kinds["station"].map(totals).astype(float),
        upgrade_cost=kinds["station"].map(upgrades).astype(float),
    )
