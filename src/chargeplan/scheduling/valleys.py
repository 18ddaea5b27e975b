"""The power of a depot over a time that is too long for one linear program.

It fills the load's valleys by the block-coordinate Frank-Wolfe method. Each peak is smoothed to a
softmax, whose slopes price the steps. One vehicle after another then moves a little towards its
cheapest charging at those prices. The mean of the slopes is a set of Lagrange multipliers.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit, leaf
from chargeplan.equipment.connection import Level
from chargeplan.scheduling.offers import Fleet, no_offers, respond
from chargeplan.scheduling.stays import Charging, Stays
from chargeplan.scheduling.yard import Yard

SHARPEST = 0.002  # the least width of the softmax, as a share of the peak
TIE = 1e-6  # the share of a kWh's price for which it is rather taken a stay earlier


class Multipliers(NamedTuple):
    """For any load, its peaks cost at least `by_step @ load - connection * its highest kW`."""

    by_step: Floats
    connection: float


class _Peaks(NamedTuple):
    steps: Ints  # of one demand charge after another
    firsts: Ints
    kw_cost: Floats
    existing_kw: float
    added_cost: float
    max_kw: float
    tie: float  # what a kWh is worth a stay earlier
    barrier: float  # what a kW costs near `max_kw`


class Valleys:
    def __init__(self, yard: Yard, stays: Stays, level: Level) -> None:
        self._yard, self._sweeps = yard, 0
        self._fleet, self._most, self._kwh = Fleet.of(stays, yard.step)
        self._load = yard.base_kw + yard.load(Charging(stays, self._kwh, stays.low))
        self._taken, self._slopes = np.empty_like(self._kwh), np.zeros(yard.steps + 2)
        charges, steps = np.nonzero(yard.meter.periods)
        price = max(abs(yard.kwh_costs).mean(), 1e-3)
        self._peaks = _Peaks(
            steps,
            charges.searchsorted(np.arange(len(yard.meter.kw_cost) + 1)),
            yard.meter.kw_cost.astype(float),
            float(level.per_kw.existing_kw),
            float(level.per_kw.yearly),
            float(level.max_kw),
            TIE * price,
            0.002 * price * yard.minutes / 60,
        )

    @property
    def peak_kw(self) -> float:
        return float(self._load.max())

    def fill(self, sweeps: int, clock: Clock) -> Multipliers:
        yard, random = self._yard, np.random.default_rng(0)
        charger_kw = self._fleet.stays.kw.mean() / yard.efficiency
        for sweep in range(sweeps):
            if sweep and clock.expired:
                break
            self._sweeps += 1
            share, peak = 2 / (self._sweeps + 2), max(self.peak_kw, 1e-6)
            width = max(SHARPEST * peak, share * max(charger_kw, 0.05 * peak))
            self._slopes *= 1 - 1.5 * share
            order = random.permutation(len(self._fleet.anchor))
            state = self._most, self._kwh, self._taken, self._load, self._slopes
            terms = yard.kwh_costs, yard.kw_per_kwh, share, width
            _sweep(self._fleet, self._peaks, order, *terms, *state)
        mean = self._slopes / self._slopes[-1]
        return Multipliers(mean[:-2], float(mean[-2]))

    def settled(self) -> Charging:
        """Within the peaks that are reached, each vehicle takes its cheapest charging, and of those
        the earliest. That leaves few changes of power, and the most charge in hand."""
        yard, fleet, kwh = self._yard, self._fleet, self._kwh.copy()
        limit = np.full(yard.steps, self.peak_kw)
        for period in yard.meter.periods:
            limit[period] = np.minimum(limit[period], self._load[period].max(initial=-inf))
        room, level = (limit - self._load) / yard.kw_per_kwh, np.empty(len(fleet.stays.low))
        for _ in range(2):
            _settle(fleet, yard.kwh_costs, self._peaks.tie, self._most, kwh, self._taken, room)
        _follow(fleet, kwh, level)
        return Charging(fleet.stays, kwh, level)


@jit
def _sweep(
    fleet: Fleet,
    peaks: _Peaks,
    order: Ints,
    kwh_costs: Floats,
    kw_per_kwh: float,
    share: float,
    width: float,
    most: Floats,
    kwh: Floats,
    taken: Floats,
    load: Floats,
    summed: Floats,
) -> None:
    offers, (weights, slopes, prices) = no_offers(fleet), np.empty((3, len(load)))
    for vehicle in order:
        summed[-2] += _slopes(peaks, load, width, weights, slopes)
        summed[-1] += 1
        for step in range(len(load)):
            summed[step] += slopes[step]
            prices[step] = kwh_costs[step] + kw_per_kwh * slopes[step]
        respond(fleet, vehicle, prices, (peaks.tie, 0.0), most, offers, taken, np.nan)
        _move(fleet, vehicle, kwh, taken, share, load, kw_per_kwh)


@jit
def _slopes(p: _Peaks, load: Floats, width: float, weights: Floats, slopes: Floats) -> float:
    """What a kW more costs in each step. Returns what a kW more of the connection does."""
    top, total = load.max(), 0.0
    for step in range(len(load)):
        weights[step] = np.exp(max((load[step] - top) / width, -600.0))
        total += weights[step]
    connection = p.added_cost / (1 + np.exp(min((p.existing_kw - top) / width, 600.0)))
    connection += p.barrier * np.exp(min((top - p.max_kw) / width + 5, 12.0)) + 0.01 * p.tie
    for step in range(len(load)):
        slopes[step] = connection / total * weights[step]
    for charge in range(len(p.kw_cost)):
        steps, total = p.steps[p.firsts[charge] : p.firsts[charge + 1]], 0.0
        for step in steps:
            total += weights[step]
        for step in steps:
            slopes[step] += weights[step] / total * p.kw_cost[charge]
    return connection


@leaf
def _move(
    fleet: Fleet, vehicle: int, kwh: Floats, to: Floats, share: float, load: Floats, by: float
) -> None:
    for at in range(fleet.firsts[vehicle], fleet.firsts[vehicle + 1]):
        step = fleet.first_step[at] % len(load)
        for entry in range(fleet.offsets[at], fleet.offsets[at + 1]):
            change = share * (to[entry] - kwh[entry])
            kwh[entry] += change
            load[step] += by * change
            step = step + 1 if step + 1 < len(load) else 0


@jit
def _settle(
    fleet: Fleet, prices: Floats, tie: float, most: Floats, kwh: Floats, taken: Floats, room: Floats
) -> None:
    offers, allowed = no_offers(fleet), np.empty_like(most)
    for vehicle in range(len(fleet.anchor)):
        for at in range(fleet.firsts[vehicle], fleet.firsts[vehicle + 1]):
            for entry in range(fleet.offsets[at], fleet.offsets[at + 1]):
                step = (fleet.first_step[at] + entry - fleet.offsets[at]) % len(room)
                more = max(min(most[entry] - kwh[entry], room[step]), 0.0)
                allowed[entry] = kwh[entry] = kwh[entry] + more
                room[step] -= more
        respond(fleet, vehicle, prices, (tie, 1e-4 * tie), allowed, offers, taken, np.nan)
        _move(fleet, vehicle, kwh, taken, 1.0, room, -1.0)


@jit
def _follow(fleet: Fleet, kwh: Floats, level: Floats) -> None:
    for vehicle, anchor in enumerate(fleet.anchor):
        first, held = fleet.firsts[vehicle], fleet.anchor_kwh[vehicle]
        count = fleet.firsts[vehicle + 1] - first
        for turn in range(1, count + 1):
            at = first + (anchor - first + turn) % count
            held += kwh[fleet.offsets[at] : fleet.offsets[at + 1]].sum() - fleet.stays.used[at]
            level[at] = held
