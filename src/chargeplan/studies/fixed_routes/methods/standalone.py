"""Each truck's best schedule with the chargers to itself, or why it has none."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.core.marks import distance
from chargeplan.studies.fixed_routes.methods.part import Part, nearest_legs
from chargeplan.studies.fixed_routes.methods.pricing import cheapest
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices, timed
from chargeplan.studies.fixed_routes.problem import Fleet, Problem, Schedule
from chargeplan.studies.fixed_routes.routes import Route, within

WORK = 2_000_000  # linear programs for one truck


def _free(problem: Problem) -> Prices:
    visit = np.where(problem.most_chargers > 0, 0, np.inf)
    return Prices(np.tile(visit, (3, 1, 1)), np.zeros(problem.shape))


def alone(
    problem: Problem, route: Route, stops: pd.DataFrame, lengths: Floats, clock: Clock
) -> Schedule | str | None:
    """A good schedule, or the reason that there is none; or nothing if the search gave up."""
    if reason := _out_of_range(problem, route, stops, lengths):
        return reason
    if route.goal <= problem.fleet.start + 1e-9 and route.spare_minutes >= 0:
        return Schedule(0.0, ())
    single, sites = replace(problem, routes=[route]), np.arange(problem.shape[0])
    for legs in (np.flatnonzero(route.cut), nearest_legs(route, sites)):
        part = Part(single, [legs])
        if found := _best(part.problem, part.problem.routes[0], clock)[0]:
            return part.in_whole(found)[0]
    if reason := _too_late(problem, route, clock):
        return reason
    found, least = _best(problem, route, clock)
    if least == np.inf and route.night:
        return (
            f"cannot get back to `start_charge` in the {route.dwell[-1] / 60:.1f} hours before it"
            " leaves again. Offer a faster charger, or raise its depot's `max_kw`."
        )
    return found[0] if found else None


def _best(problem: Problem, route: Route, clock: Clock) -> tuple[list[Schedule], float]:
    return cheapest(route, problem.fleet, _free(problem), clock, np.inf, work=WORK)


def _too_late(problem: Problem, route: Route, clock: Clock) -> str:
    fleet, by_day = problem.fleet, within(route, np.arange(len(route.km) - route.night))
    by_day = by_day._replace(spare_minutes=1e5, night=False, goal=route.length + fleet.end)
    hurried = fleet._replace(
        time_value=1.0, minute_cost=np.ones(len(fleet.rate)), price=np.zeros(1)
    )
    quickest, least = _best(replace(problem, fleet=hurried), by_day, clock)
    if least <= route.spare_minutes + 1e-6:
        return ""
    amount = f"{least - route.spare_minutes:,.0f} minutes" if quickest else "far"
    return f"is back {amount} too late at best. Raise `max_route_hours`, or add sites."


def _out_of_range(problem: Problem, route: Route, stops: pd.DataFrame, lengths: Floats) -> str:
    """Follows a truck that fills up wherever that leaves it more range."""
    fleet: Fleet = problem.fleet
    usable = problem.most_chargers.any(axis=1)
    left = fleet.start
    legs = {row: leg for leg, row in enumerate(route.stop) if not route.dwell[leg]}
    stands = usable & (route.detour[: len(route.km) - route.night] == 0)
    filling = set(route.stop[np.flatnonzero(stands.any(axis=1) & (route.dwell[: len(stands)] > 0))])
    for row in range(route.first, route.last):
        place = f"the leg from stop {stops['sequence'][row]:g} to {stops['sequence'][row + 1]:g}"
        if np.isinf(lengths[row]):
            return f"has no road for {place}. Add the missing link."
        left = fleet.full if row in filling else left
        after = left - lengths[row]
        if (leg := legs.get(row)) is not None:
            reached = usable & (route.out[leg] <= left + 1e-9)
            back = route.detour[leg, reached] + lengths[row] - route.out[leg, reached]
            after = max(after, fleet.full - back.min(initial=np.inf))
        if after < -1e-9:
            return f"runs {distance(-after, '.1f')} short on {place}. Add a site before there."
        left = after
    left = fleet.full if route.last in filling else left
    if left < fleet.end - 1e-9:
        lacking = distance(fleet.end - left, ".1f")
        return f"ends {place} {lacking} short of `end_charge`. Add a site near its depot."
    if route.night and left < fleet.start - 1e-9 and not (usable & (route.detour[-1] == 0)).any():
        return "ends at no site that can take a charger for the night. Add its depot to `sites`."
    return ""


def without_idle_charges(problem: Problem, route: Route, schedule: Schedule) -> Schedule:
    """A charge of next to nothing can tie with none, and would still hold a charger."""
    fleet = problem.fleet
    kept = [c for c in schedule.charges if (c.end - c.start) * fleet.rate[c.kind] > 1e-3]
    if len(kept) == len(schedule.charges):
        return schedule
    chain = [(*c[:3], c.steps(fleet.step)[0], c.steps(fleet.step)[-1]) for c in kept]
    shorter = timed(route, fleet, np.array(chain, np.int64).reshape(-1, 5))
    return shorter if shorter and shorter.cost <= schedule.cost + 1e-6 else schedule
