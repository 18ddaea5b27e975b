"""Plans each depot, and then plans again on the first part of a log, for the replay."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import NamedTuple

from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.depot.diagnosis import too_few
from chargeplan.studies.depot.problem import Design, Problem

Method = Callable[[Problem, Limits], Outcome[list[Design]]]
TRIAL_GAP = 0.02


class Answer(NamedTuple):
    designs: list[Design]
    trial: list[Design]  # chosen on the first days alone


def optimise(problem: Problem, method: Method, limits: Limits) -> Outcome[Answer]:
    if (problem.count or 0) > problem.able:
        return Outcome(None, reason=f"{too_few(problem)} {problem.terms.caveat}")
    days = _known_days(problem)
    found = _by_part(problem, method, limits.phase(0.75) if days else limits)
    reason = f"{found.reason} {problem.terms.caveat}".strip()
    if found.solution is None:
        return Outcome(None, -inf if problem.terms.caveat else found.bound, found.reason and reason)
    try:
        rough = replace(limits, gap=max(limits.gap, TRIAL_GAP))
        trial = _by_part(problem.first(days), method, rough).solution if days else None
    except OutOfTime:
        trial = None
    return Outcome(Answer(found.solution, trial or []), found.bound, reason)


def _known_days(problem: Problem) -> int:
    """In whole weeks, where there are some. It is 0 if there is to be no trial."""
    count = len(problem.terms.dates)
    days = round(count * (1 - problem.terms.settings.replay_share))
    days = days // 7 * 7 or days
    return days if 1 < days < count and problem.terms.settings.replay_share else 0


def _by_part(problem: Problem, method: Method, limits: Limits) -> Outcome[list[Design]]:
    parts, designs, bound, reasons = problem.parts(), list[Design](), 0.0, []
    for at, part in enumerate(parts):
        found = method(part, limits.phase(1 / (len(parts) - at)))
        if found.solution is None:
            return found
        designs, bound = designs + found.solution, bound + float(found.bound)
        reasons.append(found.reason)
    return Outcome(designs, bound, " ".join(filter(None, dict.fromkeys(reasons))))
