"""A depot's charges: how much each bus takes by day, and on how many chargers."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.settings import Limits
from chargeplan.studies.buses.methods.auto.booking import Booking
from chargeplan.studies.buses.methods.auto.joining import Outing
from chargeplan.studies.buses.methods.auto.power import EVEN, powered
from chargeplan.studies.buses.problem import DAY, Charge, Problem, down, up

SHARES = 0.0, 1.0, 0.5  # of the charge that a bus could take by day, beyond what it needs


class Schedule(NamedTuple):
    cost: float  # of the chargers, the energy and the demand charges
    chargers: int
    charges: list[Charge]


class Depot:
    """`sketch` is the cheapest schedule by an estimate that ignores `max_kw`."""

    def __init__(
        self, problem: Problem, depot: int, days: dict[int, list[Outing]], limits: Limits
    ) -> None:
        self.problem, self.depot, self.limits, self.buses = problem, depot, limits, len(days)
        self.battery = problem.batteries[problem.depots[depot]]
        self.plug = problem.settings.plug_minutes
        self._choices: list[list[Charge]] = []
        for share in SHARES:
            charges = [charge for each in days.items() for charge in self._charges(*each, share)]
            if charges not in self._choices:
                self._choices.append(charges)
        sketches = [
            self._cheapest(charges)
            for charges in self._choices[: 1 if limits.clock.expired else None]
        ]
        self.sketch = min(sketches, key=lambda sketch: sketch.cost)

    def schedule(self) -> Schedule | None:
        """With the power of each step. A tight `max_kw` takes more chargers, at less power each."""
        if found := self._powered(self.sketch):
            return found
        for charges in self._choices:
            whole = [replace(c, start=c.window[0], end=c.window[1]) for c in charges]
            if best := self._powered(Schedule(0, self.buses, whole)):
                for sketch in self._sketches(charges):
                    if self.limits.clock.expired or (found := self._powered(sketch)):
                        break
                return found if found and found.cost < best.cost else best
        return None

    def _charges(self, bus: int, day: list[Outing], share: float) -> list[Charge]:
        """By day the bus takes what it needs, and a `share` of what more there is time for."""
        battery = self.battery
        leaves = [down(outing.leaves) for outing in day[1:]] + [down(day[0].leaves) + DAY]
        windows = [(up(outing.back), end) for outing, end in zip(day, leaves)]
        minutes = [max(end - start - self.plug, 0) for start, end in windows]
        needs = [battery.full]
        for outing, time in zip(day[:0:-1], minutes[:0:-1]):
            needs.insert(0, outing.needs(max(battery.after(needs[0], -time), 0)))
        kwh, charges = battery.full, []
        for at, outing in enumerate(day):
            kwh = outing.returns_with(kwh)
            most = battery.after(kwh, minutes[at])
            wanted = kwh + share * (most - kwh) if most - kwh > 0.1 * battery.full else kwh
            if (after := min(max(needs[at], wanted), most)) > kwh + 1e-7 or at == len(day) - 1:
                charges.append(Charge(bus, at, windows[at], (kwh, after)))
                kwh = after
        return charges

    def _cheapest(self, charges: list[Charge]) -> Schedule:
        """From the fewest chargers that do, more are added while the bill falls by more."""
        rates, sketches = self.problem.rates, self._sketches(charges)
        best, failures = next(sketches), 0
        while (
            (rates.kw_cost.any() or np.ptp(rates.price))
            and failures < 2
            and not self.limits.clock.expired
        ):
            sketch = next(sketches, best)
            best, failures = (sketch, 0) if sketch.cost < best.cost else (best, failures + 1)
        return best

    def _sketches(self, charges: list[Charge]) -> Iterator[Schedule]:
        p, step = self.problem, self.problem.settings.step_minutes
        lengths = np.array(
            [self.plug + up(self.battery.minutes(*charge.kwh)) for charge in charges]
        )
        crowding = EVEN + p.rates.kw_cost @ p.rates.periods / 4
        windows = np.array([c.window for c in charges])
        kwh = np.diff([c.kwh for c in charges])[:, 0]
        booking = Booking(windows, lengths, p.kwh_costs.repeat(step), crowding.repeat(step))
        least = ceil(self.buses / (p.settings.buses_per_charger or self.buses))
        for chargers, spans in booking.with_more_chargers(least, self.buses):
            wide = booking.widened(chargers, spans)
            cost = (
                min(self._bill(kwh, spans), self._bill(kwh, wide)) + chargers * p.charger_costs[-1]
            )
            timed = [
                replace(c, start=start, end=end) for c, (start, end) in zip(charges, wide.tolist())
            ]
            yield Schedule(cost, chargers, timed)

    def _bill(self, kwh: Floats, spans: Ints) -> float:
        """If each charge ran at one power."""
        p, gained = self.problem, np.zeros(DAY)
        for needed, (start, end) in zip(kwh.tolist(), spans.tolist()):
            gained[np.arange(start + self.plug, end) % DAY] += needed / max(
                end - start - self.plug, 1
            )
        by_step = gained.reshape(len(p.kwh_costs), -1)
        kw = by_step.mean(axis=1) * 60 / p.settings.efficiency
        return float(by_step.sum(axis=1) @ p.kwh_costs) + p.rates.demand_cost(kw[None])

    def _powered(self, sketch: Schedule) -> Schedule | None:
        if not (found := powered(self.problem, self.depot, sketch.charges, self.limits.solver)):
            return None
        return Schedule(
            found[0] + sketch.chargers * self.problem.charger_costs[-1], sketch.chargers, found[1]
        )
