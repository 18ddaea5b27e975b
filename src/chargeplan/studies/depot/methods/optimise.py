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
    if caveat := problem.terms.caveat:
        bound = -inf if found.solution is None else found.bound
        found = replace(found, bound=bound, reason=found.reason and f"{found.reason} ")
        found = replace(found, reason=found.reason + caveat * bool(found.solution or found.reason))
    if found.solution is None:
        return Outcome(None, found.bound, found.reason)
    try:
        rough = replace(limits, gap=max(limits.gap, TRIAL_GAP))
        trial = _by_part(problem.first(days), method, rough).solution if days else None
    except OutOfTime:
        trial = None
    return Outcome(Answer(found.solution, trial or []), found.bound, found.reason)


def _known_days(problem: Problem) -> int:
    """In whole weeks, where there are some. It is 0 if there is to be no trial."""
    count = len(problem.terms.dates)
    days = round(count * (1 - problem.terms.settings.replay_share))
    days = days // 7 * 7 or days
    return days if 1 < days < count and problem.terms.settings.replay_share else 0


def _by_part(problem: Problem, method: Method, limits: Limits) -> Outcome[list[Design]]:
    parts, designs, bound, reasons = problem.parts(), [], 0.0, []
    for at, part in enumerate(parts):
        found = method(part, limits.phase(1 / (len(parts) - at)))
        if found.solution is None:
            return found
        designs, bound = designs + found.solution, bound + float(found.bound)
        reasons.append(found.reason)
    return Outcome(designs, bound, " ".join(filter(None, dict.fromkeys(reasons))))
