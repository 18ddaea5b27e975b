"""Our method: Benders decomposition for each site, again at other prices where tiers call for it."""

from contextlib import suppress
from math import inf

import numpy as np

from chargeplan.core.errors import InputError
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.supply.methods.auto import prices
from chargeplan.studies.supply.methods.auto.benders import Benders
from chargeplan.studies.supply.problem import Answer, Problem, Site, Supply, cost_of
from chargeplan.studies.supply.settings import MOST_KW

PASSES = (
    prices.bounding,
    prices.marginal,
    prices.marginal,
    prices.bounding,
)  # until the gap is closed
CURVE = 0.2, 0.35, 0.5, 0.65, 0.8, 1.0, 1.2  # connections, as shares of the load's peak
TOO_LARGE = (
    f"No supply was found with solar and a battery of up to {MOST_KW} times the load's peak."
)


def solve(problem: Problem, limits: Limits) -> Outcome[list[Answer]]:
    sites, answers, bound = problem.sites, [], 0.0
    largest = max(sites, key=lambda site: site.load.max())
    for at, site in enumerate(sites):
        best, proven, search = _site(site, limits.phase(min(3 / (len(sites) - at), 1)))
        if best is None:
            return Outcome(None, reason="" if limits.clock.cut_short else TOO_LARGE)
        _refuse_endless(site, best)
        curve = _curve(search, best, limits) if search and site is largest else []
        answers.append(Answer(best, curve))
        bound += proven
    return Outcome(answers, bound)


def _site(site: Site, limits: Limits) -> tuple[Supply | None, float, Benders | None]:
    """The best supply, the bound, and the search that found it."""
    best, bound, finder, tried = site.plain, -inf, None, set[bytes]()
    if best and not any(site.largest):
        return best, best.cost, None
    for linear in PASSES:
        terms = linear(site, best)
        if (key := np.r_[terms.energy, terms.export, terms.rest].tobytes()) in tried:
            continue
        tried.add(key)
        search = Benders(site, terms, limits)
        with suppress(OutOfTime):
            search.search()
        if cost_of(search.best) < cost_of(best) - 1e-9 * abs(cost_of(search.best)):
            best, finder = search.best, search
        finder = finder or search
        if terms.is_bound:
            bound = checked(max(bound, search.bound), cost_of(best)) if best else search.bound
        if best is None or best.cost - bound <= limits.gap * abs(best.cost) or limits.clock.expired:
            break
    return best, bound, finder


def _refuse_endless(site: Site, best: Supply) -> None:
    """A size that stands at our own limit is not the least cost of anything."""
    p, most = site.problem, 0.999 * MOST_KW * site.peak
    battery, solar = p.settings.battery, p.settings.solar
    if solar and solar.max_kw is None and best.sizes.solar_kw > most:
        raise InputError(
            "More solar pays without end. Check the prices, or give `solar` a `max_kw`."
        )
    full = (
        battery
        and battery.max_kwh is None
        and best.sizes.battery_kwh > 0.999 * site.largest.battery_kwh > 0
    )
    if full or best.sizes.battery_kw > most or p.max_kw > best.dispatch.grid.max() > most:
        raise InputError(
            "A larger battery pays without end. Check the unit of the prices, or give `connection` a"
            " `max_kw` and `battery` a `max_kwh`."
        )


def _curve(search: Benders, best: Supply, limits: Limits) -> list[tuple[float, float]]:
    """The least cost with each of some connections. The cuts that are there serve them too."""
    site, found = search.site, {best.connection_kw: best.cost}
    existing, search.limits = site.problem.levels[0].max_kw, limits.phase(0.3)
    limits_of_levels = (
        level.max_kw for level in site.problem.levels if 0 < level.max_kw < 1.2 * site.peak
    )
    sizes = {min(max(share * site.peak, existing), site.problem.max_kw) for share in CURVE}
    with suppress(OutOfTime):
        for kw in sorted({*sizes, *limits_of_levels}):
            if abs(kw - best.connection_kw) > 0.01 * site.peak:
                search.search(kw, closer=5)
                found |= {kw: search.best.cost} if search.best else {}
    return sorted(found.items())
