"""A long log, by Lagrangian decomposition. The vehicles choose at some prices, their load's valleys
are filled, and that gives better prices."""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.equipment.connection import Level
from chargeplan.scheduling.stays import Charging, fastest
from chargeplan.scheduling.tidying import tidied
from chargeplan.scheduling.turns import cheaper
from chargeplan.scheduling.valleys import Valleys
from chargeplan.solver.bounds import checked, within
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.progress import Progress
from chargeplan.solver.settings import Limits
from chargeplan.studies.depot.diagnosis import MORE_MAY_FIT, no_room
from chargeplan.studies.depot.methods.auto.prices import Bounds, Priced
from chargeplan.studies.depot.methods.auto.sharing import shared
from chargeplan.studies.depot.problem import DIESEL, NO_PLUG, Depot, Design, Problem

ROUNDS = 4  # of choices, for each level of the connection
WORK, SWEEPS = (
    1e8,
    (16, 300),
)  # the entries that a round may sweep over, and its least and most sweeps
POLISH = 3  # further rounds of sweeps for the best choices
SHORT_STAY = 240  # minutes, in which nobody is moved onto a shared charger without need


@dataclass
class _Trial:
    """One depot's choices, and their load as far as it is filled."""

    depot: Depot
    choice: Ints
    kind: Ints
    spans: Floats
    level: Level

    def __post_init__(self) -> None:
        plug = self.depot.terms.settings.plug_minutes
        self.stays = self.depot.stays(self.choice, self.kind, self.spans, plug)
        self.valleys = (
            Valleys(self.depot.yard, self.stays, self.level) if len(self.stays.kw) else None
        )
        self.sweeps = int(
            np.clip(WORK / (self.stays.offsets(self.depot.yard.step)[-1] + 1), *SWEEPS)
        )

    @classmethod
    def unmoved(cls, depot: Depot, choice: Ints, level: Level) -> "_Trial":
        kinds = np.array([*(each.kinds[0] for each in depot.choices), NO_PLUG])
        return cls(depot, choice, kinds[choice][depot.owner], depot.windows, level)

    def priced(self, limits: Limits) -> Priced:
        if not self.valleys:
            return Priced.evenly(self.depot)
        return Priced.at(self.depot, self.valleys.fill(self.sweeps, limits.clock))

    def design(self) -> Design:
        idle = Charging(self.stays, np.empty(0), np.empty(0))
        charging = self.valleys.settled() if self.valleys else idle
        return Design(self.depot, self.choice, self.kind, self.spans, charging)

    def excess(self) -> float:
        """The chargers' peak, as a share of what the level leaves them."""
        base = self.depot.yard.base_kw.mean()
        return (
            (self.valleys.peak_kw - base) / max(self.level.max_kw - base, 1e-9)
            if self.valleys
            else 0
        )


def solve(problem: Problem, limits: Limits) -> Outcome[list[Design]]:
    search = _Search(problem, limits.phase(0.6 if problem.terms.movable.any() else 1))
    search.run()
    caveat = ""
    while (
        not search.designs
        and problem.terms.settings.electrify == "all"
        and search.fitting is not None
    ):
        caveat, problem = MORE_MAY_FIT, replace(problem, count=search.fitting)
        search = _Search(problem, limits)
        search.run()
    if not search.designs:
        return Outcome(None, reason=no_room(problem, "seems"))
    designs = search.designs
    if problem.terms.movable.any():
        designs = [_taking_turns(*pair, limits) for pair in zip(search.trials, designs)]
    designs = [replace(d, charging=tidied(d.charging, d.depot.yard.step)) for d in designs]
    return Outcome(
        designs, checked(search.bounds.proven, sum(each.cost for each in designs)), caveat
    )


