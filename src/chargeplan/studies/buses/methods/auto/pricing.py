"""The pricing problem: a block's cheapest schedule, and the chargers and buses that it takes."""

from copy import copy
from dataclasses import dataclass, replace
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.studies.buses.methods.auto import labelling as la
from chargeplan.studies.buses.problem import DAY, EPS, Piece, Problem, Stop, down, up

LEVELS = 100, 1200  # of a battery's charge: the fewest, and the most
LEVEL_TRIPS = 12_000  # a small day gets finer levels
# What the heuristic adds for a split and for a charge, as shares of a bus. No bound has them.
PENALTIES = 2e-3, 2e-5
POWER_CAPS = 1.0, inf, 0.5  # the shares of `max_kw` at which a feasible plan tries to charge a bus


class Prices(NamedTuple):
    minute: Floats  # [resource, minute]
    kwh: Floats  # [depot, step]: of what a battery lacks as it comes in, or as it leaves


class Schedule(NamedTuple):
    block: int
    cost: float
    spans: Ints  # rows of a resource, a first minute and an end, which may lie before it
    lacks: list[
        tuple[int, int, float]
    ]  # a depot, a step, and the kWh that its buses then lack more
    sites: frozenset[int]
    labels: Floats


@dataclass(frozen=True)
class _Block:
    trips: Ints
    arrays: tuple[Floats, Floats, Floats]
    cost: float  # of its trips' energy


