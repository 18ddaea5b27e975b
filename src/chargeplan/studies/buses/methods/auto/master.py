"""The linear program that mixes the blocks' schedules, and whose value bounds every plan.

It relaxes the day in three respects. A depot's buses are a pool, which is only counted. What they
lack is one stock of energy, which may be charged in any step in which buses and chargers are there.
And the chargers of a terminal must suffice only on average over some minutes.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program, Row, row
from chargeplan.studies.buses.methods.auto.labelling import DAYS, POOL
from chargeplan.studies.buses.methods.auto.limits import (
    CELL,
    VIOLATED,
    Limit,
    beyond_cells,
    cell,
    most_violated,
)
from chargeplan.studies.buses.methods.auto.pricing import Pricer, Prices, Schedule
from chargeplan.studies.buses.problem import DAY


class Duals(NamedTuple):
    """Prices, and what the rest of the program is worth at them."""

    minute: Floats
    kwh: Floats
    fees: Floats  # [block, terminal]
    value: Floats  # beside the blocks' cheapest schedules
    otherwise: Floats  # [block]: the cost of not running it on batteries

    @property
    def prices(self) -> Prices:
        return Prices(self.minute, self.kwh)

    def towards(self, other: "Duals", share: float) -> "Duals":
        return Duals(*(a + share * (b - a) for a, b in zip(self, other)))


class Master:
    """Its first columns are the `design`: the buses of each depot, the chargers of each place,
    whether each terminal is equipped, and whether each block stays on diesel."""

    def __init__(self, pricer: Pricer, solver: str) -> None:
        self.pricer, self.problem, self.solver = pricer, pricer.problem, solver
        self.columns: list[Schedule] = []
        self.limits: dict[Limit, int] = {}  # with their rows
        self.links: dict[tuple[int, int], int] = {}  # a block uses only an equipped terminal
        self.lp = Lp(self._program(), solver)
        self.first = len(self.lp.program.cost)
        self.x = np.zeros(self.first)
        self.capacity = np.r_[self.chargers[: self.problem.terminals], self.buses.repeat(POOL)]

    def _program(self) -> Program:
        p = self.problem
        program = Program(constant=len(self.problem.depots) * self.problem.rates.fixed)
        on_diesel = len(p.blocks) - p.electric_blocks
        self.buses = program.add_columns(np.full(len(p.depots), p.bus_cost))
        self.chargers = program.add_columns(p.charger_costs)
        self.equipped = program.add_columns(np.full(p.terminals, p.site_cost), upper=1)
        diesel = [p.diesel_cost(trips) for trips in p.blocks.values()]
        self.diesel = program.add_columns(diesel, upper=on_diesel > 0)
        self.design = len(program.cost)
        dear = 5 * (p.bus_cost + p.site_cost + p.charger_costs.max() + max(diesel) + 1)
        self.dropped = program.add_columns(np.full(len(diesel), dear))  # keeps it feasible
        for columns in zip(self.diesel, self.dropped):
            program.add_row("=", 1, (columns, 1))
        program.add_row("=", on_diesel, (self.diesel, 1))
        for chargers, equipped in zip(self.chargers, self.equipped):
            program.add_row(">", 0, ([chargers, equipped], [1, -1]))
        self.gained, self.lacking, self.stocks = map(
            np.array, zip(*(self._depot(program, depot) for depot in range(len(p.depots))))
        )
        self._means: dict[Limit, int] = {}  # a column for the buses counted in each cell
        self._chain: dict[Limit, int] = {}  # and the row of its change from the cell before
        for resource in range(p.terminals, self.pricer.resources):
            means = program.add_columns(np.zeros(DAY // CELL), lower=-np.inf)
            for at, column in enumerate(means.tolist()):
                quarter = cell(resource, at * CELL)
                self._means[quarter] = column
                self._chain[quarter] = program.add_row(
                    "=", 0, ([column, means[at - 1]], [-1, at > 0])
                )
        return program

    def _cell(self, limit: Limit) -> Limit:
        return cell(limit.resource, limit.start if limit.resource >= self.problem.terminals else -1)

    def _depot(self, program: Program, depot: int) -> tuple[Ints, Ints, list[int]]:
        """By step: the kWh that its buses gain, those that they then lack, and the row of the balance."""
        p, step = self.problem, self.pricer.step
        place, kwh_per_kw = p.depots[depot], p.settings.efficiency * step / 60
        gained = program.add_columns(self.pricer.premium, upper=p.max_kw[depot] * kwh_per_kw)
        lacking = program.add_columns(np.zeros(len(gained)))
        if sharing := p.settings.buses_per_charger:
            program.add_row("<", 0, ([self.buses[depot], self.chargers[place]], [1, -sharing]))
        for column in gained:
            program.add_row(
                "<", 0, ([column, self.chargers[place]], [1, -p.batteries[place].fast * step])
            )
        for peak, period in zip(program.add_columns(p.rates.kw_cost), p.rates.periods):
            for column in gained[period]:
                program.add_row("<", 0, ([column, peak], [1, -kwh_per_kw]))
        return gained, lacking, self._stocks(program, gained, lacking)

    def _stocks(self, program: Program, gained: Ints, lacking: Ints) -> list[int]:
        """A bus begins its day full, so it can leave lacking only what an earlier one of that day has
        brought. That is `carried`, until it is `left` to the stock that the chargers work off."""
        steps = len(gained)
        carried, left = program.add_columns(np.zeros((2, DAYS * steps)))
        program.upper[carried[-steps - 1]] = 0  # with which the day before begins
        stock, change = program.add_columns(np.zeros(steps)), [1, -1] if steps > 1 else [0, 0]
        for at in range(steps):
            program.add_row(
                ">", 0, (gained[at], 1), (stock[[at, at - 1]], change), (left[at::steps], -1)
            )
            program.add_row(">", 0, (lacking[at], 1), (stock[at], -1), (carried[at::steps], -1))
        return [
            program.add_row(">", 0, (left[at], 1), (carried[[at, at - 1]], [1, -1]))
            for at in range(DAYS * steps)
        ]

    def box(self, terminals: str) -> tuple[Floats, Floats]:
        """The design's bounds for that value of the setting."""
        lower, upper = np.zeros(self.design), self.lp.program.upper[: self.design].copy()
        closed = np.flatnonzero(~self.pricer.sites | (terminals == "none"))
        upper[self.equipped[closed]] = upper[self.chargers[closed]] = 0
        lower[self.equipped] = self.pricer.arrivals * (terminals == "all")
        return lower, upper

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Bounds the design."""
        old = self.lp.program
        self.lp.set_bounds(
            np.r_[lower, old.lower[self.design :]], np.r_[upper, old.upper[self.design :]]
        )

    def scale_power(self, factor: float) -> None:
        """With less than `max_kw` its solutions leave room for what it relaxes, but bound nothing."""
        upper = self.lp.program.upper.copy()
        upper[self.gained] *= factor
        self.lp.set_bounds(self.lp.program.lower, upper)

    def add(self, schedules: list[Schedule]) -> None:
        entries: list[dict[int, float]] = [
            defaultdict(float, {schedule.block: 1.0}) for schedule in schedules
        ]
        rows = [*self._chain.values(), *self.limits.values()]
        cells = [cell(each.resource, each.start - 1) for each in self._chain]
        cells += map(self._cell, self.limits)
        shares = beyond_cells([*self._chain, *self.limits], cells, schedules).tocoo()
        for limit, at, share in zip(shares.row.tolist(), shares.col.tolist(), shares.data.tolist()):
            entries[at][rows[limit]] = share
        for schedule, entry in zip(schedules, entries):
            for depot, step, kwh in schedule.lacks:
                entry[int(self.stocks[depot, step])] -= kwh
            links = (self.links.get((schedule.block, site)) for site in schedule.sites)
            entry |= {link: 1.0 for link in links if link is not None}
        weights = [{at: w for at, w in entry.items() if abs(w) > 1e-9} for entry in entries]
        self.lp.add_columns([schedule.cost for schedule in schedules], weights)
        self.columns += schedules

    def solve(self, clock: Clock) -> tuple[float, Duals, Floats] | None:
        """The value, the duals, and what each block's schedule must cost to be no gain. There is
        nothing if the design's bounds contradict each other."""
        value, p = self.lp.solve(clock), self.problem
        if value == np.inf:
            return None
        duals, self.x, blocks = self.lp.duals, self.lp.x, len(p.blocks)
        minute, fees = np.zeros((self.pricer.resources, DAY)), np.zeros((blocks, p.terminals))
        for (resource, start, end, _, _), at in self.limits.items():
            minute[resource, start:end] += max(-duals[at], 0) / (end - start)
        for pair, at in self.links.items():
            fees[pair] = max(-duals[at], 0)
        # Only a block that is free to stay on diesel may gain by that, and one that must has no schedule.
        old, reduced = self.lp.program, self.lp.reduced_costs[self.diesel]
        free = old.upper[self.diesel] > old.lower[self.diesel]
        otherwise = duals[:blocks] + np.where(
            free, reduced.clip(0), self.lp.reduced_costs[self.dropped]
        )
        rest = value - duals[:blocks][old.lower[self.diesel] < 1].sum()
        kwh = duals[self.stocks].clip(0)
        return value, Duals(minute, kwh, fees, np.array(rest), otherwise), duals[:blocks]

    def usage(self) -> tuple[Floats, Floats]:
        """Of each resource in each minute, and of each terminal by each block."""
        changes = np.zeros((self.pricer.resources, DAY))
        visits = np.zeros((len(self.problem.blocks), self.problem.terminals))
        x = self.x[self.first :]
        for at in np.flatnonzero(x > 1e-9).tolist():
            schedule = self.columns[at]
            visits[schedule.block, list(schedule.sites)] += x[at]
            for resource, start, end in schedule.spans.tolist():
                changes[resource, 0] += x[at] * (end // DAY - start // DAY)
                changes[resource, start % DAY] += x[at]
                changes[resource, end % DAY] -= x[at]
        return changes.cumsum(axis=1), visits

    def separate(self, finest: int) -> int:
        """Adds the rows that the last solution breaks, and says how many. Chargers and ready buses
        are averaged over `finest` minutes at least."""
        usage, visits = self.usage()
        excess, p, step = usage - self.x[self.capacity, None], self.problem, self.pricer.step
        found: list[Limit] = []
        for resource in np.flatnonzero(excess.max(axis=1) > VIOLATED).tolist():
            is_away = resource >= p.terminals and (resource - p.terminals) % POOL == 0
            for width in [1] if is_away else [w for w in (15, 5, 1) if w >= finest]:
                worst = most_violated(excess[resource].reshape(-1, width).mean(axis=1), 60 // width)
                found += [Limit(resource, at * width, (at + 1) * width) for at in worst]
                if worst:
                    break
        for depot, (gained, lacking) in enumerate(zip(self.gained, self.lacking)):
            away, battery = p.terminals + POOL * depot, p.batteries[p.depots[depot]]
            for columns, weight, width in (
                (gained, 1 / (battery.fast * step), step),
                (lacking, 1 / battery.full, 1),
            ):
                over = (
                    excess[away].reshape(-1, step)[:, -width:].mean(axis=1)
                    + weight * self.x[columns]
                )
                for at in most_violated(over, max(60 // step, 1)):
                    found.append(
                        Limit(away, (at + 1) * step - width, (at + 1) * step, columns[at], weight)
                    )
        pairs = np.argwhere(visits > self.x[self.equipped] + VIOLATED).tolist()
        return self._add_rows(found, [(block, site) for block, site in pairs])

    def _add_rows(self, limits: list[Limit], pairs: list[tuple[int, int]]) -> int:
        limits = [limit for limit in dict.fromkeys(limits) if limit not in self.limits]
        pairs = [pair for pair in pairs if pair not in self.links]
        rows: list[Row] = []
        cells, count = list(map(self._cell, limits)), len(self.lp.program.rows)
        shares = beyond_cells(limits, cells, self.columns)
        for at, limit in enumerate(limits):
            entries = slice(shares.indptr[at], shares.indptr[at + 1])
            mean = self._means.get(cells[at], 0)
            room = [self.capacity[limit.resource], limit.column, mean], [-1, limit.weight, mean > 0]
            self.limits[limit] = count + len(rows)
            rows.append(
                row("<", 0, (self.first + shares.indices[entries], shares.data[entries]), room)
            )
        users = defaultdict(list)
        for at, schedule in enumerate(self.columns if pairs else (), self.first):
            for site in schedule.sites:
                users[schedule.block, site].append(at)
        for pair in pairs:
            self.links[pair] = count + len(rows)
            rows.append(row("<", 0, (users[pair], 1), ([self.equipped[pair[1]]], -1)))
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
            if abs(duals[at]) > 1e-9 or limit.resource >= self.problem.terminals
        ]
        pairs = list(self.links)
        program = self._program()
        program.cost[:] = old.cost[: self.first]
        program.lower[:], program.upper[:] = old.lower[: self.first], old.upper[: self.first]
        self.lp, self.columns, self.limits, self.links = Lp(program, self.solver), [], {}, {}
        self._add_rows(limits, pairs)
        self.add(kept)