class _Search:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.bounds = problem, limits, Bounds(problem)
        self.trials: list[_Trial] = []
        self.designs: list[Design] = []
        self.cost, self._progress = inf, Progress(limits.clock, 1, problem.fixed)
        self.fitting: int | None = (
            None  # the vehicles that the largest level seems to have room for
        )

    def run(self) -> None:
        """One round is made even with no time left, so that there is a plan."""
        for level in sorted(self.problem.depots[0].yard.levels, key=lambda each: -each.max_kw):
            self._on(level)
        for _ in range(POLISH if self.designs else 0):
            if not self._is_done(self.bounds.proven):
                self._fill(self.trials)

    def _is_done(self, bound: float) -> bool:
        if not self.designs:
            return False
        close = within(self.limits.gap, self.cost, min(bound, self.cost), self.problem.fixed)
        return close or self.limits.clock.expired

    def _on(self, level: Level) -> None:
        p, seen, most = self.problem, set(), inf
        values, choices = None, None
        for turn in range(ROUNDS + 2 * (p.count is None)):
            bound, priced = self.bounds.best_for(level)
            if self._is_done(bound) or bound == inf:
                return
            values = values or [each.for_choosing() for each in priced]
            choices = _damped(p.choose(values, most)[0], choices, values, 0.6 ** max(turn - 1, 0))
            if (key := np.concatenate(choices).tobytes()) in seen:
                return
            seen.add(key)
            trials = [_Trial.unmoved(d, choice, level) for d, choice in zip(p.depots, choices)]
            priced = self._fill(trials)
            if (excess := max(trial.excess() for trial in trials)) > 1 + 1e-9:
                fitting = int(sum((choice != DIESEL).sum() for choice in choices) / excess)
                self.fitting = max(self.fitting or 0, fitting)
                if p.count is None:
                    most = fitting
                    continue
            values = [each.for_choosing() for each in priced]

    def _fill(self, trials: list[_Trial]) -> list[Priced]:
        self.bounds.add(priced := [trial.priced(self.limits) for trial in trials])
        designs = [trial.design() for trial in trials]
        if (cost := sum(each.cost for each in designs)) < self.cost:
            self.trials, self.designs, self.cost = trials, designs, cost
        self._progress.show(self.cost, self.bounds.proven)
        return priced


def _damped(
    new: list[Ints], old: list[Ints] | None, values: list[Floats], share: float
) -> list[Ints]:
    """If all changed their model or charger at once, the prices would swing back. So only a `share`
    do, which gain most."""
    for choice, before, value in zip(new, old or [], values):
        changed = np.flatnonzero((choice != before) & (choice != DIESEL) & (before != DIESEL))
        gain = value[changed, before[changed]] - value[changed, choice[changed]]
        kept = changed[(-gain).argsort(kind="stable")[ceil(share * len(changed)) :]]
        choice[kept] = before[kept]
    return new


def _taking_turns(trial: _Trial, unmoved: Design, limits: Limits) -> Design:
    """Each vehicle fills up in its long stays, and in its short ones too if it must."""
    depot, stays, step = trial.depot, trial.stays, trial.depot.yard.step
    if not trial.valleys:
        return unmoved
    short = stays.end - stays.start < SHORT_STAY
    missing = fastest(stays._replace(kw=stays.kw * ~short), step).missing
    needless = short & ~np.isin(stays.vehicle, stays.vehicle[missing > 0])
    filled = fastest(stays._replace(kw=stays.kw * ~needless), step).charging
    kwh, level = np.zeros((2, len(trial.kind)))
    kwh[trial.kind != NO_PLUG], level[trial.kind != NO_PLUG] = filled.by_stay(), filled.level
    power = partial(_filled, trial, limits)
    return (
        cheaper(unmoved, shared(depot, trial.choice, trial.kind, (kwh, level), power, limits.clock))
        or unmoved
    )


def _filled(like: _Trial, limits: Limits, kind: Ints, spans: Floats) -> Design | None:
    trial = replace(like, kind=kind, spans=spans)
    if not trial.valleys or fastest(trial.stays, trial.depot.yard.step).missing.any():
        return None
    trial.valleys.fill(trial.sweeps, limits.clock)
    return trial.design()
