"""Why a scenario has no plan."""

from dataclasses import replace

import numpy as np

from chargeplan.siting.diagnosis import at_fault, trip_names, unservable_trips
from chargeplan.siting.fleet import Fleet
from chargeplan.solver.outcome import Obstacle
from chargeplan.solver.settings import Limits
from chargeplan.studies.sizing.methods import auto
from chargeplan.studies.sizing.plan import make_plan
from chargeplan.studies.sizing.problem import Problem, stalls_built


def obstacle(problem: Problem) -> Obstacle | None:
    way_out, fixed = (
        "`leave_unserved: true` plans for the other trips.",
        bool(problem.settings.plan),
    )
    return (
        unservable_trips(Fleet(problem.legs), problem.trips, way_out, fixed)
        or _too_heavy(problem)
        or _rule_above_limit(problem)
    )


def _rule_above_limit(problem: Problem) -> Obstacle | None:
    bought = problem.fewest[problem.fewest > stalls_built(problem.sites)].max(initial=0)
    if bought <= (limit := problem.settings.max_stalls or bought):
        return None
    return Obstacle(
        f"A given station needs {bought} stalls by its rule, and `max_stalls` is {limit}. Raise it.",
        {},
    )


def _too_heavy(problem: Problem) -> Obstacle | None:
    stalls = problem.capacity.searchsorted(problem.flow)
    heavy = stalls > problem.sizes.most.max(initial=0)
    if not (problem.settings.max_stalls and heavy.any()):
        return None
    faults = at_fault(problem.trips, heavy, "it alone needs more than `max_stalls`")
    others = f" Too heavy as well: {trip_names(faults[1:])}." if len(faults) > 1 else ""
    return Obstacle(
        f"T{trip_names(faults[:1])[1:]} alone needs {stalls.max()} stalls at each stop, and"
        f" `max_stalls` is {problem.settings.max_stalls}. Raise it.{others}",
        {"trips_at_fault": faults},
    )


def overfull(problem: Problem, limits: Limits) -> str:
    """Names the largest station of a plan without the limit."""
    no_limit = np.full(len(problem.cost), len(problem.capacity) - 1)
    unlimited = replace(problem, sizes=problem.sizes._replace(most=no_limit))
    design = auto.solve(unlimited, limits.phase(0.5, gap=0.1)).solution
    if not problem.settings.max_stalls:
        return "A station of `forbid` needs more stalls. Allow it, or add candidate sites."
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
