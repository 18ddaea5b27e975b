"""The staging problem as arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.io.store import Tables
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.model import Network


class Paths(NamedTuple):
    length: Floats  # [arc]
    cost: Floats  # [arc], of a lane
    flow: Floats  # [arc], of the trips themselves
    weight: Floats  # [end]
    distance: Floats  # [site, end]
    rank: Ints  # [site, end]: 0 for the end's nearest site; the number of sites if out of reach
    tip: Ints  # [site, end]: the branch at which the path begins, or -1
    parent: Ints  # [branch]
    arc: Ints  # [branch]
    end: Ints  # [branch]
    existing: Flags  # [site]


@dataclass(frozen=True, eq=False)
class Problem:
    """What all scenarios on one network and one demand share."""

    network: Network
    trips: pd.DataFrame
    ends: pd.DataFrame
    paths: Paths

    @classmethod
    def build(cls, network: Network, demand: Tables, traced: Tables) -> "Problem":
        if (trips := demand["trips"]).empty:
            raise InputError(
                "The demand has no trip with flow between two places. Check its `flow`."
            )
        arcs = network.arcs
        ends = traced["ends"]
        reach = traced["reach"]
        branches = traced["branches"]
        shape = len(network.sites), len(ends)
        distance, tip = np.full(shape, np.inf), np.full(shape, -1)
        distance[reach["site"], reach["end"]] = reach["distance"]
        tip[reach["site"], reach["end"]] = reach["branch"]
        paths = Paths(
            length=np.array(arcs["length"], float),
            cost=np.array(arcs["lane_cost"], float),
            flow=np.array(traced["links"]["flow"], float),
            weight=np.array(ends["flow"], float),
            distance=distance,
            rank=_ranks(distance),
            tip=tip,
            parent=np.array(branches["parent"], np.int64),
            arc=np.array(branches["arc"], np.int64),
            end=np.array(branches["end"], np.int64),
            existing=np.array(network.nodes["existing"].iloc[network.sites], bool),
        )
        return cls(network, trips, ends, paths)

    @property
    def measures(self) -> dict[str, float]:
        return {"trips": len(self.trips)}


@dataclass(frozen=True)
class Design:
    open: Flags  # [site]
    lanes: Flags  # [arc]
    travel: float
    off_lane: float
    slack: float = 0.0  # how much better the best lanes may be

    def value(self, travel_weight: float) -> float:
        return travel_weight * self.travel + (1 - travel_weight) * self.off_lane


def _ranks(distance: Floats) -> Ints:
    """Among equally near sites, the first in the node table ranks first."""
    order = np.argsort(distance, axis=0, kind="stable")
    nearest = np.take_along_axis(distance, order, 0)
    farther = nearest > np.r_[nearest[:1], nearest[:-1]] * (1 + TOLERANCE)
    level = np.empty(distance.shape, np.int64)
    np.put_along_axis(level, order, farther.cumsum(axis=0), 0)
    rank = level.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.ascontiguousarray(np.where(np.isinf(distance), len(distance), rank))
