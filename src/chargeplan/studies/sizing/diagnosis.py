"""Why a scenario has no plan."""

from dataclasses import replace

import numpy as np

from chargeplan.siting.diagnosis import trip_name, unservable_trip
from chargeplan.solver.settings import Limits
from chargeplan.studies.sizing.methods import auto
from chargeplan.studies.sizing.plan import make_plan
from chargeplan.studies.sizing.problem import Problem


def obstacle(problem: Problem) -> str:
    return unservable_trip(problem.legs, problem.trips) or _too_heavy(problem)


def _too_heavy(problem: Problem) -> str:
    stalls = problem.capacity.searchsorted(problem.flow)
    if not (stalls > problem.sizes.most.max(initial=0)).any():
        return ""
    return (
        f"The trip {trip_name(problem.trips, int(stalls.argmax()))} alone needs {stalls.max()} stalls"
        f" at each stop, and `max_stalls` is {problem.settings.max_stalls}. Raise it."
    )


def overfull(problem: Problem, limits: Limits) -> str:
    """Names the largest station of a plan without the limit."""
    no_limit = np.full(len(problem.cost), len(problem.capacity) - 1)
    unlimited = replace(problem, sizes=problem.sizes._replace(most=no_limit))
    design = auto.solve(unlimited, limits.phase(0.5, gap=0.1)).solution
    reason = f"No stations keep to a `max_stalls` of {problem.settings.max_stalls}."
    if design:
        largest = (
            make_plan(unlimited, design)
            .tables["stations"]
            .query("new_stalls > 0")
            .nlargest(1, "stalls")
            .iloc[0]
        )
        reason += f" Without it, station {largest['name']} needs {largest['stalls']}."
    return f"{reason} Raise it, or add candidate sites, as the network's `site_every_km` does."
