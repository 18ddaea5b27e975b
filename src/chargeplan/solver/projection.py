"""The nearest point to a target within a box and some rows, by ascent on the rows' prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import leaf
from chargeplan.solver.program import Row

TRIES = 12  # for one row's price


class Polytope(NamedTuple):
    """Within the bounds, `weights @ x[columns] <= limit` for each row."""

    lower: Floats
    upper: Floats
    first: Ints  # [row]: where its entries begin
    columns: Ints
    weights: Floats
    limit: Floats

    @classmethod
    def box(cls, lower: Floats, upper: Floats) -> "Polytope":
        first, columns = np.zeros(1, np.int64), np.empty(0, np.int64)
        return cls(lower, upper, first, columns, np.empty(0), np.empty(0))

    def with_rows(self, rows: Sequence[Row]) -> "Polytope":
        assert all(row.sense == "<" for row in rows)
        sizes = np.array([len(row.columns) for row in rows], np.int64)
        return self._replace(
            first=np.r_[self.first, self.first[-1] + sizes.cumsum()],
            columns=np.concatenate([self.columns, *(row.columns for row in rows)]),
            weights=np.concatenate([self.weights, *(row.weights for row in rows)]),
            limit=np.r_[self.limit, [row.rhs for row in rows]],
        )

    def charges(self, prices: Floats) -> Floats:
        """What each column pays, at these prices of the rows."""
        each = self.weights * np.repeat(prices, np.diff(self.first))
        return np.bincount(self.columns, each, len(self.lower)).astype(float)

    def plainly_empty(self) -> bool:
        """Whether the bounds contradict each other, or one of the rows."""
        ends = np.where(self.weights > 0, self.lower[self.columns], self.upper[self.columns])
        rows = np.repeat(np.arange(len(self.limit)), np.diff(self.first))
        least = np.bincount(rows, self.weights * ends, len(self.limit))
        broken = least > self.limit + 1e-9 * (1 + abs(self.limit))
        return bool(broken.any() or (self.lower > self.upper).any())


@leaf
def project(target: Floats, step_size: Floats, space: Polytope, prices: Floats) -> None:
    """One pass over the rows, which is enough where `prices` come from a target nearby.

    Each column moves by its `step_size` times its charge. Cut to the box, `target` is then the point.
    """
    for row in range(len(prices)):
        for at in range(space.first[row], space.first[row + 1]):
            target[space.columns[at]] -= (
                prices[row] * space.weights[at] * step_size[space.columns[at]]
            )
    for row in range(len(prices)):
        rise = _rise(target, step_size, space, row, -prices[row])
        prices[row] += rise
        for at in range(space.first[row], space.first[row + 1]):
            target[space.columns[at]] -= rise * space.weights[at] * step_size[space.columns[at]]


@leaf
def _rise(target: Floats, step_size: Floats, space: Polytope, row: int, least: float) -> float:
    """The change of a row's price, from `least` up, with which the row just holds. It is found by
    Newton's method, kept within a bracket."""
    rise, low, high = 0.0, -np.inf, np.inf
    for _ in range(TRIES):
        excess, slope, enough = -space.limit[row], 0.0, rise
        for at in range(space.first[row], space.first[row + 1]):
            column, weight = space.columns[at], space.weights[at]
            lower, upper, pull = (
                space.lower[column],
                space.upper[column],
                weight * step_size[column],
            )
            x = target[column] - rise * pull
            excess += weight * min(max(x, lower), upper)
            slope += weight * pull * (lower < x < upper)
            if lower < upper and high == np.inf:
                enough = max(enough, rise + (x - (lower if weight > 0 else upper)) / pull)
        if abs(excess) < 1e-10 or (excess < 0 and rise == least):
            break
        if excess > 0:
            low, high = rise, enough if high == np.inf else high
        else:
            high = rise
        rise = max(rise + excess / slope, least) if slope else max(excess * np.inf, least)
        if not low < rise < high:
            rise = (max(low, least) + high) / 2
    return rise
