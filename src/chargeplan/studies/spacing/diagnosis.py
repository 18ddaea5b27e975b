"""The gaps that no plan can close. The audit is given all the same."""

from chargeplan.core.marks import KM
from chargeplan.io.account import percent
from chargeplan.siting.diagnosis import too_many_required
from chargeplan.siting.spacing.problem import Problem
from chargeplan.solver.outcome import Obstacle
from chargeplan.studies.spacing.plan import gap_names, make_plan

AUDIT = (
    "road_km",
    "stations_counted",
    "stations_assumed",
    "compliant_share_before",
    "gaps_before",
    "longest_gap_km",
)


def obstacle(problem: Problem) -> Obstacle | None:
    settings = problem.settings
    if short := too_many_required(problem.cost[problem.required], None, settings.budget):
        return short
    optional = settings.leave_open or settings.budget is not None
    if optional or problem.wanted_share is not None or problem.complies(problem.usable).all():
        return None
    at_best = make_plan(problem, problem.usable)
    gaps, measures = at_best.tables["gaps"], at_best.measures
    if settings.terms.between_pools:
        fault = f"No plan puts {percent(settings.terms.min_share)} of the {KM} between two pools"
    else:
        fault = f"No candidate can close {gap_names(gaps[gaps['when'] == 'after'])}"
    return Obstacle(
        f"{fault}. Today"
        f" {percent(measures['compliant_share_before'])} of the {KM} comply, and with a station at every"
        f" site {percent(measures['compliant_share_after'])} would. Add candidate sites, as the"
        " network's `site_every_km` does, or set `leave_open: true` to plan the rest.",
        {"gaps": gaps, "links": at_best.tables["links"]},
        {name: measures[name] for name in AUDIT},
    )
