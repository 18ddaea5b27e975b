"""Good roll-outs, by simulated annealing over the sites' periods."""

from functools import partial

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.core.cores import side_by_side
from chargeplan.siting.anneal import Layout, arrange, score, work_of
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import Goal
from chargeplan.siting.rollout.periods import Periods, within_limits
from chargeplan.solver.settings import Limits

SAMPLE = 3000  # trips of each vehicle, on which a walk scores its plans
STEPS_PER_STATION = 1500  # of the annealing
MAX_WORK = 4e10  # elementary steps of the walks from one start
WALKS = 2  # from one start


class Walker:
    def __init__(self, fleet: Fleet, goal: Goal, periods: Periods, limits: Limits) -> None:
        self.fleet, self.goal, self.periods, self.clock = fleet, goal, periods, limits.clock
        self.random = np.random.default_rng(limits.seed)
        affordable = np.sort(goal.cost).cumsum().searchsorted(periods.budget[-1], "right")
        self.stations = max(min(periods.stations[-1], affordable), 1)

    def rounded(self, y: Floats) -> Ints:
        """The sites with the largest y[period, site], within the limits."""
        opened = np.full(y.shape[1], self.periods.never)
        for period, shares in enumerate(y):
            for site in np.argsort(-shares, kind="stable")[: (shares > 1e-3).sum()]:
                if opened[site] > period:
                    opened[site] = period
                    if not within_limits(self.goal, self.periods, opened):
                        opened[site] = self.periods.never
        return opened

    def walks(self, start: Ints, appeal: Floats, effort: float, warmth: float = 1) -> list[Ints]:
        """Sites with `appeal` are tried more often. With a full `warmth` they forget their start."""
        walk = partial(self.walk, start, appeal, effort / WALKS, warmth)
        return side_by_side(walk, self.random.spawn(WALKS))

    def walk(
        self, start: Ints, appeal: Floats, effort: float, warmth: float, random: np.random.Generator
    ) -> Ints:
        size = int(SAMPLE / warmth**0.5)  # a cool walk tells plans apart that differ little
        flow = np.concatenate(
            [_sample(self.goal.missed[span], size, random) for _, span in self.fleet]
        )
        sample, flow = self.fleet.only(flow > 0), flow[flow > 0]
        goal = self.goal._replace(missed=flow, per_km=0 * flow)
        sites, favoured = len(start), np.flatnonzero(appeal > 1e-3)
        pool = np.r_[np.arange(sites), np.repeat(favoured, 3 * sites // max(len(favoured), 1))]
        heat = 0.1 * warmth * flow.sum() * self.periods.scale.sum() / self.stations
        most = MAX_WORK / (work_of(sample, self.stations) * self.periods.never)
        steps = int(effort * min(self.stations * min(STEPS_PER_STATION, 40 * sites), most)) + 20
        seconds = self.clock.share(0.5).left
        return _anneal(
            arrange(sample), goal, self.periods, start, pool, steps, heat, random, seconds
        )


def _sample(flow: Floats, size: int, random: np.random.Generator) -> Floats:
    """The large flows as they are, and some of the small ones, which stand for the rest."""
    if len(flow) <= size:
        return flow
    ranked = np.sort(flow)[::-1]
    least = (ranked[::-1].cumsum()[::-1][:size] / np.arange(size, 0, -1)).min()
    marks = np.floor(np.r_[0, np.minimum(flow / least, 1).cumsum()] + random.random())
    return np.where(np.diff(marks) > 0, np.maximum(flow, least), 0)


@jit
def _anneal(
    layout: Layout,
    goal: Goal,
    periods: Periods,
    start: Ints,
    pool: Ints,
    steps: int,
    heat: float,
    random: np.random.Generator,
    seconds: float,
) -> Ints:
    """The best plan met on a walk from `start`, which is within the limits."""
    never, deadline = len(periods.scale), now() + seconds
    current, best, missed = start, start, np.zeros(never)
    energy, least = np.inf, np.inf
    for step in range(steps):
        if step % 16 == 1 and now() > deadline:
            break
        trial, first, last = start, 0, never
        if step:
            trial, first, last = _neighbour(layout, current, never, pool, random)
        if first == last or not _affordable(goal, periods, trial):
            continue
        changed, total = missed.copy(), 0.0
        for period in range(never):
            if first <= period < last:
                changed[period] = score(layout, goal, np.flatnonzero(trial <= period))[0]
            total += periods.scale[period] * changed[period]
        if total < least:
            best, least = trial, total
        if total < energy - heat * 0.02 ** (step / steps) * np.log(random.random()):
            current, missed, energy = trial, changed, total
    return best


@jit
def _neighbour(
    layout: Layout, current: Ints, never: int, pool: Ints, random: np.random.Generator
) -> tuple[Ints, int, int]:
    """Two sites trade their periods, or one gets another. Also the periods that this changes."""
    trial, built, kind = current.copy(), np.flatnonzero(current < never), random.random()
    other = pool[int(random.random() * len(pool))]
    site = built[int(random.random() * len(built))] if len(built) else other
    if kind < 0.2 or not len(built):
        site = other if kind < 0.15 else site
        trial[site] = int(random.random() * (never + 1))
    else:
        if kind < 0.7:
            other = layout.near[site, int(random.random() ** 2 * layout.near.shape[1])]
        elif kind < 0.8 and never > 1:
            other = built[int(random.random() * len(built))]
        trial[site], trial[other] = current[other], current[site]
    return trial, min(trial[site], current[site]), max(trial[site], current[site])


@jit
def _affordable(goal: Goal, periods: Periods, opened: Ints) -> bool:
    for period in range(len(periods.scale)):
        count, cost = 0, 0.0
        for site in range(len(opened)):
            if opened[site] <= period:
                count, cost = count + 1, cost + goal.cost[site]
        if count > periods.stations[period] or cost > periods.budget[period] * (1 + 1e-9):
            return False
    return True
