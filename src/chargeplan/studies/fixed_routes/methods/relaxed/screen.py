"""The bound for many sites. Their own prices would take too long to settle, so only the steps have
prices, which a few sites set. Every set of sites is then tried at those prices."""

from contextlib import suppress

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit, now
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import OutOfTime, in_time
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices
from chargeplan.studies.fixed_routes.methods.relaxed.pricing import by_sites, cheapest
from chargeplan.studies.fixed_routes.methods.relaxed.search import Relaxation
from chargeplan.studies.fixed_routes.problem import Problem
from chargeplan.studies.fixed_routes.routes import Route

MOST_ENTRIES = 50_000_000  # of the table of routes and pairs of sites
PATIENCE = 4  # rounds that neither add a site nor lift the bound
MAX_WORK = 1e10  # entries of the table that the sets of one size may read: some seconds


def fits(problem: Problem) -> bool:
    return len(problem.routes) * problem.shape[0] ** 2 <= MOST_ENTRIES


def screen(search: Relaxation) -> float:
    """Offers `search` the plans that it meets, and returns a bound."""
    problem, clock = search.problem, search.limits.clock
    sites, bound, idle, best = problem.usage(search.start).sum(axis=(1, 2)) > 0, 0.0, 0, None
    with suppress(OutOfTime):
        while idle < PATIENCE and bound < search.tree.cutoff:
            step, favoured = search.step_prices(sites)
            step = step if best is None else best + (step - best) / (2 + idle)
            value, chosen = _at_prices(problem, step, clock)
            idle = 0 if not sites[chosen].all() or value > 1.0001 * bound else idle + 1
            bound, best = (value, step) if value > bound else (bound, best)
            sites[chosen] = True
            search.tree.progress.show(search.cost, bound)
            search.try_sites(chosen, favoured)
    return checked(bound, search.cost)


def _at_prices(problem: Problem, step: Floats, clock: Clock) -> tuple[float, Ints]:
    """The Lagrangian bound, and the sites that attain it. No charger may earn more than it costs."""
    earned = step.sum(axis=1)
    step = step * np.minimum(problem.charger_cost / earned.clip(1e-12), 1)[:, None]
    usable = problem.most_chargers > 0
    unpaid = np.where(usable, problem.charger_cost - step.sum(axis=1), np.inf).min(axis=1)
    prices = Prices(
        np.tile(np.where(usable, 0.0, np.inf), (3, 1, 1)), np.tile(step, (len(usable), 1, 1))
    )
    opening = problem.site_cost + unpaid.clip(0)
    table = np.array(
        [_by_sites(problem, route, prices, clock) for route in in_time(problem.routes, clock)]
    )
    table = np.ascontiguousarray(np.minimum(table, table.transpose(0, 2, 1)).transpose(1, 2, 0))
    best, chosen, least = np.inf, np.empty(0, np.int64), table.min(axis=(0, 1)).sum()
    for size, rent in enumerate(np.cumsum(np.sort(opening)), 1):
        if rent + least >= best:
            break
        value, sites, complete = _best_set(table, opening, size, clock.share(0.1).left)
        best, chosen = (value, sites) if value < best else (best, chosen)
        if not complete:
            return min(best, rent + least), chosen
    return best, chosen


def _by_sites(problem: Problem, route: Route, prices: Prices, clock: Clock) -> Floats:
    """Pairs that cost a truck half as much again as its best are not told apart."""
    least = cheapest(route, problem.fleet, prices, clock, problem.big_m, 1, False, True)[1]
    return by_sites(route, problem.fleet, prices, clock, 1.5 * least + 1e-6)


@jit
def _best_set(
    table: Floats, opening: Floats, size: int, seconds: float
) -> tuple[float, Ints, bool]:
    """The cheapest set of so many sites, and whether the work and the time allowed all to be tried."""
    deadline, best, found, work = now() + seconds, np.inf, np.arange(size), 0
    chosen, costs, depth = np.full(size, -1), np.full((size + 1, table.shape[2]), np.inf), 0
    while depth >= 0:
        chosen[depth] += 1
        if chosen[depth] > len(opening) - size + depth:
            depth -= 1
            if (work > MAX_WORK or now() > deadline) and depth >= 0:
                return best, found, False
            continue
        value, site, work = 0.0, chosen[depth], work + table.shape[2] * (depth + 1)
        for route in range(table.shape[2]):
            least = costs[depth, route]
            for at in range(depth + 1):
                least = min(least, table[site, chosen[at], route])
            costs[depth + 1, route], value = least, value + least
        for at in range(depth + 1):
            value += opening[chosen[at]]
        if depth + 1 < size:
            depth += 1
            chosen[depth] = site
        elif value < best:
            best, found = value, chosen.copy()
    return best, found, True
