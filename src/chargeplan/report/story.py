"""Runs that build on each other, as one purchase with one total by year."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import pandas as pd

from chargeplan.core.glossary import CAPITAL
from chargeplan.report.view import RunView

UNDATED = "Not dated"


def stories(runs: Sequence[RunView]) -> list[dict[str, Any]]:
    """One for each run that builds on others, and on which no other builds."""
    by_name, graph = {run.name: run for run in runs}, nx.DiGraph()
    for run in (run for run in runs if len(run.solved) == len(run.summary) == 1):
        for key, earlier in run.builds_on.items():
            scores_it = key in ("plan", "design") and run.study != "sizing"  # sizing adds stalls
            if not scores_it and earlier in by_name and len(by_name[earlier].summary) == 1:
                graph.add_edge(earlier, run.name, key=key)
    found = []
    for last in (name for name in graph if not graph.out_degree(name)):
        chain = graph.subgraph({last, *nx.ancestors(graph, last)})
        parts = {name: _capital(by_name[name]) for name in nx.topological_sort(chain)}
        if sum(part.sum() > 0 for part in parts.values()) < 2:
            continue
        remarks = []
        for earlier, supply, key in chain.edges(data="key"):
            if key == "load" and (counted := _capital(by_name[earlier], "connection").sum()):
                parts[supply] = parts[supply].sub(pd.Series({UNDATED: counted}), fill_value=0)
                remarks.append(
                    f"The capital of {supply} is given less the {by_name[last].units.round_money(counted)}"
                    f" that {earlier} has for connections, since its own take their place."
                )
        found.append(_told(by_name[last], parts) | {"remarks": remarks})
    return found


def _capital(run: RunView, item: str = "") -> pd.Series:
    """By year, for one item or for all."""
    costs, row = run.tables["costs"], run.summary.iloc[0]
    if not item and pd.notna(row.get("recommended_capital")):  # which its headline orders
        return pd.Series({UNDATED: row["recommended_capital"]})
    costs = costs[costs["item"] == item] if item else costs
    if row.get("cost") == row.get("stations_built", -1):  # they were counted, and not priced
        costs = costs[:0]
    years = costs["year"].astype("Int64").astype("str").fillna(UNDATED)
    return costs["capital"][costs["capital"] > 0].groupby(years).sum()


def _told(last: RunView, parts: dict[str, pd.Series]) -> dict[str, Any]:
    table = pd.DataFrame(parts).fillna(0).sort_index().T
    table = (
        table.assign(Total=table.sum(axis=1))
        if table.shape[1] > 1
        else table.set_axis(["Capital"], axis=1)
    )
    rows = [*table.iterrows(), ("All together", table.sum())]
    return {
        "names": list(parts),
        "total": last.units.round_money(table.iloc[:, -1].sum()),
        "header": ["Run", *table.columns],
        "numeric": [False, *[True] * table.shape[1]],
        "rows": [
            [name, *(last.units.value(CAPITAL, each) if each else "" for each in sums)]
            for name, sums in rows
        ],
    }
