"""The sizing problem, with money counted in stalls."""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.io.store import Tables
from chargeplan.network.model import Network, marked
from chargeplan.network.routing import Legs, build_legs
from chargeplan.siting.diagnosis import at_fault, causes
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.queues import largest_loads
from chargeplan.studies.sizing.settings import Settings

MAX_LOAD = 50_000  # cars that charge at once, if each trip stops once


class Sizes(NamedTuple):
    """The stalls that each site has and may have."""

    capacity: Floats  # [stalls], cars an hour; it reaches beyond the flow of all trips together
    built: Ints  # [site]: they stand already, or come with the site, and cost nothing more
    most: Ints  # [site]

    def at(self, stations: Ints) -> "Sizes":
        return Sizes(self.capacity, self.built[stations], self.most[stations])


@dataclass(frozen=True)
class Problem:
    settings: Settings
    sites: pd.DataFrame  # rows of the node table
    trips: pd.DataFrame
    legs: Legs
    flow: Floats  # [trip], cars an hour
    existing: Flags  # [site]: or required, which is the same to the search
    cost: Floats  # [site]: of opening it, with its fewest stalls
    fewest: Ints  # [site]: the stalls that it has at least, if it is open
    sizes: Sizes
    unserved: pd.DataFrame  # the trips that `leave_unserved` leaves

    @classmethod
    def build(cls, network: Network, expanded: Tables, settings: Settings) -> "Problem":
        sites = network.nodes.iloc[network.sites].reset_index(drop=True)
        existing = sites["existing"].to_numpy() | marked(sites, "required")
        trips, legs = expanded["trips"], build_legs(network, expanded, settings.detour)
        left = ~Fleet(legs).servable & settings.leave_unserved
        unserved = at_fault(trips, left, causes(Fleet(legs), trips))
        if left.any():
            trips, legs = trips[~left].reset_index(drop=True), legs.only(~left)
        flow = trips["flow"].to_numpy(copy=True)
        fewest = _fewest_stalls(sites, settings)
        price = sites["cost"].fillna(settings.station_cost) / settings.stall_cost
        cost = np.where(existing, 0.0, price + fewest)
        capacity = _capacities(flow.sum(), settings)
        built = np.minimum(fewest, len(capacity) - 1)
        most = built.clip(min(settings.max_stalls or len(capacity), len(capacity) - 1))
        most = np.where(marked(sites, "forbidden"), built, most)
        sizes = Sizes(capacity, built, most)
        return cls(settings, sites, trips, legs, flow, existing, cost, fewest, sizes, unserved)

    @property
    def capacity(self) -> Floats:
        return self.sizes.capacity

    @property
    def price(self) -> Floats:
        """Of each site without its stalls, in money."""
        cost = self.sites["cost"].fillna(self.settings.station_cost)
        return np.where(self.sites["existing"], 0.0, cost)

    @property
    def owed(self) -> float:
        """The required sites, and the stalls that the given stations lack. Every plan buys them."""
        each = self.price / self.settings.stall_cost + self.fewest - stalls_built(self.sites)
        return float(each[self.existing].sum())

    @property
    def measures(self) -> dict[str, float]:
        return {"trips": len(self.trips)}

    @property
    def cooperative(self) -> bool:
        return self.settings.drivers == "cooperative"

    @property
    def step(self) -> float:
        """The number of which every plan's cost is a multiple, or 0 if there is none."""
        costs = np.unique(self.cost)
        parts = lcm(*(Fraction(cost).limit_denominator(100).denominator for cost in costs))
        integral = parts <= 100 and np.allclose(costs * parts, (costs * parts).round(), 0, 1e-9)
        return 1 / parts if integral else 0.0


@dataclass(frozen=True)
class Design:
    """Stations, with the drivers' response to them."""

    open: Flags
    stops: list[list[int]]  # [trip]
    cost: float
    settled: bool = True  # false where uncooperative drivers may have a still costlier response


def stalls_built(sites: pd.DataFrame) -> Ints:
    return np.where(sites["existing"], sites.get("stalls", 0), 0).astype(np.int64)


def _fewest_stalls(sites: pd.DataFrame, settings: Settings) -> Ints:
    new = ~sites["existing"] | sites.get("planned", False)
    asked = np.maximum(sites.get("min_stalls", 0), new * (settings.min_stalls or 0))
    asked = np.maximum(asked, marked(sites, "required") & ~sites["existing"])
    return np.asarray(np.maximum(asked, stalls_built(sites)), np.int64)


def _capacities(flow: float, settings: Settings) -> Floats:
    hours = settings.charge_minutes / 60
    load = flow * hours
    if load > MAX_LOAD:
        raise InputError(
            f"The trips add up to {flow:,.0f} cars an hour, which looks like a day's or a year's"
            " flow. Set `flow_scale` to turn the flows into cars an hour."
        )
    most = int(load + 10 * load**0.5 + 30)
    patience = settings.max_wait_minutes / settings.charge_minutes
    return largest_loads(most, patience, settings.service_level) / hours