class Pricer:
    """All energy is paid at the day's lowest price as it is used, so that a charge pays only its
    premium over that. More charge is then never worse."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.step = problem, problem.settings.step_minutes
        self.base = float(problem.kwh_costs.min())
        self.premium = problem.kwh_costs - self.base
        self.batteries = np.array(problem.batteries)
        self.resources = problem.terminals + la.POOL * len(problem.depots)
        self.blocks = [self._block(trips) for trips in problem.blocks.values()]
        full, fast = self.batteries[0, la.FULL], self.batteries[0, la.FAST]
        unit = full / np.clip(LEVEL_TRIPS / len(problem.trips), *LEVELS)
        self.unit = fast / ceil(fast / unit) if fast > full / LEVELS[1] else unit
        self._drivable: dict[bool, Flags] = {}
        self.sites = np.zeros(problem.terminals, bool)  # where a bus could charge
        self.arrivals = self.sites.copy()  # the same, straight after a trip
        for block in self.blocks:
            places = block.arrays[1][:, :, la.PLACE].astype(int)
            self.sites[places[places >= 0]] = self.arrivals[places[:, 0][places[:, 0] >= 0]] = True

    def capped(self) -> list["Pricer"]:
        """For feasible plans. `max_kw` limits only a step's mean, so a bus may charge faster for some
        minutes, and must charge slower beside others. Each cap suits other days."""
        found: dict[bytes, Pricer] = {}
        for cap in POWER_CAPS:
            pricer = copy(self)
            pricer.problem = replace(self.problem, power_cap=cap)
            pricer.batteries = np.array(pricer.problem.batteries)
            found.setdefault(pricer.batteries.tobytes(), pricer)
        return list(found.values())

    def _block(self, trips: Ints) -> _Block:
        p, after = self.problem, trips[1:]
        km, driving, waiting = (np.r_[0, each] for each in p.link(trips[:-1], after))
        link, wait = p.drain(km, driving), p.drain(0 * km, waiting)
        cost = km * p.km_cost + (link + wait) * self.base
        may_split = not (p.keeps_whole and p.fits(trips))
        rows = np.c_[p.trip_kwh[trips], link, wait, cost, np.full(len(trips), may_split)]
        layovers = np.full((len(trips), 2, 4), -1.0)
        for k, (i, j) in enumerate(zip(trips, after), 1):
            layovers[k, 0] = self._layover(p.destination[i], p.end[i], p.start[j] - driving[k])
            if p.destination[i] != p.origin[j]:
                layovers[k, 1] = self._layover(p.origin[j], p.end[i] + driving[k], p.start[j])
        out, back = (p.depots, p.origin[trips, None]), (p.destination[trips, None], p.depots)
        ends = [p.start[trips, None] - p.minutes[out], *self._deadheads(out)]
        ends += [p.end[trips, None] + p.minutes[back], *self._deadheads(back)]
        arrays = rows, layovers, np.stack(ends, axis=2)
        return _Block(trips, arrays, float(p.trip_kwh[trips].sum()) * self.base)

    def _deadheads(self, pairs: tuple[Ints, Ints]) -> tuple[Floats, Floats]:
        kwh = self.problem.deadhead_kwh[pairs]
        return kwh, self.problem.km[pairs] * self.problem.km_cost + kwh * self.base

    def _layover(self, place: int, start: float, end: float) -> tuple[float, ...]:
        s, first, last = self.problem.settings, up(start), down(end)
        if last - first <= s.plug_minutes or not s.terminal_kw:
            return -1, 0, 0, 0
        steps = np.arange((first + s.plug_minutes) // self.step, (last - 1) // self.step + 1)
        return place, first, last, self.premium.take(steps, mode="wrap").min()

    def drivable(self, at_terminals: bool) -> Flags:
        """The blocks that enough buses and chargers can run."""
        if at_terminals not in self._drivable:
            p, allowed = self.problem, self.sites & at_terminals
            free = Prices(
                np.zeros((self.resources, DAY)),
                np.zeros((len(p.depots), la.DAYS * len(p.kwh_costs))),
            )
            costs = [
                self.bounding(at, free, allowed, np.zeros(p.terminals))[0]
                for at in range(len(p.blocks))
            ]
            self._drivable[at_terminals] = np.isfinite(costs)
        return self._drivable[at_terminals]

    def bounding(
        self, block: int, prices: Prices, allowed: Flags, fees: Floats
    ) -> tuple[float, Schedule | None]:
        """What no schedule can beat, if it also pays a fee for each terminal that it uses."""
        best, found = inf, None
        pending: list[tuple[float, Flags, Floats, float]] = [(-inf, allowed, fees, 0.0)]
        terms = np.array([self.unit, self.problem.settings.plug_minutes, 0, 0, 0, 1], float)
        while pending:
            least, allowed, fees, paid = pending.pop()
            if least >= best:
                continue
            value, labels = self._search(block, prices, allowed, terms)
            sites = self._sites(block, labels) if value < inf else []
            while value + paid < best:  # either the dearest site is shunned, or its fee is paid
                dearest = max(sites, key=lambda site: fees[site], default=None)
                if dearest is None or fees[dearest] <= EPS:
                    best, found = value + paid, labels
                    break
                others = np.arange(len(fees)) != dearest
                pending.append((value + paid, allowed & others, fees, paid))
                paid, fees = paid + fees[dearest], fees * others
        return best, None if found is None else self._schedule(block, found, 0)

    def feasible(
        self, block: int, prices: Prices, allowed: Flags, margin: float
    ) -> Schedule | None:
        """A bus is taken to need `margin` minutes more to fill, for plugging in."""
        penalties = np.multiply(PENALTIES, max(self.problem.bus_cost, 1))
        terms = np.array([self.unit, self.problem.settings.plug_minutes, margin, *penalties, 0])
        value, labels = self._search(block, prices, allowed, terms)
        return self._schedule(block, labels, margin) if value < inf else None

    def _search(
        self, block: int, prices: Prices, allowed: Flags, terms: Floats
    ) -> tuple[float, Floats]:
        chosen = self.blocks[block]
        labels = np.empty((len(chosen.trips), la.BACK_KWH + 1))
        value = la.cheapest(*chosen.arrays, self.batteries, terms, *prices, allowed, labels)
        return value + chosen.cost, labels

    def _sites(self, block: int, labels: Floats) -> list[int]:
        stops = np.flatnonzero(labels[:, la.SIDE] >= 0)
        places = self.blocks[block].arrays[1][stops, labels[stops, la.SIDE].astype(int), la.PLACE]
        return list({int(place) for place in places.tolist()})

    def _schedule(self, block: int, labels: Floats, margin: float) -> Schedule:
        p, (_, layovers, ends) = self.problem, self.blocks[block].arrays
        spans, lacks, sites, rows = [], [], set(), labels.tolist()
        for k, row in enumerate(rows):
            if row[la.SIDE] == la.FRESH:
                leaves = row[la.LEFT], row[la.LEFT_KWH]
            elif row[la.SIDE] >= 0:
                sites.add(place := int(layovers[k, int(row[la.SIDE]), la.PLACE]))
                start = int(row[la.START])
                spans.append((place, start, start + p.settings.plug_minutes + int(row[la.MINUTES])))
            if k + 1 == len(rows) or rows[k + 1][la.SIDE] == la.FRESH:
                depot = int(row[la.DEPOT])
                back = float(ends[k, depot, la.BACK]), row[la.BACK_KWH]
                spans += self._counts(depot, leaves, back, margin)
                for (minute, kwh), sign in ((leaves, -1), (back, 1)):
                    step = down(minute) // self.step % (la.DAYS * DAY // self.step)
                    lacks.append((depot, step, sign * (p.settings.battery_kwh - kwh)))
        cost = self.blocks[block].cost + sum(row[la.PAID] for row in rows)
        return Schedule(block, cost, np.array(spans, np.int64), lacks, frozenset(sites), labels)

    def _counts(
        self, depot: int, leaves: tuple[float, float], back: tuple[float, float], margin: float
    ) -> list[tuple[int, int, int]]:
        """The spans of a bus that leaves and is back at these minutes, with these kWh."""
        fill = self.problem.batteries[self.problem.terminals + depot].minutes_to_full
        first, ready = self.problem.terminals + la.POOL * depot, back[0] + fill(back[1]) + margin
        return [
            (first + la.AWAY, up(leaves[0]), down(back[0])),
            (first + la.NOT_READY, up(leaves[0] + fill(leaves[1])), up(ready)),
        ]

    def pieces(self, schedule: Schedule) -> list[Piece]:
        block, pieces = self.blocks[schedule.block], []
        firsts = np.flatnonzero(schedule.labels[:, la.SIDE] == la.FRESH).tolist()
        for first, end in zip(firsts, [*firsts[1:], len(block.trips)]):
            stops = []
            for k in range(first + 1, end):
                if schedule.labels[k, la.SIDE] >= 0:
                    side, start, minutes = map(
                        int, schedule.labels[k, [la.SIDE, la.START, la.MINUTES]]
                    )
                    place = int(block.arrays[1][k, side, la.PLACE])
                    stops.append(Stop(int(block.trips[k]), place, start, minutes))
            depot, kwh = schedule.labels[first, [la.DEPOT, la.LEFT_KWH]].tolist()
            trips = tuple(block.trips[first:end].tolist())
            pieces.append(Piece(schedule.block, int(depot), trips, tuple(stops), kwh))
        return pieces
