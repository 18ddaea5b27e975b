"""Applying a method to the routes that need a charge and can be electrified."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chargeplan.io.store import Tables
from chargeplan.solver.bounds import checked, within
from chargeplan.solver.outcome import Outcome, OutOfTime, Solved, TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.aggregated import aggregated_bound
from chargeplan.studies.fixed_routes.methods.nights import with_planned_nights
from chargeplan.studies.fixed_routes.methods.part import between_clusters
from chargeplan.studies.fixed_routes.methods.standalone import alone, without_idle_charges
from chargeplan.studies.fixed_routes.plan import diesel_reasons
from chargeplan.studies.fixed_routes.problem import Problem, Schedule

Method = Callable[..., Outcome[list[Schedule]]]
_PAPERS = "The paper's methods charge only between clusters of stops."
_UNLISTED = "There are too many legs and sites to try all, so trucks charge only between clusters."
_IN_TURN = (
    "The sites, the kinds of charger and the charges by day were chosen for nights at full power, so"
    " another plan may cost less. The bound allows any power at night."
)


def optimise(
    problem: Problem, places: Tables, clusters: Tables, method: Method, limits: Limits
) -> Outcome[list[Schedule | str]]:
    """A route that stays on diesel has the reason in place of its schedule."""
    outcome, settings = _optimise(problem, places, clusters, method, limits), problem.settings
    every_leg = clusters["legs"]["listed"].sum() == len(places["stops"]) - len(problem.routes)
    if every_leg or settings.between_clusters_only:
        return outcome
    return _narrowed(outcome, _UNLISTED, "Give fewer sites, or plan one depot at a time.")


def _optimise(
    problem: Problem, places: Tables, clusters: Tables, method: Method, limits: Limits
) -> Outcome[list[Schedule | str]]:
    schedules = _each_alone(problem, places, clusters, limits)
    lost = diesel_reasons(places["stops"], schedules)
    if lost and not problem.settings.leave_on_diesel:
        more = f" {len(lost) - 1} more routes fail too." if lost[1:] else ""
        return Outcome(None, np.inf, f"{lost[0]}{more} `leave_on_diesel: true` plans the rest.")
    charging = {at: s for at, s in enumerate(schedules) if isinstance(s, Schedule) and s.charges}
    core = replace(problem, routes=[problem.routes[at] for at in charging])
    if not charging:
        return Outcome(schedules, 0.0)
    floor = _bound_for_any_power(core, limits)
    if problem.settings.method == "auto" or all(route.cut.all() for route in core.routes):
        searching = limits.phase(0.8) if problem.settings.plans_nights else limits
        outcome = method(core, searching, list(charging.values()))
    else:
        outcome = _between_clusters(core, places, clusters, method, limits)
    if outcome.solution is None:
        crowded = _crowded(core, places, list(charging.values())) * bool(outcome.bound == np.inf)
        return Outcome(None, outcome.bound, outcome.reason or crowded)
    checked(outcome.bound, core.cost(outcome.solution))  # a narrowed one is never graded
    found = [without_idle_charges(core, *pair) for pair in zip(core.routes, outcome.solution)]
    if problem.settings.plans_nights:
        found = with_planned_nights(core, found, limits)
    for at, schedule in zip(charging, found):
        schedules[at] = schedule
    if floor is None:
        return Outcome(schedules, outcome.bound, outcome.reason)
    proven = within(limits.gap, core.planned_cost(found), floor)
    return Outcome(schedules, floor, "" if proven else _IN_TURN)


def _bound_for_any_power(problem: Problem, limits: Limits) -> float | None:
    """None if the method's own bound holds. With one price and no demand charge it does, since a
    night's charge could run at full power within the same span, at the same cost."""
    if problem.settings.plans_nights and problem.is_timed:
        return aggregated_bound(problem, limits.phase(0.2), any_power=True)[0]
    return None


def _each_alone(
    problem: Problem, places: Tables, clusters: Tables, limits: Limits
) -> list[Schedule | str]:
    schedules, lengths = [], clusters["legs"]["km"].to_numpy()
    for route in problem.routes:
        found = alone(problem, route, places["stops"], lengths, limits.clock.overtime())
        if limits.clock.overtime().expired:
            raise OutOfTime
        if found is None:
            name = places["stops"]["route"][route.first]
            raise TooLarge(f"Route {name} has too many ways to charge. Give fewer sites.")
        schedules.append(found)
    return schedules


def _between_clusters(
    problem: Problem, places: Tables, clusters: Tables, method: Method, limits: Limits
) -> Outcome[list[Schedule]]:
    part = between_clusters(problem)
    each = _each_alone(part.problem, places, clusters, limits)
    drivable = all(isinstance(schedule, Schedule) for schedule in each)
    outcome = method(part.problem, limits, each) if drivable else Outcome(None, np.inf)
    if outcome.solution:
        checked(outcome.bound, part.problem.cost(outcome.solution))
    outcome = replace(outcome, solution=outcome.solution and part.in_whole(outcome.solution))
    return _narrowed(outcome, _PAPERS, "`method: auto` or `cluster_share: 0` tries every leg.")


def _narrowed(outcome: Outcome[Solved], how: str, remedy: str) -> Outcome[Solved]:
    """What was proven of a part of the plans is no bound and no verdict."""
    if outcome.solution is not None:
        proven = f" None of those costs less than {outcome.bound:,.2f}." * bool(outcome.bound > 0)
        return Outcome(
            outcome.solution, reason=f"{how}{proven} Another plan may cost less. {remedy}"
        )
    reason = f"{how} No such plan exists, though another may. {remedy}"
    return Outcome(None, reason=reason if outcome.bound == np.inf else outcome.reason)


def _crowded(problem: Problem, places: Tables, standalone: list[Schedule]) -> str:
    wanted = problem.usage(standalone).max(axis=2) @ problem.power
    site = int((wanted - problem.max_kw).argmax())
    return (
        f"The sites' power cannot serve all routes in time. With no waiting, {places['sites']['site'][site]}"
        f" would need {wanted[site]:g} kW. Raise its `max_kw`, or `max_route_hours`."
    )
