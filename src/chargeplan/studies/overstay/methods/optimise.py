"""Applying a method to the car park, and to the same one with no interchange."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from chargeplan.io.store import Tables
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.problem import Design, Problem


def obstacle(problem: Problem, demand: Tables) -> str:
    worst = demand["base"].loc[demand["base"]["base_kw"].idxmax()]
    if worst["base_kw"] <= (problem.settings.max_kw or np.inf):
        return ""
    return (
        f"The base load alone is {worst['base_kw']:g} kW at {worst['time']:%Y-%m-%d %H:%M}."
        " Raise `max_kw`."
    )


def optimise(
    problem: Problem,
    demand: Tables,
    method: Callable[[Problem, Limits], Outcome[Design]],
    limits: Limits,
) -> Outcome[list[tuple[Problem, Design]]]:
    """The plan, and then its baseline, against which `saving` is measured, if there is time for it."""
    outcome = method(problem, limits)
    if outcome.solution is None:
        return Outcome(None)
    solved = [(problem, outcome.solution)]
    if problem.settings.interchange_price is not None:
        baseline = problem.without_interchange(demand)
        with suppress(OutOfTime):
            if design := method(baseline, limits).solution:
                solved.append((baseline, design))
    return Outcome(solved, outcome.bound + problem.rates.yearly_fixed_cost)
