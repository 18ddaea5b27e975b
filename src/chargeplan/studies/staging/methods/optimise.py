"""Applying a method, with time left for the frontier."""

from collections.abc import Callable

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.staging.problem import Design, Problem
from chargeplan.studies.staging.settings import Settings


def optimise(
    problem: Problem, settings: Settings, method: Callable[..., Outcome[Design]], limits: Limits
) -> Outcome[Design]:
    return method(problem, settings, limits.phase(0.5) if settings.frontier else limits)
