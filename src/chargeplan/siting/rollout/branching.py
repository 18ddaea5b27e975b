"""Splitting a node by how many stations a region has in a period."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.program import Row
from chargeplan.solver.projection import Polytope

NEARLY_WHOLE = 0.03  # a count this near an integer is not branched on


class Branch(NamedTuple):
    period: int
    region: int
    sites: slice
    side: int  # 0 for at most so many `stations`, and 1 for at least so many
    stations: int
    distance: float  # from the parent's point


def restricted(space: Polytope, branches: tuple[Branch, ...], periods: int) -> Polytope:
    """A branch becomes a row, unless bounds can say the same."""
    lower, upper = space.lower.reshape(periods, -1).copy(), space.upper.reshape(periods, -1).copy()
    columns, rows = np.arange(lower.size).reshape(lower.shape), []
    for period, _, sites, side, count, _ in branches:
        region, sign = columns[period, sites], 1.0 - 2 * side
        if count == side * len(region):
            (upper, lower)[side][period, sites] = side
        else:
            rows.append(Row(region, np.full(len(region), sign), "<", sign * count))
    lower, upper = np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]
    return space._replace(lower=lower.ravel(), upper=upper.ravel()).with_rows(rows)


class Brancher:
    """It learns how much the bound moves for each station that a region loses or gains."""

    def __init__(self, regions: Ints, periods: int) -> None:
        self.regions = regions
        self.gain, self.trials = np.zeros((2, 2, periods, len(regions)))

    def record(self, branch: Branch, gain: float) -> None:
        if branch.distance >= NEARLY_WHOLE:
            at = branch.side, branch.period, branch.region
            self.gain[at] += max(gain, 0) / branch.distance
            self.trials[at] += 1

    def split(self, y: Floats, space: Polytope, taken: tuple[Branch, ...]) -> list[Branch]:
        """Two branches, each of which is narrower than the node."""
        least, most = (self._counts(ends.reshape(y.shape)) for ends in (space.lower, space.upper))
        for period, region, _, side, count, _ in taken:
            ends = (most, least)[side]
            ends[period, region] = (min, max)[side](ends[period, region], count)
        counts = self._counts(y)
        below = np.floor(counts).clip(least, most - 1)
        distances = np.array([counts - below, below + 1 - counts])
        score = np.where(distances.min(axis=0) >= NEARLY_WHOLE, self._score(distances), 0)
        if not score[least < most].any():  # the point is a plan, so its stations are fixed in turn
            score = (1 + counts) * (np.diff(self.regions).ravel() == 1)
        period, region = map(
            int, np.unravel_index(np.where(least < most, score, -1).argmax(), score.shape)
        )
        sites, count = slice(*self.regions[region].tolist()), int(below[period, region])
        return [
            Branch(period, region, sites, side, count + side, distances[side, period, region])
            for side in (0, 1)
        ]

    def _counts(self, y: Floats) -> Floats:
        totals = np.c_[np.zeros(len(y)), y.cumsum(axis=1)]
        return totals[:, self.regions[:, 1]] - totals[:, self.regions[:, 0]]

    def _score(self, distances: Floats) -> Floats:
        """Regions that have not been tried are rated a little above the mean."""
        mean = self.gain.sum(axis=2, keepdims=True) / self.trials.sum(axis=2, keepdims=True).clip(1)
        mean = np.where(mean > 0, mean, mean.max() or 1)
        rates = ((self.gain + mean) / (self.trials + 0.7)).clip(0.02 * mean)
        gains = rates * distances.clip(0)
        return np.asarray(gains[0] * gains[1])
