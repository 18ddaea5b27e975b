"""Branching on whether a small region has a new station.

Closing one site proves little, since its neighbour takes over. Closing a region proves more. And a
station somewhere in a small region caps the trips' lengths nearly as a fixed one does.
"""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.routing import Legs, route_lengths
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.regions import regions
from chargeplan.siting.rollout.reduction import among

MAX_SITES, REGIONS = 30, 12  # a region that is branched on has at most so many sites, and this part
NO_REGION = -1


class Regions:
    """A node's `required` has, for each site, the number of the region that must have a new station.
    No two of those overlap, and none has a fixed site."""

    def __init__(self, legs: Legs, existing: Flags) -> None:
        new = np.flatnonzero(~existing)
        order, spans = (
            regions(among(Fleet(legs), new)) if len(new) else (new, np.empty((0, 2), int))
        )
        self.order, self.spans = new[order], spans
        self.most = min(MAX_SITES, 1 + len(new) // REGIONS)

    def busiest(
        self, load: Floats, opened: Floats, fixed: Flags, free: Flags, required: Ints
    ) -> Flags:
        """The free sites of the region whose station has the most load; a smaller one counts more."""
        size, within = self._sums(free), required[self.order[self.spans[:, 0]]]
        # The part of a required region must be a true one.
        whole = np.r_[np.bincount(required[free] + 1, minlength=required.max() + 2)[1:], 0][within]
        taken = self._sums(free & (required != NO_REGION))
        fits = (self._sums(fixed) == 0) & ((taken == 0) | ((taken == size) & (size < whole)))
        score = (
            (self._sums(load * free) + 1e-9)
            / self._sums(opened * free).clip(1)
            / size.clip(1) ** 0.1
        )
        first, last = self.spans[
            np.where((size == 1) | (fits & (size > 1) & (size <= self.most)), score, -1).argmax()
        ]
        return free & np.isin(np.arange(len(free)), self.order[first:last])

    def _sums(self, values: np.ndarray) -> np.ndarray:
        totals = np.r_[0, values[self.order].cumsum()]
        return np.asarray(totals[self.spans[:, 1]] - totals[self.spans[:, 0]])


def met_by(required: Ints, sites: Flags) -> Ints:
    """Without the region, if any, in which all of these sites lie."""
    own = required[sites]
    return np.where(required == own[0], NO_REGION, required) if (own == own[0]).all() else required


def longest_routes(legs: Legs, fixed: Flags, required: Ints) -> Floats:
    """No driver goes farther than by the fixed sites and the worst site of each required region."""
    label = np.where(fixed, len(fixed) + np.arange(len(fixed)), required)
    sites = np.argsort(label, kind="stable")[(label == NO_REGION).sum() :]
    if not len(sites):
        return legs.longest
    first = np.unique(label[sites], return_index=True)[1]

    def worst(lengths: Floats) -> Floats:
        return np.ascontiguousarray(np.maximum.reduceat(lengths[:, sites], first, axis=1))

    hop = np.maximum.reduceat(worst(legs.hop[sites]), first)
    by_regions = legs._replace(hop=hop, start=worst(legs.start), finish=worst(legs.finish))
    lengths = route_lengths(by_regions, np.ones(len(first), bool))
    return np.minimum(legs.longest, lengths * (1 + TOLERANCE))
