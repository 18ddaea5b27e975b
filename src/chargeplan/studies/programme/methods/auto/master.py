"""Stalls, connections and routes for sites that are chosen already: column generation, then diving.

A column routes a whole bundle of trips in one year, so the program stays small however many trips
there are. A queue's capacity is convex in its stalls, so a secant never promises too much.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.lp import Lp
from chargeplan.solver.settings import Limits
from chargeplan.studies.programme.methods.auto.pricing import pricers_of
from chargeplan.studies.programme.methods.design import WHOLE, Design
from chargeplan.studies.programme.problem import Aim, Problem
from chargeplan.studies.programme.routes import merged
from chargeplan.studies.programme.sizes import Box
from chargeplan.studies.programme.solution import Hookup, Programme, trimmed

BUNDLES = 60  # a year
SMOOTHING = 0.6  # the weight of the earlier prices (Wentges 1997)
FIXINGS_A_ROUND = 8
MANY = 24  # stalls that are not whole, beyond which several are rounded at once
FEW_OVERNIGHT = 10  # stalls, below which a line through their capacity is too flat to be of use
THRIFT = 1e-4  # the weight of money beside flow, and of spending early beside spending at all


class Column(NamedTuple):
    period: int
    trips: Ints
    stops: Ints
    loads: Floats  # [stop of the design]


class Master:
    def __init__(self, problem: Problem, aim: Aim, box: Box, guess: Ints, limits: Limits) -> None:
        """`guess` has the stalls, by [period, stop], at which each queue's capacity is exact."""
        self.problem, self.aim, self.clock = problem, aim, limits.clock
        self.design = design = Design(problem, aim, box, Hookup.none(problem))
        program, self.columns = design.program, list[Column]()
        self.pricers, self.bundle = pricers_of(design), _bundles(problem, design.sites)
        guess, queues = guess[:, design.stops].clip(design.least, design.most), problem.queues
        self.slow = design.stops >= len(problem.sites)
        guess = np.where(self.slow, np.minimum(guess.clip(FEW_OVERNIGHT), design.most), guess)
        self.slope = queues[design.stops, guess + 1] - queues[design.stops, guess]
        self.level = (queues[design.stops, guess] - self.slope * guess) * ~self.slow
        self.shift = 0 * self.level  # of the lines of the overnight stalls
        self.room = program.add_columns(0 * self.slope, 0, 0)  # what the secant hides
        self.missed = program.add_columns(0 * aim.floor, 0, WHOLE * aim.floor)
        self.overspent = program.add_columns(np.zeros(len(aim.budget)))
        self.faults = np.r_[
            self.missed.ravel(), self.overspent
        ]  # CBC is slow to prove infeasibility
        self._add_rows()
        self.first = len(program.cost)
        self.lp = Lp(program)
        self._aim_at(aim.maximised)
        self.prices, self.prizes = np.zeros(self.room.shape), np.ones(aim.floor.shape)
        self._seed(np.random.default_rng(limits.seed))

    def _add_rows(self) -> None:
        design, add = self.design, self.design.program.add_row
        queues = zip(*(each.ravel() for each in (self.level, design.sized, self.slope, self.room)))
        rows = [
            add("<", level, (stalls, -slope), (room, -1)) for level, stalls, slope, room in queues
        ]
        self.queue_rows = np.reshape(rows, self.room.shape)
        pairs = zip(design.served.ravel(), self.missed.ravel())
        rows = [add(">", 0, (served, -1), (missed, 1)) for served, missed in pairs]
        self.flow_rows = np.reshape(rows, self.missed.shape)
        for spent, over in zip(design.spent, self.overspent):
            if np.isfinite(budget := design.program.upper[spent]):
                add("<", budget, (spent, 1), (over, -1))
        design.program.upper[design.spent] = np.inf
        idle = design.program.add_columns(np.zeros((len(self.room), self.bundle.max() + 1)))
        self.bundle_rows = np.reshape([add("=", 1, (each, 1)) for each in idle.ravel()], idle.shape)

    def _aim_at(self, maximised: bool) -> None:
        design, problem = self.design, self.problem
        costs = design.costs(maximised)
        dearest = (
            problem.cost[design.sites, design.upper[-1]].clip(max=1e6 * design.money).sum()
            / design.money
        )
        dearest += (
            design.most[-1, len(design.sites) :].sum()
            * problem.settings.overnight_cost
            / design.money
        )
        costs[design.spent] += THRIFT * (WHOLE / (dearest + 1) if maximised else 10)
        costs[design.served[:, 0]] -= THRIFT * maximised
        costs[self.faults] = 1e3 * (1 if maximised else 1 + dearest / WHOLE)
        self.lp.set_costs(np.arange(self.first), costs)

    def _seed(self, random: np.random.Generator) -> None:
        """Columns that serve all they can, spread over the sites in several ways."""
        for _ in range(3):
            prices = random.uniform(1, 2, self.room.shape)
            self._add(
                [each for t in range(len(prices)) for each in self._price(t, prices[t], None)]
            )

    def _price(
        self, period: int, prices: Floats, prizes: Floats | None
    ) -> list[tuple[Column, int, Floats]]:
        """A column for each bundle, with that bundle and the shares that it serves."""
        problem, sites = self.problem, self.design.stops
        hourly = np.where(self.design.most[period] > 0, problem.peak[period] * prices, np.inf)
        prize = (
            np.full(len(problem.flow), 1e300)
            if prizes is None
            else WHOLE * prizes @ problem.groups / problem.flow
        )
        routes = self.pricers[period].cheapest(hourly, prize)
        trips, stops = routes.trip, routes.stops
        bundle, size = self.bundle[trips], len(self.bundle_rows[0])
        cells = bundle[:, None] * len(sites) + sites.searchsorted(stops)
        hours = problem.peak[period] * problem.flow[trips, None] * routes.hours
        loads = np.bincount(cells.ravel(), hours.ravel(), size * len(sites)).reshape(size, -1)
        shares = np.array([np.bincount(bundle, group[trips], size) for group in problem.groups]).T
        order = np.argsort(bundle, kind="stable")
        parts = np.split(order, bundle[order].searchsorted(np.arange(1, size)))
        return [
            (
                Column(period, trips[part].astype(np.int32), stops[part], loads[at]),
                at,
                WHOLE * shares[at],
            )
            for at, part in enumerate(parts)
            if len(part)
        ]

    def _add(self, priced: list[tuple[Column, int, Floats]]) -> None:
        entries = []
        for column, bundle, shares in priced:
            period = column.period
            rows = np.r_[
                self.queue_rows[period], self.flow_rows[period], self.bundle_rows[period, bundle]
            ]
            weights = np.r_[column.loads, shares, 1]
            entries.append(
                dict(zip(rows[weights > 1e-11].tolist(), weights[weights > 1e-11].tolist()))
            )
            self.columns.append(column)
        self.lp.add_columns([0.0] * len(entries), entries)

    def generate(self, rounds: int, tolerance: float) -> float:
        """Until the columns that are found could gain no more than that share. Returns the value."""
        value, weight = self.lp.solve(self.clock), SMOOTHING if len(self.columns) > 200 else 0.0
        for _ in range(rounds if value < np.inf else 0):
            duals = self.lp.duals
            prices, prizes = (-duals[self.queue_rows]).clip(0), duals[self.flow_rows].clip(0)
            keep = (
                weight
                * (self.lp.x[self.faults].sum() < 1e-6)
                * (prizes.max() > 0.01 * self.prizes.max())
            )
            self.prices = keep * self.prices + (1 - keep) * prices
            self.prizes = keep * self.prizes + (1 - keep) * prizes
            priced = [
                e
                for t in range(len(prices))
                for e in self._price(t, self.prices[t], self.prizes[t])
            ]
            gains = np.array(
                [
                    prizes[c.period] @ shares
                    - prices[c.period] @ c.loads
                    + duals[self.bundle_rows[c.period, at]]
                    for c, at, shares in priced
                ]
            )
            small = gains.clip(0).sum() <= tolerance * abs(value) + 1e-7
            if small and not keep:
                break
            weight = 0.0 if small else SMOOTHING
            self._add([each for each, gain in zip(priced, gains) if gain > 1e-8])
            value = self.lp.solve(self.clock)
        return value

    def dive(self, tolerance: float) -> bool:
        """Fixes the connections, and then the stalls, the nearest to a whole number first."""
        design = self.design
        if self.generate(60, tolerance) == np.inf:
            return False
        links = np.array([option.link for option in design.options], np.int64).reshape(
            -1, len(self.room)
        )
        retry, nights = 0, bool(self.slow.any())
        for step in count(1):
            x = self.lp.x
            off = abs(x - x.round())
            cables = next((c for c in (links[:, -1], links.ravel()) if (off[c] > 1e-7).any()), None)
            if nights and cables is None:
                nights = False
                self._size_nights(tolerance)
                continue
            stalls = design.sized[off[design.sized] > 1e-6]
            if cables is None and not len(stalls):
                break
            if cables is None and len(stalls) > MANY and step >= retry:
                if self._round_many(stalls[off[stalls].argsort(kind="stable")]):
                    self.generate(1, tolerance)
                    continue
                retry = step + FIXINGS_A_ROUND
            if cables is None:
                column = stalls[off[stalls].argmin()]
            else:
                column = cables[np.where(off[cables] > 1e-7, x[cables], 0).argmax()]
            if not self._round(column, up=cables is not None or x[column].round() > x[column]):
                return False
            if step % FIXINGS_A_ROUND == 0:
                self.generate(1, tolerance)
        self._fix(links, x[links].round())
        return True

    def _size_nights(self, tolerance: float) -> None:
        """No good guess of the overnight stalls is known. So each line is moved until it gives the true
        number for the trucks that rest there, and then all are rounded at once, if they can be."""
        capacity, program = self.problem.overnight.capacity, self.lp.program
        for _ in range(3):
            stalls = self._nights_needed()
            self.shift = (
                np.interp(stalls, range(len(capacity)), capacity) - self.slope * stalls
            ) * self.slow
            self._fix(np.arange(0), 0)
            self.generate(3, tolerance)
        stalls, before = self._nights_needed(), (program.lower.copy(), program.upper.copy())
        if self.aim.floor.any():
            stalls = np.ceil(stalls - 1e-6)
        else:  # the first stall takes far fewer trucks than its line says
            stalls = np.where(stalls < 1.5, 0, stalls.round())
        stalls = np.maximum.accumulate(stalls).clip(self.design.least, self.design.most)
        self._fix(self.design.sized[:, self.slow], stalls[:, self.slow])
        if self.generate(3, tolerance) == np.inf:
            self.lp.set_bounds(*before)
            self.lp.solve(self.clock)

    def _nights_needed(self) -> Floats:
        """[period, stop]"""
        weights, load = self.lp.x[self.first :], np.zeros(self.shift.shape)
        for at in np.flatnonzero(weights > 1e-10):
            load[self.columns[at].period] += weights[at] * self.columns[at].loads
        capacity = self.problem.overnight.capacity
        return np.minimum(np.interp(load, capacity, range(len(capacity))), self.design.most)

    def _round_many(self, columns: Ints) -> bool:
        """The first third at once, each to its nearest, unless that breaks a budget or misses a floor."""
        x, program, some = self.lp.x, self.lp.program, columns[: len(columns) // 3]
        before = program.lower.copy(), program.upper.copy()
        self._fix(some, x[some].round())
        if (
            self.lp.solve(self.clock) < np.inf
            and self.lp.x[self.faults].sum() <= x[self.faults].sum() + 1e-6
        ):
            return True
        self.lp.set_bounds(*before)
        self.lp.solve(self.clock)
        return False

    def _round(self, column: int, up: bool) -> bool:
        """The other way, if that breaks a budget or misses a floor."""
        x, missed = self.lp.x[column], self.lp.x[self.faults].sum()
        ways, tried = [np.ceil(x), np.floor(x)][:: 1 if up else -1], []
        for whole in ways:
            self._fix(column, whole)
            tried.append(self.lp.solve(self.clock))
            if tried[-1] < np.inf and self.lp.x[self.faults].sum() <= missed + 1e-6:
                return True
        self._fix(column, ways[int(np.argmin(tried))])
        return self.lp.solve(self.clock) < np.inf

    def _fix(self, columns: Ints | int, values: Floats | float) -> None:
        least, most = self.lp.program.lower.copy(), self.lp.program.upper.copy()
        least[columns] = most[columns] = values
        # Once a site's stalls are fixed, its queue has its true capacity.
        design, capacity = self.design, self.problem.queues
        stalls, fixed = least[design.sized], least[design.sized] == most[design.sized]
        room = (
            capacity[design.stops, stalls.round().astype(np.int64)]
            - self.level
            - self.slope * stalls
        )
        least[self.room] = most[self.room] = np.where(fixed, room, self.shift)
        self.lp.set_bounds(least, most)

    def programme(self, tolerance: float) -> Programme:
        """With the stalls as they are, the routes that serve the most."""
        design, x = self.design, self.lp.x
        (stalls, overnight, hookup), whole = design.read(x), x[design.sized].round()
        self._fix(design.sized, whole)
        design.most = whole.astype(np.int64)
        self._aim_at(maximised=True)
        self.generate(60, tolerance)
        weights = self.lp.x[self.first :]
        parts = [list[tuple[Ints, Ints, Floats]]() for _ in stalls]
        for at in np.flatnonzero(weights > 1e-10):
            period, trips, stops, _ = self.columns[at]
            # Within the solver's tolerance, a trickle may stop where there is no stall.
            kept = np.isin(stops, [-1, *design.stops[whole[period] > 0]]).all(axis=1)
            parts[period].append((trips[kept], stops[kept], np.full(kept.sum(), weights[at])))
        routes = tuple(merged(self.problem, part) for part in parts)
        return trimmed(self.problem, Programme(stalls, overnight, hookup, routes))


def _bundles(problem: Problem, sites: Ints) -> Ints:
    """[trip]. Trips between the same parts of the network share one, so a column has few sites."""
    if len(problem.flow) <= 3 * BUNDLES:
        return np.arange(len(problem.flow))
    ends = [
        legs.ahead[:, sites].argmin(axis=1)[legs.origin] * len(sites)
        + legs.behind[:, sites].argmin(axis=1)[legs.destination]
        for legs, _ in problem.fleet
    ]
    order = np.argsort(np.concatenate(ends), kind="stable")
    bundle = np.empty(len(order), np.int64)
    bundle[order] = (problem.groups[0, order].cumsum() * BUNDLES * (1 - 1e-9)).astype(np.int64)
    return bundle


def sized(
    problem: Problem, aim: Aim, box: Box, guess: Ints, limits: Limits, tolerance: float
) -> Programme | None:
    """Each site and year of the box must be open or closed."""
    if not box.upper.any() or not len(problem.flow):
        idle = (merged(problem, []),) * len(guess)
        return Programme(box.lower, problem.overnight.box.lower, Hookup.none(problem), idle)
    master = Master(problem, aim, box, guess, limits)
    return master.programme(tolerance) if master.dive(tolerance) else None
