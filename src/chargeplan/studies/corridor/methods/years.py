"""A roll-out: the years solved together, beside the years solved one at a time."""

from collections.abc import Callable

import numpy as np

from chargeplan.core.arrays import Flags, Ints
from chargeplan.siting.goal import fixed_part, value, without_idle
from chargeplan.siting.rollout import roll_out
from chargeplan.solver.bounds import within
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.corridor.problem import Choice, Problem

YEARLY_SHARE = 0.15  # of the time


def over_the_years(
    problem: Problem, method: Callable[..., Outcome[Flags]], limits: Limits
) -> Outcome[Choice]:
    periods = problem.periods
    yearly, proven = _one_at_a_time(problem, method, limits.phase(YEARLY_SHARE))
    outcome = roll_out(problem.fleet, problem.goal("max_cover"), periods, limits, yearly)
    assert outcome.solution is not None
    opened = _as_late_as_needed(problem, outcome.solution)
    choice = Choice(opened, periods.never, Choice(yearly, periods.never), proven)
    return Outcome(choice, outcome.bound)


def _one_at_a_time(
    problem: Problem, method: Callable[..., Outcome[Flags]], limits: Limits
) -> tuple[Ints, bool]:
    """Each year serves the most that it can, with no thought for the next. Also whether that is
    proven of every year."""
    fleet, whole, periods = problem.fleet, problem.goal("max_cover"), problem.periods
    opened, proven = np.where(whole.existing, 0, periods.never), True
    for period in np.flatnonzero(periods.scale).tolist():
        standing = opened < period if period else whole.existing
        goal = whole._replace(
            existing=standing,
            cost=whole.cost * ~standing,
            stations=float(periods.stations[period] - (standing & ~whole.existing).sum()),
            budget=max(float(periods.budget[period] - whole.cost @ standing), 0.0),
        )
        if standing.all() or not fleet.servable.any():
            break
        outcome = method(fleet, goal, limits.phase(1 / (periods.never - period)))
        chosen = (
            standing if outcome.solution is None else without_idle(fleet, goal, outcome.solution)
        )
        opened[chosen & ~standing] = period
        found = value(fleet, goal, chosen)
        proven &= within(limits.gap, found, outcome.bound, fixed_part(fleet, goal))
    return opened, proven


def _as_late_as_needed(problem: Problem, opened: Ints) -> Ints:
    """Money is not spent before it gains anything."""
    fleet, periods, opened = problem.fleet, problem.periods, opened.copy()
    new = ~problem.sites["existing"].to_numpy() & ~problem.required
    for period in range(periods.never):
        served = np.isfinite(fleet.lengths(opened <= period)).sum()
        for site in np.flatnonzero(new & (opened == period))[::-1]:
            opened[site] += 1
            if (
                periods.scale[period]
                and np.isfinite(fleet.lengths(opened <= period)).sum() < served
            ):
                opened[site] -= 1
    return opened
