"""The Lagrangian bound. Once the peaks and the chargers have prices, each vehicle chooses alone."""

from math import inf
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.equipment.connection import Level
from chargeplan.scheduling.booking import busiest
from chargeplan.scheduling.offers import least_costs
from chargeplan.scheduling.valleys import Multipliers
from chargeplan.studies.depot.problem import Choice, Depot, Problem

SCARCITY = 0, 0.1, 0.3, 1, 3, 10, 1e3  # what a small connection may add to a kWh's price


class Priced(NamedTuple):
    """A depot at one set of multipliers."""

    depot: Depot
    multipliers: Multipliers
    values: Floats  # [vehicle, choice]: the least that it costs a year

    @classmethod
    def evenly(cls, depot: Depot) -> "Priced":
        meter = depot.yard.meter
        spread = (meter.kw_cost / meter.periods.sum(axis=1)) @ meter.periods
        return cls.at(depot, Multipliers(spread, 0))

    @classmethod
    def at(cls, depot: Depot, multipliers: Multipliers) -> "Priced":
        values = [_values(depot, choice, multipliers.by_step) for choice in depot.choices]
        return cls(depot, multipliers, np.column_stack(values))

    def scarcer(self, share: float) -> "Priced":
        """With a kWh dearer at all times, for which the connection is worth more."""
        d, yard, (by_step, connection) = self.depot, self.depot.yard, self.multipliers
        more = share * max(abs(yard.kwh_costs).mean(), 0.1 * yard.repeats)
        kwh = np.column_stack([d.by_vehicle(choice.stays.used) for choice in d.choices])
        each = more / yard.kw_per_kwh
        return Priced(
            d, Multipliers(by_step + each, connection + each * yard.steps), self.values + more * kwh
        )

    def rest(self, level: Level) -> float:
        """The least that the site adds to the vehicles' values, on this level of the connection."""
        d, yard, (by_step, connection) = self.depot, self.depot.yard, self.multipliers
        if level.max_kw < yard.base_kw.max():
            return inf
        most = yard.base_kw.max() + len(d.vehicles) * d.terms.kw.max() / yard.efficiency
        sizes = np.minimum([0, level.per_kw.existing_kw, most], min(level.max_kw, most))
        costs = level.once.yearly + level.per_kw.added_kw(sizes) * level.per_kw.yearly
        return d.standing_cost + float(by_step @ yard.base_kw + (costs - connection * sizes).min())

    def for_choosing(self) -> Floats:
        """Each vehicle pays an equal part of the chargers, and not only those of the busiest moment."""
        d, pays = self.depot, _pay_for_a_plug(self.depot)
        prices = d.terms.charger_costs[[choice.kinds[0] for choice in d.choices]]
        share = 1 if d.terms.movable.any() else pays.mean()
        return self.values + np.outer(share - pays, prices)


def _pay_for_a_plug(depot: Depot) -> Floats:
    """[vehicle]: 1 for each that is in at the busiest moment, if none can be moved."""
    pays = np.zeros(len(depot.vehicles))
    pays[depot.owner[busiest(depot.windows, depot.yard.minutes)]] = not depot.terms.movable.any()
    return pays


def _values(depot: Depot, choice: Choice, by_step: Floats) -> Floats:
    yard, able, price = (
        depot.yard,
        np.isfinite(choice.cost),
        depot.terms.charger_costs[choice.kinds[0]],
    )
    prices = yard.kwh_costs + by_step * yard.kw_per_kwh
    if depot.terms.movable.any():  # it pays for a charger by the time that it needs at full power
        weights = by_step / by_step.sum() if by_step.any() else 1 / yard.steps
        prices = prices + price * weights / (choice.stays.kw[0] * yard.step / 60)
    stays = choice.stays.within(depot.windows, depot.terms.settings.plug_minutes)
    values = choice.cost + price * _pay_for_a_plug(depot)
    values[able] += least_costs(stays.only(able[depot.owner]), yard.step, prices)
    return values


class Bounds:
    """The best that all the multipliers so far prove."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._known = problem, list[list[Priced]]()
        self.add([Priced.evenly(depot) for depot in problem.depots])

    def add(self, priced: list[Priced]) -> None:
        self._known += [[each.scarcer(share) for each in priced] for share in SCARCITY]

    def best_for(self, level: Level) -> tuple[float, list[Priced]]:
        """If every depot has this level."""
        bounds = [self._bound(priced, [level]) for priced in self._known]
        return max(bounds), self._known[int(np.argmax(bounds))]

    @property
    def proven(self) -> float:
        levels = self.problem.depots[0].yard.levels
        if len(self.problem.depots) == 1:
            return min(self.best_for(level)[0] for level in levels)
        return max(self._bound(priced, levels) for priced in self._known)

    def _bound(self, priced: list[Priced], levels: list[Level]) -> float:
        sites = sum(min(map(each.rest, levels)) for each in priced)
        return sites + self.problem.choose([each.values for each in priced])[1]
