"""A depot's chargers and charges, by the shared scheduler."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.equipment.connection import Level
from chargeplan.scheduling.booking import Booking, Charges, most_at_once
from chargeplan.scheduling.power import Power, cheapest_power
from chargeplan.scheduling.stays import DAY
from chargeplan.scheduling.turns import best_turns, cheaper
from chargeplan.scheduling.yard import Yard
from chargeplan.solver.settings import Limits
from chargeplan.studies.buses.methods.auto.joining import Outing
from chargeplan.studies.buses.methods.auto.stays import Buses, Levels
from chargeplan.studies.buses.problem.day import Day
from chargeplan.studies.buses.problem.estate import Purchase, Site
from chargeplan.studies.buses.problem.solution import Charge

SHARES = 0.0, 1.0, 0.5  # of the charge that a bus could take by day, beyond what it needs
FEW_STAYS = 12  # with which every roster gets the whole search


class Schedule(NamedTuple):
    cost: float  # of the chargers, the energy and the demand charges
    chargers: int
    charges: list[Charge]
    kw: Floats


Costing = Callable[[int, Ints, Levels], Schedule | None]  # of the chargers, the spans and the kWh


class Depot:
    """For one day. What the `floor` has of chargers, peaks and connection is paid for anyway."""

    def __init__(
        self, day: Day, depot: int, days: dict[int, list[Outing]], floor: Purchase, limits: Limits
    ) -> None:
        self.limits, self.buses, s, place = (
            limits,
            Buses(day, days),
            day.settings,
            day.estate.depots[depot],
        )
        self._site = site = day.estate.sites[place]
        self._charger_cost, self.most = site.charger.yearly, site.most
        meter, levels = (
            replace(day.rates, paid_kw=floor.peaks[place]),
            _beyond(site, floor.kw[place]),
        )
        base = np.zeros(len(day.kwh_costs))
        self.yard = Yard(s.step_minutes, meter, day.count, s.efficiency, base, levels)
        sharing = ceil(len(days) / (s.buses_per_charger or len(days)))
        self.least = max(sharing, int(floor.chargers[place]))
        self.is_small = len(self.buses.windows) <= FEW_STAYS
        # Whether the times of the charges matter, and not only that they fit.
        self.is_timed = bool(meter.kw_cost.any() or np.ptp(meter.price) or s.connection)

    def costed(self, chargers: int, charges: list[Charge]) -> Schedule:
        kw = np.zeros(self.yard.steps)
        for minute, kwh in (pair for charge in charges for pair in charge.by_step.items()):
            kw[minute % DAY // self.yard.step] += kwh * self.yard.kw_per_kwh
        return Schedule(self.yard.cost(kw) + chargers * self._charger_cost, chargers, charges, kw)

    def sketch(self) -> Schedule:
        """The cheapest by an estimate that ignores `max_kw`."""
        found = cheaper(*(self._turns(levels, self._estimate) for levels in self._by_rule()))
        assert found
        return found

    def schedule(self, sketch: Schedule) -> Schedule | None:
        """With the power of each step. A tight `max_kw` takes more chargers, at less power each."""
        found = self._powered(sketch.chargers, *self.buses.booked(sketch.charges))
        return self.improved(found) if not found or (self.is_small and self.is_timed) else found

    def on_spans(self, spans: Ints) -> Schedule | None:
        """With the bookings of another plan, as far as they lie within this one's stays."""
        windows = self.buses.windows
        spans = spans.clip(windows[:, :1], windows[:, 1:])
        fitting = most_at_once(spans, DAY) <= self.least
        found = (self._powered(self.least, spans, like) for like in self._by_rule() if fitting)
        return next(filter(None, found), None) or self.schedule(self.sketch())

    def improved(self, best: Schedule | None) -> Schedule | None:
        b, rules = self.buses, self._by_rule()
        for like in rules if self.is_small and b.tapers else rules[:1]:
            best = self._following(like, best)
        for like in rules if self.is_small or not best else ():
            if self._powered(self.least, b.windows, like):
                best = cheaper(best, self._turns(like, self._powered))
        return best

    def _following(self, like: Levels, best: Schedule | None) -> Schedule | None:
        """A relaxation shares out the kWh and the chargers, and the bookings follow its load."""
        if not (found := self._power(self.buses.windows, like, self.yard.max_kw < inf)):
            return best
        b, relaxed, charger = self.buses, found[1], (60 * self.buses.fast, self._charger_cost)
        count = relaxed.share(*charger, self.least, self.most)
        for chargers in _about(count, self.least, self.most) if count < inf else ():
            if best and self.limits.clock.expired:
                break
            relaxed.share(*charger, chargers, chargers)
            if (charging := relaxed.cheapest()) and not (best and relaxed.value > best.cost - 1e-3):
                wanted = self.yard.load(charging) / self.yard.kw_per_kwh
                best = cheaper(
                    best, self._turns(b.levels_of(charging), self._powered, chargers, wanted)
                )
        return best

    def safest(self, schedule: Schedule) -> Schedule:
        """At no more cost, the chargers' idle time gives the buses the most charge in hand."""
        b, (spans, like) = self.buses, self.buses.booked(schedule.charges)
        booking = Booking(self.yard, Charges(b.windows, b.lengths(like), like.kwh, b.plug))
        spans = booking.topped_up(spans, schedule.chargers)
        found = self._powered(schedule.chargers, spans, like, safest=True)
        return found if found and found.cost <= schedule.cost * (1 + 1e-8) else schedule

    def _by_rule(self) -> list[Levels]:
        found = {levels.after.tobytes(): levels for levels in map(self.buses.levels, SHARES)}
        return list(found.values())[: 1 if self.limits.clock.expired else None]

    def _turns(
        self, levels: Levels, costing: Costing, least: int = 0, wanted: Floats | None = None
    ) -> Schedule | None:
        b, used = self.buses, (levels.kwh > 1e-6) | self.buses.is_night
        charges = Charges(
            b.windows[used], b.lengths(levels)[used], levels.kwh[used], b.plug, wanted
        )

        def plan(counts: list[int], layouts: list[Ints]) -> Schedule | None:
            spans = b.windows[:, [0, 0]]
            spans[used] = layouts[0]
            return costing(counts[0], spans, levels)

        bookings, more = [Booking(self.yard, charges)], self.is_timed and wanted is None
        return best_turns(bookings, plan, self.limits.clock, max(least, self.least), more)

    def _estimate(self, chargers: int, spans: Ints, levels: Levels) -> Schedule:
        """If each charge ran at one power."""
        yard, b, steady = self.yard, self.buses, np.zeros(DAY)
        for kwh, (start, end) in zip(levels.kwh.tolist(), spans.tolist()):
            steady[np.arange(start + b.plug, end) % DAY] += kwh / max(end - start - b.plug, 1)
        by_step = steady.reshape(yard.steps, -1).sum(axis=1)
        kw, level = (
            by_step * yard.kw_per_kwh,
            self._site.connection(by_step.max() * yard.kw_per_kwh),
        )
        cost = (
            by_step @ yard.kwh_costs + yard.meter.demand_cost(kw[None]) + level[0].yearly(level[1])
        )
        cost += chargers * self._charger_cost
        cost *= 1 + max(chargers - self.most, 0)
        return Schedule(cost, chargers, b.sketched(spans, levels), kw)

    def _power(self, spans: Ints, like: Levels, even: bool) -> tuple[float, Power] | None:
        return cheapest_power(self.yard, self.buses.stays(spans, like, even))

    def _powered(
        self, chargers: int, spans: Ints, like: Levels, safest: bool = False
    ) -> Schedule | None:
        b, is_tight = self.buses, self.yard.max_kw < inf or self.is_timed
        ways = ((False, True) if is_tight and b.tapers else (False,)) * (chargers <= self.most)
        found = filter(None, (self._power(spans, like, even) for even in ways))
        if not (best := min(found, key=lambda each: each[0], default=None)):
            return None
        charging = best[1].safest() if safest else best[1].cheapest()
        return self.costed(chargers, b.charges(spans, charging)) if charging else None


def _beyond(site: Site, paid_kw: float) -> list[Level]:
    """The levels of a connection that has so many kW already."""
    if len(site.levels) == 1 or paid_kw <= site.levels[0].max_kw:
        return site.levels
    own, kept = site.connection(paid_kw)[0], site.levels[0]
    return [
        level._replace(
            once=kept.once if level is own else level.once,
            per_kw=replace(level.per_kw, existing_kw=paid_kw),
        )
        for level in site.levels
        if level is own or level.max_kw > own.max_kw
    ]


def _about(count: float, least: int, most: float) -> list[int]:
    """The whole numbers of chargers to try for a relaxation's, the likeliest first."""
    near = count, count + 1, 1.08 * count, count - 1, 1.15 * count
    return list(dict.fromkeys(int(min(max(ceil(each - 1e-6), least), most)) for each in near))
