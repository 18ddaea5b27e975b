"""The linear program that mixes the blocks' schedules, and whose value bounds every plan.

It relaxes a day in three respects. The buses of a pool are only counted. What they lack is one stock
of energy, which may be charged in any step in which buses and chargers are there. And the chargers of
a terminal must suffice only on average over some minutes. All the days share one purchase.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.scheduling.stays import DAY
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Row, row
from chargeplan.studies.buses.methods.auto.frame import Frame
from chargeplan.studies.buses.methods.auto.labelling import COUNTS
from chargeplan.studies.buses.methods.auto.limits import (
    VIOLATED,
    Limit,
    beyond_cells,
    cell,
    most_violated,
)
from chargeplan.studies.buses.methods.auto.pricing import Pricer, Prices, Schedule
from chargeplan.studies.buses.problem import Problem

Box = tuple[Floats, Floats]  # the design's lower and upper bounds
Peak = tuple[int, int, int]  # a day's terminal, a step, and a demand charge


class Duals(NamedTuple):
    """Prices, and what the rest of the program is worth at them."""

    minute: Floats
    kwh: Floats
    drawn: Floats  # [a day's terminal, step]
    fees: Floats  # [block, terminal]
    value: Floats  # beside the blocks' cheapest schedules
    otherwise: Floats  # [block]: the cost of not running it on batteries

    def prices(self, pricers: list[Pricer]) -> list[Prices]:
        by_day = (np.split(each, len(pricers)) for each in self[:3])
        return [pricer.prices(*own) for pricer, *own in zip(pricers, *by_day)]

    def towards(self, other: "Duals", share: float) -> "Duals":
        return Duals(*(a + share * (b - a) for a, b in zip(self, other)))


class Master:
    def __init__(self, problem: Problem, pricers: list[Pricer]) -> None:
        self.problem, self.pricers = problem, pricers
        self.frame, self._terminals = Frame(problem, pricers), problem.estate.terminals
        self.blocks = [
            (day, at) for day, own in enumerate(pricers) for at in range(len(own.blocks))
        ]
        self._firsts = np.cumsum([0, *(len(pricer.blocks) for pricer in pricers)]).tolist()
        self.first = len(self.frame.program.cost)
        self.x = np.zeros(self.first)
        self._kw_per_kwh = 60 / pricers[0].step / problem.settings.efficiency
        self._restart()

    def _restart(self) -> None:
        self.lp = Lp(self.frame.program)
        self.columns: list[Schedule] = []
        self.limits: dict[Limit, int] = {}  # with their rows
        self.links: dict[tuple[int, int], int] = {}  # a block uses only an equipped terminal
        self.peaks: dict[Peak, int] = {}  # a terminal's step stays within its peak

    def lifted(self, day: int, schedule: Schedule) -> Schedule:
        """With the numbers that its block, resources, pools and terminals have among all days'."""
        if not day:
            return schedule
        pools, terminals = day * self.problem.estate.pools, day * self._terminals
        return schedule._replace(
            block=self._firsts[day] + schedule.block,
            spans=schedule.spans + np.array([day * self.pricers[0].resources, 0, 0]),
            lacks=[(pools + pool, step, kwh) for pool, step, kwh in schedule.lacks],
            draws=[(terminals + place, step, kwh) for place, step, kwh in schedule.draws],
        )

    def _cell(self, limit: Limit) -> Limit:
        return cell(limit.resource, limit.start if self.frame.is_count[limit.resource] else -1)

    def box(self, terminals: str) -> Box:
        """The design's bounds for that value of the setting."""
        f = self.frame
        lower, upper = f.program.lower[: f.design].copy(), f.program.upper[: f.design].copy()
        closed = np.flatnonzero(~f.usable | (terminals == "none"))
        for columns in (f.equipped[closed], f.chargers[closed]):
            upper[columns] = lower[columns]
        for pricer in self.pricers if terminals == "all" else ():
            lower[f.equipped[pricer.arrivals]] = 1
        return lower, upper

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Bounds the design."""
        old, design = self.lp.program, self.frame.design
        self.lp.set_bounds(np.r_[lower, old.lower[design:]], np.r_[upper, old.upper[design:]])

    def scale_power(self, factor: float) -> None:
        """With less than `max_kw` its solutions leave room for what it relaxes, but bound nothing."""
        upper = self.lp.program.upper.copy()
        upper[self.frame.drawn] = factor * self.frame.program.upper[self.frame.drawn]
        self.lp.set_bounds(self.lp.program.lower, upper)

    def add(self, schedules: list[Schedule]) -> None:
        entries: list[dict[int, float]] = [
            defaultdict(float, {schedule.block: 1.0}) for schedule in schedules
        ]
        chain, charges = self.frame.chain, range(self.frame.peaks.shape[1])
        rows = [*chain.values(), *self.limits.values()]
        cells = [cell(each.resource, each.start - 1) for each in chain]
        cells += map(self._cell, self.limits)
        shares = beyond_cells([*chain, *self.limits], cells, schedules).tocoo()
        for limit, at, share in zip(shares.row.tolist(), shares.col.tolist(), shares.data.tolist()):
            entries[at][rows[limit]] = share
        for schedule, entry in zip(schedules, entries):
            for pool, step, kwh in schedule.lacks:
                entry[int(self.frame.stocks[pool, step])] -= kwh
            for (place, step, kwh), charge in ((d, c) for d in schedule.draws for c in charges):
                if peak := self.peaks.get((place, step, charge)):
                    entry[peak] += kwh
            links = (self.links.get((schedule.block, site)) for site in schedule.sites)
            entry |= {link: 1.0 for link in links if link is not None}
        weights = [{at: w for at, w in entry.items() if abs(w) > 1e-9} for entry in entries]
        self.lp.add_columns([schedule.cost for schedule in schedules], weights)
        self.columns += schedules

    def solve(self, clock: Clock) -> tuple[float, Duals, Floats] | None:
        """The value, the duals, and what each block's schedule must cost to be no gain. There is
        nothing if the design's bounds contradict each other."""
        if (value := self.lp.solve(clock)) == np.inf:
            return None
        f, duals, self.x, blocks = self.frame, self.lp.duals, self.lp.x, len(self.blocks)
        minute, fees = np.zeros((len(f.capacity), DAY)), np.zeros((blocks, self._terminals))
        drawn = np.zeros((len(self.pricers) * self._terminals, f.drawn.shape[1]))
        for (resource, start, end, _, _), at in self.limits.items():
            minute[resource, start:end] += max(-duals[at], 0) / (end - start)
        for pair, at in self.links.items():
            fees[pair] = max(-duals[at], 0)
        for (place, step, _), at in self.peaks.items():
            drawn[place, step] += max(-duals[at], 0)
        # Only a block that is free to stay on diesel may gain by that, and one that must has no schedule.
        old, reduced, diesel = self.lp.program, self.lp.reduced_costs, f.diesel[f.works]
        shared = reduced[diesel].clip(0) / np.bincount(f.works)[f.works]
        free = old.upper[diesel] > old.lower[diesel]
        otherwise = duals[:blocks] + np.where(free, shared, reduced[f.dropped])
        rest = np.array(value - duals[:blocks][old.lower[diesel] < 1].sum())
        found = Duals(minute, duals[f.stocks].clip(0), drawn, fees, rest, otherwise)
        return value, found, duals[:blocks]

    def _usage(self) -> tuple[Floats, Floats, Floats]:
        """Of each resource in each minute, of each terminal by each block, and of its kWh."""
        changes = np.zeros((len(self.frame.capacity), DAY))
        visits = np.zeros((len(self.blocks), self._terminals))
        drawn = np.zeros((len(self.pricers) * self._terminals, self.frame.drawn.shape[1]))
        x = self.x[self.first :]
        for at in np.flatnonzero(x > 1e-9).tolist():
            schedule = self.columns[at]
            visits[schedule.block, list(schedule.sites)] += x[at]
            for place, step, kwh in schedule.draws:
                drawn[place, step] += x[at] * kwh
            for resource, start, end in schedule.spans.tolist():
                changes[resource, 0] += x[at] * (end // DAY - start // DAY)
                changes[resource, start % DAY] += x[at]
                changes[resource, end % DAY] -= x[at]
        return changes.cumsum(axis=1), visits, drawn

    def separate(self, finest: int) -> int:
        """Adds the rows that the last solution breaks, and says how many. Chargers and ready buses
        are averaged over `finest` minutes at least."""
        f, (usage, visits, drawn) = self.frame, self._usage()
        excess, aways = usage - self.x[f.capacity, None], np.flatnonzero(f.is_count)[::COUNTS]
        found: list[Limit] = []
        for resource in np.flatnonzero(excess.max(axis=1) > VIOLATED).tolist():
            is_exact = resource in aways or not (resource + 1) % self.pricers[0].resources
            for width in [1] if is_exact else [w for w in (15, 5, 1) if w >= finest]:
                worst = most_violated(excess[resource].reshape(-1, width).mean(axis=1), 60 // width)
                found += [Limit(resource, at * width, (at + 1) * width) for at in worst]
                if worst:
                    break
        for pool, away in enumerate(aways.tolist()):
            found += self._at_home(pool, away, excess[away])
        pairs = np.argwhere(visits > self.x[f.equipped] + VIOLATED).tolist()
        return self._add_rows(found, [(block, site) for block, site in pairs], self._passed(drawn))

    def _at_home(self, pool: int, away: int, excess: Floats) -> list[Limit]:
        """Only the buses that are at the depot can gain energy, or lack any."""
        e, pricer, found = self.problem.estate, self.pricers[0], []
        depot, model = divmod(pool % e.pools, len(e.models))
        battery, step = pricer.day.fleet[model].batteries[e.depots[depot]], pricer.step
        for columns, weight, width in (
            (self.frame.gained[pool], 1 / (battery.fast * step), step),
            (self.frame.lacking[pool], 1 / battery.full, 1),
        ):
            over = excess.reshape(-1, step)[:, -width:].mean(axis=1) + weight * self.x[columns]
            for at in most_violated(over, max(60 // step, 1)):
                end = (at + 1) * step
                found.append(Limit(away, end - width, end, columns[at], weight))
        return found

    def _passed(self, drawn: Floats) -> list[Peak]:
        found, group = [], max(60 // self.pricers[0].step, 1)
        for place in np.flatnonzero(drawn.any(axis=1)).tolist():
            day, terminal = divmod(place, self._terminals)
            for charge, period in enumerate(self.pricers[day].day.rates.periods):
                over = drawn[place] * self._kw_per_kwh - self.x[self.frame.peaks[terminal, charge]]
                share = period * over / self.problem.estate.power_kw[terminal]
                found += [(place, step, charge) for step in most_violated(share, group)]
        return found

    def _add_rows(
        self, limits: list[Limit], pairs: list[tuple[int, int]], peaks: list[Peak]
    ) -> int:
        limits = [limit for limit in dict.fromkeys(limits) if limit not in self.limits]
        pairs = [pair for pair in pairs if pair not in self.links]
        peaks = [peak for peak in peaks if peak not in self.peaks]
        f, rows = self.frame, list[Row]()
        cells, count = list(map(self._cell, limits)), len(self.lp.program.rows)
        shares = beyond_cells(limits, cells, self.columns)
        for at, limit in enumerate(limits):
            entries = slice(shares.indptr[at], shares.indptr[at + 1])
            mean = f.means.get(cells[at], 0)
            room = [f.capacity[limit.resource], limit.column, mean], [-1, limit.weight, mean > 0]
            self.limits[limit] = count + len(rows)
            rows.append(
                row("<", 0, (self.first + shares.indices[entries], shares.data[entries]), room)
            )
        users = defaultdict(list)
        kwh: dict[tuple[int, int], dict[int, float]] = {
            peak[:2]: defaultdict(float) for peak in peaks
        }
        for at, schedule in enumerate(self.columns if pairs or peaks else (), self.first):
            for site in schedule.sites:
                users[schedule.block, site].append(at)
            for place, step, gained in schedule.draws if peaks else ():
                if (place, step) in kwh:
                    kwh[place, step][at] += gained
        for pair in pairs:
            self.links[pair] = count + len(rows)
            rows.append(row("<", 0, (users[pair], 1), ([f.equipped[pair[1]]], -1)))
        for place, step, charge in peaks:
            self.peaks[place, step, charge], own = count + len(rows), kwh[place, step]
            peak = [f.peaks[place % self._terminals, charge]], -1 / self._kw_per_kwh
            rows.append(row("<", 0, (list(own), list(own.values())), peak))
        self.lp.add_rows(rows)
        return len(rows)

    def shed(self, keep: int) -> None:
        """Starts afresh from the last solution's best columns, and the rows that it nearly fills."""
        old, duals = self.lp.program, self.lp.duals
        reduced = self.lp.reduced_costs[self.first :] - (self.x[self.first :] > 1e-9)
        kept = [self.columns[at] for at in np.sort(reduced.argsort(kind="stable")[:keep])]
        limits = [
            limit
            for limit, at in self.limits.items()
            if abs(duals[at]) > 1e-9 or self.frame.is_count[limit.resource]
        ]
        pairs, peaks = (
            list(self.links),
            [key for key, at in self.peaks.items() if duals[at] < -1e-9],
        )
        self._restart()
        self.lp.set_costs(np.arange(self.first), old.cost[: self.first])
        self.lp.set_bounds(old.lower[: self.first], old.upper[: self.first])
        self._add_rows(limits, pairs, peaks)
        self.add(kept)
