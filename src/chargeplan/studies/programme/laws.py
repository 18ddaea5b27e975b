"""A year's spacing rule, as a limit on the stalls of the programme's sites."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.io.store import Tables
from chargeplan.network.model import Network
from chargeplan.network.rules import Compliance, Rule
from chargeplan.siting.spacing.grading import TOO_FAR
from chargeplan.siting.spacing.junctions import with_access
from chargeplan.siting.spacing.problem import Problem as Spacing
from chargeplan.siting.spacing.search import Search, search_for
from chargeplan.solver.settings import Limits


@dataclass(frozen=True)
class Law:
    period: int
    spacing: Spacing
    node: Ints  # [site]: its row among spacing's nodes
    need: Ints  # [site]: the stalls with which it counts

    @classmethod
    def build(
        cls,
        period: int,
        rule: Rule,
        network: Network,
        graded: Tables,
        sites: pd.DataFrame,
        stall_kw: float,
    ) -> "Law":
        """`sites` has the stalls that each `node` has `built`, and its `fewest` and `most`."""
        tables = {
            name: rows[rows["period"] == period]
            for name, rows in graded.items()
            if "period" in rows
        }
        more = _stalls_lacking(rule, tables["verdicts"], sites["node"], stall_kw)
        need = np.maximum(sites["built"] + more, sites["fewest"]).to_numpy(np.int64)
        offers = tables["sites"]
        offers = offers[
            offers["existing"] | offers["node"].isin(sites["node"][need <= sites["most"]])
        ]
        roads = with_access(network, {"cuts": tables["cuts"].reset_index(drop=True)})
        spacing = Spacing.build(roads, tables | {"sites": offers}, Compliance(**dict(rule)))
        return cls(period, spacing, roads.positions(sites["node"]), need)

    @cached_property
    def can_hold(self) -> bool:
        spacing = self.spacing
        return spacing.wanted_share is not None or bool(spacing.complies(spacing.usable).all())

    def counting(self, stalls: Ints) -> Flags:
        """[node]"""
        counts = self.spacing.existing.copy()
        counts[self.node[stalls >= self.need]] = True
        return counts & self.spacing.usable

    def holds(self, stalls: Ints) -> bool:
        spacing, counts = self.spacing, self.counting(stalls)
        if spacing.wanted_share is None:
            return bool(spacing.complies(counts).all())
        return spacing.share(counts) >= spacing.wanted_share - 1e-9

    def search(self, cost: Floats, limits: Limits) -> tuple[Search, Ints]:
        """For the cheapest sites that keep it, at these costs; and the site of each of its columns."""
        prices, site = np.zeros(len(self.spacing.cost)), np.full(len(self.spacing.cost), -1)
        prices[self.node], site[self.node] = cost, np.arange(len(self.node))
        offered = self.spacing.usable & ~self.spacing.existing
        search = search_for(replace(self.spacing, cost=np.where(offered, prices, 0.0)), limits)
        return search, site[search.sites]


def _stalls_lacking(rule: Rule, verdicts: pd.DataFrame, nodes: pd.Series, stall_kw: float) -> Ints:
    """New stalls may complete one of a site's stations, or be enough by themselves."""
    near, terms = verdicts[verdicts["fault"] != TOO_FAR], rule.terms

    def lacking(plugs: object, kw: object) -> pd.Series:
        by_power = np.ceil((terms.total_kw - np.asarray(kw)) / stall_kw - 1e-9)
        return np.maximum(terms.plugs - np.asarray(plugs), by_power).clip(1)

    beside = pd.Series(lacking(near["taken_plugs"], near["taken_kw"]), near["node"], float)
    return np.asarray(beside.groupby(level=0).min().reindex(nodes).fillna(lacking(0, 0)), np.int64)
