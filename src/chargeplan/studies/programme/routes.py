"""Routes by their stops, what each stop charges, and the flow that takes them.

A vehicle makes no stop that it could skip, and charges just enough to reach its next stop, or its
destination with its reserve.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.studies.programme.problem import Problem


class Routes(NamedTuple):
    trip: Ints
    stops: Ints  # [route, stop], filled up with -1
    length: Floats
    km: Floats  # [route, stop]: the range that it adds there
    hours: Floats  # [route, stop]
    share: Floats  # of the trip's flow

    @classmethod
    def of(cls, problem: Problem, trip: Ints, stops: Ints, share: Floats | float = 1.0) -> "Routes":
        length, km, hours = np.zeros(len(trip)), np.zeros(stops.shape), np.zeros(stops.shape)
        for legs, span, car in problem.drivers:
            rows = np.flatnonzero((span.start <= trip) & (trip < span.stop))
            here, own = stops[rows], trip[rows] - span.start
            onward = np.c_[here[:, 1:], np.full(len(rows), -1)]
            home = legs.finish[legs.destination[own, None], here]
            leg = np.where(here < 0, 0.0, np.where(onward < 0, home, legs.hop[here, onward]))
            first = legs.start[legs.origin[own], here[:, 0]]
            length[rows] = first + leg.sum(axis=1)
            leg += car.reserve * ((here >= 0) & (onward < 0))
            leg[:, 0] -= car.start - first
            km[rows] = leg.clip(0)
            hours[rows] = (here >= 0) * (car.hours + car.hours_per_km * km[rows])
        return cls(trip, stops, length, km, hours, share * np.ones(len(trip)))

    def by_site(self, problem: Problem, amounts: Floats | float) -> Floats:
        """[site]: the sum of an amount for each stop, times the flow."""
        weights = (problem.flow[self.trip] * self.share)[:, None] * amounts * (self.stops >= 0)
        sums = np.bincount(self.stops.clip(0).ravel(), weights.ravel(), len(problem.sites))
        return np.asarray(sums[: len(problem.sites)], float)

    def served(self, problem: Problem) -> Floats:
        """[trip]: its share."""
        return np.bincount(self.trip, self.share, len(problem.flow)).astype(float)


def merged(problem: Problem, parts: Sequence[tuple[Ints, Ints, Floats]]) -> Routes:
    """Of trips, stops and shares, with each route once."""
    width = max((stops.shape[1] for _, stops, _ in parts), default=1)
    rows = [np.empty((0, 1 + width), np.int64)] + [
        np.c_[trip, stops, np.full((len(trip), width - stops.shape[1]), -1)]
        for trip, stops, _ in parts
    ]
    keys, shares = np.concatenate(rows), np.concatenate([[], *(share for _, _, share in parts)])
    order = np.lexsort(keys.T[::-1])
    keys, first = keys[order], np.ones(len(keys), bool)
    first[1:] = (keys[1:] != keys[:-1]).any(axis=1)
    share = np.bincount(first.cumsum() - 1, shares[order]).astype(float)
    keys = keys[first][share > 1e-10]
    return Routes.of(problem, keys[:, 0], keys[:, 1:], share[share > 1e-10].clip(max=1))
