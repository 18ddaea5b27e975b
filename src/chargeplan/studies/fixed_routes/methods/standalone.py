"""Each truck's best schedule with the chargers to itself, or why it has none."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.studies.fixed_routes.methods.pricing import cheapest
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices, timed
from chargeplan.studies.fixed_routes.problem import Fleet, Problem, Route, Schedule


def _free(problem: Problem, route: Route) -> Prices:
    visit = np.where(problem.most_chargers > 0, 0, np.inf)
    return Prices(np.tile(visit, (len(route.km), 1, 1)), np.zeros(problem.shape))


def alone(
    problem: Problem, route: Route, stops: pd.DataFrame, lengths: Floats, clock: Clock
) -> Schedule | str | None:
    """The schedule, or the reason that there is none; or nothing if the search gave up."""
    if reason := _out_of_range(problem, route, stops, lengths):
        return reason
    fleet, prices = problem.fleet, _free(problem, route)
    hurried = fleet._replace(time_value=1.0, minute_cost=np.ones(len(fleet.rate)))
    quickest, least = cheapest(
        route._replace(spare_minutes=1e5), hurried, prices, clock, np.inf, work=2_000_000
    )
    if least > route.spare_minutes + 1e-6:
        amount = f"{least - route.spare_minutes:,.0f} minutes" if quickest else "far"
        return f"is back {amount} too late at best. Raise `max_route_hours`, or add sites."
    return next(iter(cheapest(route, fleet, prices, clock, np.inf, work=2_000_000)[0]), None)


def _out_of_range(problem: Problem, route: Route, stops: pd.DataFrame, lengths: Floats) -> str:
    """Follows a truck that fills up wherever that leaves it more range."""
    fleet: Fleet = problem.fleet
    usable = problem.most_chargers.any(axis=1)
    left = fleet.start
    rows = range(route.stop[0], route.stop[-1] + 1)
    leg_at = {row: leg for leg, row in enumerate(route.stop)}
    for row in rows:
        place = f"the leg from stop {stops['sequence'][row]:g} to {stops['sequence'][row + 1]:g}"
        if np.isinf(lengths[row]):
            return f"has no road for {place}. Add the missing link."
        after = left - lengths[row]
        if (leg := leg_at.get(row)) is not None:
            reached = usable & (route.out[leg] <= left + 1e-9)
            back = route.detour[leg, reached] + lengths[row] - route.out[leg, reached]
            after = max(after, fleet.full - back.min(initial=np.inf))
        if after < -1e-9:
            more = ", or lower `cluster_share`" if problem.settings.cluster_share else ""
            return f"runs {-after:.1f} km short on {place}. Add a site before there{more}."
        left = after
    if left < fleet.end - 1e-9:
        return f"ends {place} {fleet.end - left:.1f} km short of `end_charge`. Add a site near its depot."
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
