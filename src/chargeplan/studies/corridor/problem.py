"""The three flow-refuelling models as one problem: choose sites to minimise a goal."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.io.store import Tables
from chargeplan.network.model import Network
from chargeplan.network.routing import Legs, build_legs
from chargeplan.siting.goal import Goal, cheapest_cover
from chargeplan.studies.corridor.settings import Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Problem:
    settings: Settings
    sites: pd.DataFrame  # rows of the node table
    trips: pd.DataFrame
    legs: Legs
    cost: Floats  # of opening each site; nothing for an existing station

    @classmethod
    def build(cls, network: Network, expanded: Tables, settings: Settings) -> "Problem":
        sites = network.nodes.iloc[network.sites].reset_index(drop=True)
        unpriced = sites["cost"][~sites["existing"]].isna()
        if unpriced.any() and not unpriced.all():
            log.warning("%d candidate sites have no `cost`, and count as 1.", unpriced.sum())
        cost = np.where(sites["existing"], 0.0, sites["cost"].fillna(1.0))
        legs = build_legs(network, expanded, settings.detour)
        return cls(settings, sites, expanded["trips"], legs, cost)

    @property
    def measures(self) -> dict[str, float]:
        return {"trips": len(self.trips)}

    def goal(self, model: str) -> Goal:
        settings, flow = self.settings, self.trips["flow"].to_numpy(copy=True)
        limited = cheapest_cover(
            self.legs, self.sites["existing"].to_numpy(copy=True), self.cost
        )._replace(
            stations=np.inf if settings.stations is None else float(settings.stations),
            budget=np.inf if settings.budget is None else settings.budget,
        )
        if model == "set_cover":
            return limited
        if model == "max_cover":  # the flow that is covered, negated
            return limited._replace(
                price=0 * self.cost, missed=flow, serve_all=False, constant=-flow.sum()
            )
        # (2.19): a station at a trip's end saves it half a range.
        credit = self._flow_at("origin")
        if settings.recharge_credit == "both_ends":
            credit = credit + self._flow_at("destination")
        return limited._replace(
            per_km=flow / settings.range,
            price=(settings.cost_weight or 0) * self.cost - credit / 2,
            constant=-flow.sum() / 2 if settings.recharge_credit == "origin" else 0.0,
        )

    def _flow_at(self, end: str) -> Floats:
        flows = self.trips.groupby(end)["flow"].sum()
        return np.asarray(flows.reindex(self.sites["node"], fill_value=0.0), float)
