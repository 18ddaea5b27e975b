"""Small days against a search of every plan, which is written from the manual alone.

The search counts in ticks of 10 minutes. Every drive, service, step and battery is a whole number
of ticks, and a block of the street grid is 20 km.
"""

import itertools
from collections import defaultdict
from math import inf

import numpy as np
import pandas as pd
import pytest

from chargeplan.studies.fixed_routes import Settings, solve
from chargeplan.studies.fixed_routes.methods.branch_and_price.reinsertion import Reinsertion

pytestmark = pytest.mark.slow

TICK, BLOCK, DAY = 10, 20, 144
KW, KM_A_TICK = np.array([30, 90]), (10, 20)  # of the slow and the fast charger
DEPOT = (0, 0)


def blocks(a, b):
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


class Day:
    """A route is the tick at which it leaves, and its stops with their ticks of service."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.nights, self.stands = seed % 2 == 0, seed % 3 != 2
        self.step = 12 if self.nights else int(random.choice([3, 6]))
        corners = [(1, 0), (1, 1), (0, 1), (2, 0), (0, -1)]
        self.routes = []
        for _ in range(2 if self.nights else random.integers(2, 4)):
            stops = [corners[at] for at in random.choice(5, 2, replace=False)]
            served = [
                (DEPOT, 0),
                *((stop, int(random.integers(1, 4))) for stop in stops),
                (DEPOT, 0),
            ]
            self.routes.append((int(random.choice([6, 7, 9, 138])), served))
        self.sites = [DEPOT, self.routes[0][1][random.integers(1, 3)][0]]
        self.rent, self.max_kw = random.uniform(0, 8, 2), random.choice([inf, inf, 90, 120], 2)
        self.daily = np.array([random.uniform(2, 8), random.uniform(6, 25)])
        self.full = int(random.choice([80, 100]))
        self.start, self.end = (
            self.full - int(random.choice([0, 20])),
            int(random.choice([0, 20, 40])),
        )
        self.ticks, self.wage = int(random.integers(14, 18)), random.choice([0.02, 0.2, 0.6])
        self.tariff, self.price = seed % 5 != 3, np.full(DAY, 0.2)
        self.dear = sorted(12 * random.choice([0, 1, 2, 6, 11], 2, replace=False))
        self.price[slice(*self.dear)] += 0.7 * self.tariff
        self.demand = self.tariff * random.choice([0, 2, 9])

    def solve(self, **more):
        rows = [
            (name, at, BLOCK * x, BLOCK * y, TICK * service, TICK * leaves)
            for name, (leaves, stops) in enumerate(self.routes)
            for at, ((x, y), service) in enumerate(stops)
        ]
        columns = ["route", "sequence", "x", "y", "service_minutes", "departure_minute"]
        sites = pd.DataFrame(BLOCK * np.array(self.sites), columns=["x", "y"]).assign(
            site=[f"s{at}" for at in range(len(self.sites))],
            cost_per_day=self.rent,
            max_kw=np.where(self.max_kw < inf, self.max_kw, np.nan),
        )
        peak = {"hours": "-".join(f"{tick // 6}:00" for tick in self.dear), "price": 0.9}
        season = {"price": 0.2, "demand_charge": self.demand, "periods": [peak]}
        settings = Settings(
            chargers=[
                {"name": str(kw), "power_kw": kw, "km_per_minute": km / TICK, "cost": 3650 * daily}
                for kw, km, daily in zip(KW, KM_A_TICK, self.daily)
            ],
            range=self.full,
            start_charge=self.start / self.full,
            end_charge=self.end / self.full,
            charge_during_stops=self.stands,
            depot_charging=self.nights,
            speed_kmh=60 * BLOCK / TICK,
            max_route_hours=self.ticks * TICK / 60,
            step_minutes=self.step * TICK,
            time_value_per_minute=self.wage,
            solver={"gap": 0},
            **({"tariff": {"seasons": [season]}} if self.tariff else {"energy_price": 0.2}),
            **more,
        )
        return solve(settings, pd.DataFrame(rows, columns=columns), sites)


class LongDay(Day):
    """Enough legs for the search over regions, and on every other day a dozen sites."""

    def __init__(self, seed):
        super().__init__(seed)
        random = np.random.default_rng(seed)
        ring = [(1, 0), (2, 0), (3, 0), (3, 1), (3, 2), (2, 2), (1, 2), (0, 2), (0, 1)]
        self.routes = []
        for leaves, stops in ((6, ring), (7, ring[:: random.choice([1, -1])])):
            services = random.permutation([1] * 3 + [0] * 6).tolist()
            self.routes.append((leaves, [(DEPOT, 0), *zip(stops, services), (DEPOT, 0)]))
        grid = list(itertools.product(range(-1, 5), range(3)))
        count = [3, 12][seed % 2]
        self.sites = [grid[at] for at in random.choice(len(grid), count, replace=False)]
        self.rent, self.max_kw = random.uniform(0, 8, count), np.full(count, inf)
        self.nights = self.stands = self.tariff = False
        self.full = self.start = int(random.choice([140, 160, 180]))
        self.end, self.step, self.ticks = 0, 3, 18
        self.price, self.demand = np.full(DAY, 0.2), 0


def charges(day, site, state, until, enough=0):
    """Each charge that ends by `until` with `enough` km: the state after it, and its energy's cost."""
    now, km, held = state
    for kind, start in itertools.product(range(2), range(now, until)):
        level, cost, own = km, 0, held
        for tick in range(start, until):
            level += KM_A_TICK[kind]
            if level > day.full:
                break
            cost += day.price[tick % DAY] * KW[kind] * TICK / 60
            own = own | {(site, kind, tick % DAY // day.step)}
            if level >= enough:
                yield (tick + 1, level, own), cost


def drive(state, length):
    return state[0] + length, state[1] - BLOCK * length, state[2]


def schedules(day, leaves, stops):
    """For each set of (site, kind, step) that one truck can get by with, its least running cost."""
    legs = [(a, service, b) for (a, service), (b, _) in itertools.pairwise(stops)]
    on_diesel = sum(service + blocks(here, there) for here, service, there in legs)
    due = leaves + day.ticks - on_diesel  # by when it must be as far as it has got

    def serve(state, here, service):
        yield (state[0] + service, *state[1:]), 0
        if day.stands and service and here in day.sites:
            for (now, *rest), cost in charges(day, day.sites.index(here), state, due):
                yield (max(now, state[0] + service), *rest), cost

    def travel(state, here, there):
        yield drive(state, blocks(here, there)), 0
        for site, place in enumerate(day.sites):
            if (arrival := drive(state, blocks(here, place)))[1] >= 0:
                for charged, cost in charges(day, site, arrival, due):
                    yield drive(charged, blocks(place, there)), cost

    def onward(states, move, *given):
        best = defaultdict(lambda: inf)
        for state, paid in states.items():
            for after, cost in move(state, *given):
                if after[0] <= due and after[1] >= 0:
                    best[after] = min(best[after], paid + cost)
        return best

    states = {(leaves, day.start, frozenset()): 0}
    for here, service, there in legs:
        due += service
        states = onward(states, serve, here, service)
        due += blocks(here, there)
        states = onward(states, travel, here, there)
    best = defaultdict(lambda: inf)
    for state, paid in states.items():
        nights = [(state, 0)] * (state[1] >= day.end)
        if nights and day.nights and state[1] < day.start:
            nights = charges(day, 0, state, leaves + DAY, day.start)
        for (*_, held), cost in nights:
            lost = day.wage * TICK * (state[0] - leaves - on_diesel)
            best[held] = min(best[held], paid + cost + lost)
    kept = {}
    for held in sorted(best, key=lambda held: (round(best[held], 9), len(held))):
        if not any(other <= held for other in kept):
            kept[held] = best[held]
    return kept


def equipment(day, trucks):
    """The cost of the sites, chargers and peaks, for the trucks of each [plan, site, kind, step]."""
    built, peak = trucks.max(axis=3), (trucks * KW[:, None]).sum(axis=2).max(axis=2)
    cost = built.any(axis=2) @ day.rent + (built @ day.daily + peak * day.demand * 12 / 365).sum(1)
    return np.where((built @ KW <= day.max_kw).all(axis=1), cost, inf)


def least_cost(day):
    options = []
    for route in day.routes:
        if not (found := schedules(day, *route)):
            return inf
        uses = np.zeros((len(found), len(day.sites), 2, DAY // day.step), int)
        for at, held in enumerate(found):
            for place in held:
                uses[at][place] = 1
        options.append((uses, np.array(list(found.values()))))

    def complete(trucks, paid, left, best):
        """More trucks never need less equipment, so a part that is too dear is given up."""
        if not left:
            return paid + equipment(day, trucks[None])[0]
        (uses, costs), *rest = left
        least = paid + costs + equipment(day, trucks + uses) + sum(c.min() for _, c in rest)
        for at in np.argsort(least):
            if least[at] >= best - 1e-9:
                break
            best = min(best, complete(trucks + uses[at], paid + costs[at], rest, best))
        return best

    return complete(0, 0, options, inf)


def assert_the_best(result, best):
    if best == inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert (result.bound, result.objective) == pytest.approx((best, best), abs=1e-3)


def assert_any_power_is_no_worse(day, best):
    """Than the `best` at full power. Without a tariff it is no better either."""
    result = day.solve()
    if day.tariff and best < inf:
        assert result.bound <= result.objective <= best + 1e-3
    else:
        assert_the_best(result, best)


def assert_auto_finds(day, best, monkeypatch):
    full = {"night_power": "full"} if day.nights else {}
    assert_the_best(day.solve(**full), best)
    if day.nights:
        assert_any_power_is_no_worse(day, best)
    # The heuristic solves days this small by itself, and would hide a bound that is too high.
    monkeypatch.setattr(Reinsertion, "complete", lambda *_: None)
    assert_the_best(day.solve(**full), best)


@pytest.mark.parametrize(
    ("case", "during"),
    [
        (36, {"drive", "stop", "night"}),
        (18, {"drive", "stop", "night"}),
        (34, {"drive", "night"}),
        (7, {"drive", "stop"}),
    ],
)
def test_nights_stops_and_tariffs(case, during, monkeypatch):
    day = Day(case)
    best, papers = least_cost(day), day.solve(method="milp", cluster_share=0)
    assert set(papers.tables["charges"]["during"]) == during
    assert_the_best(papers, best)
    assert_auto_finds(day, best, monkeypatch)


def test_a_day_that_no_plan_serves(monkeypatch):
    day = Day(26)
    assert least_cost(day) == inf
    assert_the_best(day.solve(method="milp", cluster_share=0), inf)
    assert_auto_finds(day, inf, monkeypatch)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(8, 26))
def test_more_days(seed, monkeypatch):
    day = Day(seed)
    assert_auto_finds(day, least_cost(day), monkeypatch)


def test_a_charge_of_any_length_can_beat_whole_ticks():
    """This day's best plan takes half a tick at a fast charger."""
    day = Day(3)
    best, result = least_cost(day), day.solve()
    assert result.status == "optimal"
    assert 0.9 * best < result.objective < best - 1


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.thorough
def test_long_routes(seed, monkeypatch):
    day = LongDay(seed)
    assert_auto_finds(day, least_cost(day), monkeypatch)
