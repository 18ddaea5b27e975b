"""The search over regions and its labelling, against a search of every plan."""

import itertools
from functools import cache

import numpy as np
import pytest

from chargeplan.core.clock import Clock
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods import auto
from chargeplan.studies.fixed_routes.methods.pricing import cheapest
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices
from chargeplan.studies.fixed_routes.methods.regions.pool import Pool
from chargeplan.studies.fixed_routes.methods.regions.search import Regions, applies_to
from tests.studies.fixed_routes.test_exhaustive import Day, least_cost, schedules
from tests.studies.fixed_routes.test_methods import random_case

pytestmark = pytest.mark.slow


def problem_of(solving):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(StopIteration) as stop:

        def take(problem, *_):
            raise StopIteration(problem)

        patch.setattr(auto, "solve", take)
        solving()
    return stop.value.value


@cache
def plain(seed):
    """A day with no nights, stands or tariff, on which every truck needs a charge."""
    day = Day(2 * seed + 1)
    day.stands = day.tariff = False
    day.price[:], day.demand, day.end, day.max_kw[:] = 0.2, 0, 60, np.inf
    day.routes = [(6 + at, stops) for at, (_, stops) in enumerate(day.routes)]
    return day, problem_of(day.solve)


def random_tolls(pool, random):
    size = pool.starts[-1]
    return random.uniform(0, random.choice([1, 6]), size) * (random.random(size) < 0.7)


@pytest.mark.parametrize("seed", range(3))
def test_no_schedule_costs_less_than_the_labels_say(seed):
    """The faster kind's energy is dearer here, and some charges cost no toll and no detour."""
    (day, problem), random = plain(seed), np.random.default_rng(seed)
    options, shares = [schedules(day, *route) for route in day.routes], []
    for slack in [0, 0, 0, 2] * 5:
        pool = Pool(problem)
        tolls = random_tolls(pool, random)
        entry, fee, step = pool.parts(tolls)
        pool.extend(tolls, np.ones(4, bool), Clock(9))
        floors = pool.floors(tolls, np.ones(4, bool), slack, Clock(9))
        for truck, found in enumerate(options):
            least = min(
                cost
                + sum(entry[truck, site] for site in {site for site, _, _ in held})
                + sum(fee[truck, at] for at in {2 * site + kind for site, kind, _ in held})
                + sum(step[2 * site + kind, at] for site, kind, at in held)
                for held, cost in found.items()
            )
            shares.append(floors[truck] / least)
    assert max(shares) < 1 + 1e-5 and np.median(shares) > 0.85


@pytest.mark.parametrize("seed", range(6))
def test_the_labels_are_exact_for_one_kind_and_never_above_for_several(seed):
    """Against the search that times each chain by a linear program, with lengths of any size."""
    from chargeplan.studies.fixed_routes import Settings, solve

    (stops, sites, settings), random = random_case(seed), np.random.default_rng(seed)
    third = {"name": "third", "power_kw": 30 + 20 * seed, "km_per_minute": 1.4, "cost": 1}
    settings["chargers"][1]["power_kw"] = [60, 120][seed % 2]
    settings |= {"chargers": [*settings["chargers"], third], "max_route_hours": 5}
    settings |= {"step_minutes": [5, 15, 60][seed % 3]}
    problem = problem_of(lambda: solve(Settings(**settings), stops, sites.assign(max_kw=None)))
    for kinds in [(0, 1, 0), (1, 1, 0), (1, 1, 1), (1, 0, 1)] * 5:
        pool, allowed = Pool(problem), np.tile(np.array(kinds, bool), 2)
        tolls = random_tolls(pool, random)
        entry, fee, step = pool.parts(tolls)
        for truck, floor in enumerate(pool.floors(tolls, allowed, 0.0, Clock(9))):
            visit = np.zeros((3, 2, 3))
            visit[0] = np.where(allowed, fee[truck], np.inf).reshape(2, 3)
            visit[1] = entry[truck, :, None]
            prices = Prices(visit, step.reshape(problem.shape))
            least = cheapest(problem.routes[truck], problem.fleet, prices, Clock(9), np.inf)[1]
            assert floor <= least + 1e-3
            assert sum(kinds) > 1 or floor == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize(("seed", "short"), [(0, True), (1, False), (2, False)])
def test_the_bound_holds_with_no_heuristic_whenever_it_stops(seed, short, monkeypatch):
    day, problem = plain(seed)
    best, bounds = least_cost(day), []
    assert applies_to(problem)
    start = auto.Search(problem, Limits("cbc", 0.5, 0, Clock(9)), []).run().solution
    monkeypatch.setattr(Regions, "_refine", lambda *_: None)
    for looks in (1, 20, 60, 200, 10**6):
        counter = itertools.count()
        monkeypatch.setattr(
            Clock, "elapsed", property(lambda _, n=looks, c=counter: 1e3 * (next(c) > n))
        )
        search = Regions(problem, Limits("cbc", 0.002, 0, Clock(99)), start, short)
        search.tree.incumbent = 1.3 * best  # as if the first plan were a poor one
        bounds.append(search.run().bound)
    assert bounds[0] < 0.7 * best < bounds[-1] and max(bounds) <= best + 1e-4
