"""The schedules met so far, as their costs and the tolls that they pay."""

import numpy as np
from scipy import sparse

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.solver.outcome import in_time
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices
from chargeplan.studies.fixed_routes.methods.pricing.look_ahead import look_ahead
from chargeplan.studies.fixed_routes.methods.regions import labels
from chargeplan.studies.fixed_routes.problem import Problem

LABELS = 400_000  # for one truck
MARGIN = 0.03  # of a truck's cost: a search also adds schedules this near to its best
MOST = 1500  # schedules of a truck, on average
LEGS = 4  # of a schedule, that are remembered


class Pool:
    """The tolls are one vector: each truck's at the sites and at the chargers, and the steps'."""

    def __init__(self, problem: Problem) -> None:
        self.problem, (sites, kinds, self.day) = problem, problem.shape
        self.trucks = len(problem.routes)
        self.shapes = (self.trucks, sites), (self.trucks, sites * kinds), (sites * kinds, self.day)
        self.starts = np.r_[0, np.prod(self.shapes, axis=1).cumsum()]
        self.pays = sparse.csr_array((0, self.starts[-1]))
        self.cost, self.truck, self.share = np.empty(0), np.empty(0, np.int64), np.empty(0)
        self._keys, self._salt = np.empty(0), np.random.default_rng(0).random(self.pays.shape[1])
        self._room = labels.Labels(np.empty((LABELS, 7)), np.empty((LABELS, 6), np.int64))
        self._legs = np.empty((0, LEGS), np.int64)
        self._rests: list[tuple[Floats, float]] = []

    def parts(self, tolls: Floats) -> list[Floats]:
        """Views of the entries, the fees and the steps."""
        pieces = np.split(tolls, self.starts[1:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, self.shapes)]

    def _barred(self, tolls: Floats, allowed: Flags) -> Floats:
        tolls = tolls.copy()
        self.parts(tolls)[1][:, ~allowed] = np.inf
        return tolls

    def priced(self, tolls: Floats, allowed: Flags) -> tuple[Floats, Floats]:
        """The cost of each schedule with its tolls, and each truck's least."""
        values = self.cost + self.pays @ self._barred(tolls, allowed)
        least = np.full(self.trucks, np.inf)
        np.minimum.at(least, self.truck, values)
        return values, least

    def extend(self, tolls: Floats, allowed: Flags, clock: Clock, rough: bool = True) -> None:
        """Adds good schedules."""
        self._search(tolls, allowed, 0.0, MARGIN if rough else MARGIN / 6, rough, clock)

    def floors(self, tolls: Floats, allowed: Flags, slack: float, clock: Clock) -> Floats:
        """A bound on each truck's priced cost. It is proven the sooner, the more `slack` it may
        leave to the best known schedule."""
        return self._search(tolls, allowed, slack, 0.0, False, clock)

    def favoured(self) -> list[set[int]]:
        """The legs on which the schedules in use charge, by truck."""
        legs: list[set[int]] = [set() for _ in range(self.trucks)]
        for at in np.flatnonzero(self.share > 0.02):
            legs[self.truck[at]].update(self._legs[at][self._legs[at] >= 0].tolist())
        return legs

    def _search(
        self, tolls: Floats, allowed: Flags, slack: float, share: float, rough: bool, clock: Clock
    ) -> Floats:
        fleet, floors, room = self.problem.fleet, np.empty(self.trucks), self._room
        if len(self.cost) > MOST * self.trucks:
            self._thin(tolls)
        known, speeds = self.priced(tolls, allowed)[1], self._speeds(allowed)
        (entries, fees, steps), found = self.parts(self._barred(tolls, allowed)), []
        for at, route in enumerate(in_time(self.problem.routes, clock)):
            terms = labels.Terms(*speeds, *self._rest(at))
            own, below = labels.Tolls(entries[at], fees[at], steps), known[at] + 1e-6 - slack
            margin = share * known[at] if known[at] < np.inf else 0.0
            floors[at], ends, values = labels.search(
                route, fleet, own, terms, room, below, margin, rough, clock.left
            )
            ends, first = np.unique(ends[values < np.inf], return_index=True)
            costs = values[values < np.inf][first] - room.state[ends, labels.TOLLS]
            firsts = self.starts[:3] + at * np.array([entries.shape[1], fees.shape[1], 0])
            starts, paid = labels.paid_by(room.link, ends, firsts, self.day)
            found.append((costs, np.diff(starts), paid, _last_legs(room.link, ends)))
        self._add(found)
        return floors

    def _kinds(self, allowed: Flags) -> Flags:
        return np.logical_or.reduce(allowed.reshape(self.problem.shape[:2]))

    def _speeds(self, allowed: Flags) -> tuple[float, float, Floats, Floats, float]:
        """The first of the `Terms`."""
        fleet, usable = self.problem.fleet, self._kinds(allowed)
        each = np.array([np.ones(len(usable)), fleet.price[0] * fleet.kwh]) / fleet.rate
        best = each[:, usable].min(axis=1)
        slower, dearer = np.where(each - best[:, None] > 1e-12, each - best[:, None], 0)
        # Two slower kinds that each beat the other in one respect would make far more labels.
        cheapest = [dearer[usable & (slower >= own)].min(initial=np.inf) for own in slower]
        dearer = np.where(usable & (slower > 0), cheapest, dearer)
        slope = (fleet.time_value * slower)[usable & (slower + dearer > 0)].min(initial=1e9)
        return best[0], best[1], slower, dearer, slope

    def _rest(self, truck: int) -> tuple[Floats, float]:
        if truck == len(self._rests):
            problem = self.problem
            free = Prices(np.zeros((3, *problem.shape[:2])), np.zeros(problem.shape))
            ahead = look_ahead(problem.routes[truck], problem.fleet, free)
            self._rests.append((ahead.rest, ahead.width))
        return self._rests[truck]

    def _add(self, found: list[tuple[Floats, Ints, Ints, Ints]]) -> None:
        cost, counts, paid, legs = (np.concatenate(parts) for parts in zip(*found))
        truck = np.repeat(np.arange(self.trucks), [len(each[0]) for each in found])
        pays = sparse.csr_array(
            (np.ones(len(paid)), paid, np.r_[0, counts.cumsum()]), (len(cost), len(self._salt))
        )
        keys = (pays @ self._salt + cost).round(9)
        new = np.flatnonzero(~np.isin(keys, self._keys))
        self.pays = sparse.vstack([self.pays, pays[new]], format="csr")
        self.cost, self.truck = np.r_[self.cost, cost[new]], np.r_[self.truck, truck[new]]
        self._keys, self.share = np.r_[self._keys, keys[new]], np.r_[self.share, np.zeros(len(new))]
        self._legs = np.r_[self._legs, legs[new]]

    def _thin(self, tolls: Floats) -> None:
        """Keeps the better half."""
        values, least = self.priced(tolls, np.ones(self.shapes[2][0], bool))
        kept = np.sort(np.argsort(values - least[self.truck], kind="stable")[: len(values) // 2])
        self.pays, self.cost, self.truck = self.pays[kept], self.cost[kept], self.truck[kept]
        self._keys, self.share, self._legs = self._keys[kept], self.share[kept], self._legs[kept]


def _last_legs(link: Ints, ends: Ints) -> Ints:
    legs = []
    for _ in range(LEGS):
        legs.append(link[ends, labels.LEG])
        ends = link[ends, labels.PARENT].clip(0)
    return np.column_stack(legs)
