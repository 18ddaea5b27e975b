"""Column generation: the master's schedules come from the labelling, and so does its bound."""

from collections.abc import Callable
from math import inf

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.core.clock import Clock
from chargeplan.core.cores import side_by_side
from chargeplan.solver.outcome import in_time
from chargeplan.studies.buses.methods.auto.master import Box, Duals, Master
from chargeplan.studies.buses.methods.auto.pricing import Schedule

SMALL = 100  # trips, up to which the relaxation is solved to the end
TAIL = 1e-3  # the share of a larger one's value that is left unproven
SMOOTHING = 0.7  # how near the prices stay to those of the best bound
BATCH = 32  # blocks that one core prices at a time
WAYS_A_BLOCK = 8  # that the master keeps, when it has grown to three times as many


class Relaxation:
    """After `solve`: the `bound` that it proved, its `design`, and the `duals` of that bound."""

    def __init__(self, master: Master, gap: float) -> None:
        self.master, self.frame = master, master.frame
        self.is_small = master.problem.trips <= SMALL
        self.within = max(gap / 10, 0 if self.is_small else TAIL)
        self.bound, self.value = -inf, inf
        self.duals: Duals | None = None

    @property
    def design(self) -> Floats:
        return self.master.x[: self.frame.design]

    @property
    def dropped(self) -> bool:
        """Whether it leaves out some of a block, because the design cannot serve it."""
        return bool(self.master.x[self.frame.dropped].sum() > 1e-5)

    def solve_root(self, box: Box, clock: Clock, ceiling: float) -> None:
        """Leaving out a block grows dearer, until none is left out or the bound passes every plan."""
        while True:
            self.solve(box, clock, 200, lambda bound: bound > ceiling)
            cost = self.master.lp.program.cost[self.frame.dropped]
            if not self.dropped or self.bound > ceiling or cost[0] > 1e3 * ceiling:
                return
            self.master.lp.set_costs(self.frame.dropped, 20 * cost)

    def solve(
        self, box: Box, clock: Clock, rounds: int, proved: Callable[[float], bool] = lambda _: False
    ) -> None:
        """Until the value is near the bound, or `proved` finds a bound to be enough."""
        master, keep = self.master, WAYS_A_BLOCK * len(self.master.blocks) + 200
        master.restrict(*box)
        self.bound = -inf
        for left in reversed(range(rounds)):
            solved = master.solve(clock)
            # The prices are much better once they know the rows that the last solution broke.
            if grew := solved and master.separate(finest=1 if self.is_small else 15):
                solved = master.solve(clock)
            if not solved:
                self.bound = self.value = inf
                return
            self.value = solved[0]
            found = self._better_schedules(box, *solved[1:], clock)
            at_stake = abs(self.value - master.problem.least_diesel_cost)
            close = not found or self.value - self.bound <= self.within * at_stake
            if proved(self.bound) or not left or (close and not grew):
                return
            if len(master.columns) > 3 * keep:
                master.shed(keep)
            master.add(found)

    def _better_schedules(
        self, box: Box, duals: Duals, enough: Floats, clock: Clock
    ) -> list[Schedule]:
        """They are sought near the prices of the best bound, and then at the master's own."""
        f, (lower, upper) = self.frame, box
        allowed = np.minimum(upper[f.equipped], upper[f.chargers][: len(f.equipped)]) > 0
        blocks = np.flatnonzero(lower[f.diesel[f.works]] < 1).tolist()
        enough = enough - 1e-7 * abs(self.value) / len(enough)
        smoothed = (
            [duals.towards(self.duals, SMOOTHING)] if self.duals and self.bound > -inf else []
        )
        for trial in (*smoothed, duals):
            schedules = self._price(trial, blocks, allowed, clock)
            if found := [
                schedule
                for schedule in schedules
                if _cost(schedule, duals) < enough[schedule.block]
            ]:
                break
        return found

    def _price(
        self, duals: Duals, blocks: list[int], allowed: Flags, clock: Clock
    ) -> list[Schedule]:
        master, bound, found = self.master, float(duals.value), []
        prices = duals.prices(master.pricers)

        def cheapest(block: int) -> tuple[float, Schedule | None]:
            day, at = master.blocks[block]
            cost, own = master.pricers[day].bounding(at, prices[day], allowed, duals.fees[block])
            return min(cost, duals.otherwise[block]), own and master.lifted(day, own)

        batches = [blocks[at : at + BATCH] for at in range(0, len(blocks), BATCH)]
        for priced in side_by_side(lambda some: [*map(cheapest, in_time(some, clock))], batches):
            bound += sum(cost for cost, _ in priced)
            found += [schedule for _, schedule in priced if schedule]
        if bound > self.bound:
            self.bound, self.duals = bound, duals
        return found


def _cost(schedule: Schedule, duals: Duals) -> float:
    """With what it takes, at these prices."""
    cost = schedule.cost + sum(duals.kwh[pool, step] * kwh for pool, step, kwh in schedule.lacks)
    cost += sum(duals.drawn[place, step] * kwh for place, step, kwh in schedule.draws)
    for resource, start, end in schedule.spans.tolist():
        minutes = np.arange(min(start, end), max(start, end))
        cost += np.sign(end - start) * duals.minute[resource].take(minutes, mode="wrap").sum()
    return float(cost + duals.fees[schedule.block, list(schedule.sites)].sum())
