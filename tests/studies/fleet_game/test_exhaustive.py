"""Every method against an enumeration of all designs and all timed routes."""

import itertools
import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from chargeplan.core.clock import Clock
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game import Settings, solve
from chargeplan.studies.fleet_game.methods import auto
from chargeplan.studies.fleet_game.methods.queries import Query
from chargeplan.studies.fleet_game.methods.routing import partition
from chargeplan.studies.fleet_game.problem import Route

pytestmark = pytest.mark.slow

PLAIN = {
    "discount_rate": 0,
    "station_years": 1,
    "vehicle_years": 1,
    "days_per_year": 1,
    "speed_kmh": 1,
    "step_hours": 1,
}


def timed_routes(places, km, vehicle, s):
    """For each set of customers and of steps held: the least cost before the fee."""
    best = {}

    def walk(here, clock, battery, served, held, cost):
        if here.kind == "station" and clock + 1 <= s.horizon_hours:
            for step in range(
                math.ceil(max(clock, here.earliest)), int(min(s.horizon_hours, here.latest))
            ):
                # All the data is in whole numbers, so some best plan takes whole kWh.
                for kwh in range(here.power_kw if s.whole_steps else 1, here.power_kw + 1):
                    if battery + kwh <= vehicle.battery_kwh:
                        bill, more = kwh * s.electricity_price[step], {(here.place, step, kwh)}
                        walk(here, step + 1, battery + kwh, served, held | more, cost + bill)
        for there in places:
            leg = km.get((here.place, there.place), math.inf)
            arrives, left, paid = (
                clock + leg,
                battery - leg * vehicle.kwh_per_km,
                cost + leg * vehicle.cost_per_km,
            )
            if arrives > min(s.horizon_hours, places[0].latest) or left < 0 or there in served:
                continue
            if there.kind == "station":
                walk(there, arrives, left, served, held, paid)
            elif there.kind == "depot" and served:
                steps = frozenset(charge[:2] for charge in held)
                key = frozenset(c.place for c in served), steps, sum(charge[2] for charge in held)
                best[key] = min(best.get(key, math.inf), paid)
            elif there.kind == "customer" and arrives <= there.latest:
                fits = sum(c.demand for c in [*served, there]) <= vehicle.capacity
                if fits and all(c.operator == there.operator for c in served):
                    walk(there, max(arrives, there.earliest), left, [*served, there], held, paid)

    walk(places[0], places[0].earliest, vehicle.battery_kwh, [], frozenset(), vehicle.cost)
    return best


def fleet_plans(places, km, s):
    """For each peak use of the stations and each total of kWh: the least cost before the fee."""
    routes = [
        item for vehicle in s.vehicles for item in timed_routes(places, km, vehicle, s).items()
    ]
    stations, plans = [p for p in places if p.kind == "station"], {}

    def cover(left, held, kwh, cost):
        if not left:
            peaks = tuple(
                max([n for (name, _), n in held.items() if name == p.place], default=0)
                for p in stations
            )
            plans[peaks, kwh] = min(plans.get((peaks, kwh), math.inf), cost)
        for (served, steps, taken), price in routes if left else ():
            if min(left) in served and served <= left:
                cover(left - served, held + Counter(steps), kwh + taken, cost + price)

    cover({p.place for p in places if p.kind == "customer"}, Counter(), 0, 0)
    return stations, plans


def exhaustive(places, links, s):
    km = {pair: length for a, b, length in links.to_numpy() for pair in ((a, b), (b, a))}
    stations, plans = fleet_plans(list(places.itertuples()), km, s)
    crossings = {
        (c - d) / (f - e)
        for ((_, e), c), ((_, f), d) in itertools.permutations(plans.items(), 2)
        if e != f
    }
    fees = (
        [s.max_fee, *(fee for fee in crossings if 0 <= fee <= s.max_fee)]
        if s.fee == "best"
        else [s.fee]
    )
    best = math.inf
    for ports, fee in itertools.product(
        itertools.product(*(range(int(p.existing_ports), 3) for p in stations)), fees
    ):
        outlay = sum(
            (n - p.existing_ports) * p.port_cost + max(0, n * p.power_kw - p.grid_kw)
            for n, p in zip(ports, stations)
        )
        options = [
            (cost + fee * kwh, fee * kwh)
            for (peaks, kwh), cost in plans.items()
            if np.all(np.array(peaks) <= ports)
        ]
        if options and s.planner == "game":
            least = min(cost for cost, _ in options)
            best = min(
                best, outlay - max(revenue for cost, revenue in options if cost <= least + 1e-9)
            )
        elif options:
            best = min(
                best,
                outlay + min(cost - revenue * (s.planner == "social") for cost, revenue in options),
            )
    return best


def random_game(seed):
    random = np.random.default_rng(seed)
    places = pd.DataFrame(
        {"place": list("DabcST"), "kind": ["depot", *["customer"] * 3, "station", "station"]}
    ).assign(
        demand=random.integers(1, 4, 6),
        earliest=random.integers(0, 3, 6),
        latest=random.integers(3, 7, 6),
        operator=["", "x", "x", "xy"[seed % 4 == 3], "", ""],
        power_kw=random.integers(1, 4, 6),
        port_cost=random.choice([0.25, 0.5, 2], 6),
        grid_kw=4,
        upgrade_cost_per_kw=1,
        max_ports=2,
        existing_ports=[0, 0, 0, 0, int(seed % 5 == 4), 0],
    )
    if seed % 7 < 5:  # else the depot and the stations keep hours of their own too
        places.loc[places["kind"] != "customer", ["earliest", "latest"]] = 0, 7
    else:
        places.loc[0, ["earliest", "latest"]] = seed % 2, 6 + seed % 2
    pairs = [
        (a, b) for a, b in itertools.combinations("DabcST", 2) if a == "D" or random.random() < 0.7
    ]
    links = pd.DataFrame(
        [(a, b, 2 if a == "D" and b in "abc" else int(random.integers(1, 3))) for a, b in pairs],
        columns=["from", "to", "length"],
    )
    small = {
        "name": "small",
        "capacity": 5,
        "battery_kwh": int(random.integers(3, 5)),
        "kwh_per_km": 1,
        "cost": 4,
        "cost_per_km": 0.5,
    }
    large = small | {
        "name": "large",
        "capacity": 3,
        "battery_kwh": 4,
        "cost": int(random.integers(5, 9)),
    }
    settings = PLAIN | {
        "vehicles": [small, large][: 1 + (seed % 3 > 0)],
        "horizon_hours": 7,
        "electricity_price": list(random.choice([0, 0.25, 0.5], 7)) if seed % 2 else [0.25] * 7,
        "fee": "best" if seed % 6 == 5 else random.choice([0.25, 0.5, 1]),
        "max_fee": 2,
        "planner": {1: "central", 4: "social"}.get(seed % 12, "game"),
        "solver": {"gap": 0},
    }
    return places, links, settings


@pytest.mark.parametrize("whole_steps", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_methods_find_the_equilibrium(seed, whole_steps):
    places, links, settings = random_game(seed)
    settings["whole_steps"] = whole_steps
    best = exhaustive(places, links, Settings(**settings))
    for method in ("auto", "column_generation"):
        result = solve(Settings(**settings, method=method), places, links)
        assert result.status == ("optimal" if best < math.inf else "infeasible"), method
        assert best == math.inf or result.objective == pytest.approx(best, abs=1e-5), method


@pytest.mark.parametrize("seed", [1, 4, 6, 11, 12, 14])
def test_the_arc_model_on_still_smaller_games(seed):
    places, links, settings = random_game(seed)
    settings["whole_steps"] = seed in (1, 11, 12)
    places, links = (
        places[~places["place"].isin(["c", "T"])],
        links[~links["to"].isin(["c", "T"]) & (links["from"] != "c")],
    )
    best, result = (
        exhaustive(places, links, Settings(**settings)),
        solve(Settings(**settings, method="milp"), places, links),
    )
    assert result.status == ("optimal" if best < math.inf else "infeasible")
    assert best == math.inf or result.objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_more_range_power_stations_or_time_never_hurts_one_owner(seed):
    places, links, settings = random_game(seed)
    settings |= {"planner": "social", "fee": 0.25}
    places["grid_kw"] = 99  # else more power would cost more

    def cost(places=places, **changes):
        result = solve(Settings(**settings | changes), places, links)
        assert result.status in ("optimal", "infeasible")
        return np.nan_to_num(result.objective, nan=1e9)

    larger = [kind | {"battery_kwh": kind["battery_kwh"] + 0.7} for kind in settings["vehicles"]]
    easier = (
        cost(vehicles=larger),
        cost(power_factor=2.6),
        cost(places.assign(earliest=0, latest=7)),
    )
    fewer = places.assign(max_ports=places["max_ports"].mask(places["place"] == "T", 0))
    assert max(easier) - 1e-6 <= cost() <= cost(fewer) + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_local_search_alone_keeps_the_rules(seed, monkeypatch):
    """Its plan passes the check, claims no proof, and never beats one owner's optimum."""
    places, links, settings = random_game(seed)
    settings = Settings(**settings, whole_steps=seed % 3 == 0)
    proven = solve(settings, places, links)
    monkeypatch.setattr(auto, "MAX_CUSTOMERS", 0)
    found = solve(settings, places, links)
    assert math.isnan(found.bound)
    if proven.status == "infeasible":
        assert found.status in ("unknown", "infeasible")
    else:
        assert (proven.status, found.status) == ("optimal", "feasible")
        assert settings.planner == "game" or found.objective >= proven.objective - 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_choosing_tours_first_finds_the_best_routes_that_fit_the_ports(seed, monkeypatch):
    """Each tour has some timings at one station with one port, and so some tours clash."""
    random = np.random.default_rng(seed)
    tours = [(1,), (2,), (3,), (1, 2), (1, 3), (2, 3)]
    cost = dict(zip(tours, random.integers(1, 9, 6).tolist()))
    routes = [
        Route(0, (*((node, -1) for node in tour), (4, int(step))))
        for tour in tours
        for step in random.choice(3, random.integers(1, 3), replace=False)
    ]

    def price(plan, fee=0):
        return sum(cost[tuple(node for node, _ in route.visits[:-1])] for route in plan)

    def slots(plan):
        return [(0, route.visits[-1][1]) for route in plan]

    def fits(plan):
        served = sorted(node for route in plan for node, _ in route.visits[:-1])
        return served == [1, 2, 3] and len(set(slots(plan))) == len(plan)

    plans = (plan for size in (2, 3) for plan in itertools.combinations(routes, size))
    best = min(map(price, filter(fits, plans)), default=math.inf)
    problem = SimpleNamespace(
        customers=3,
        slots=slots,
        fleet_cost=price,
        revenue=lambda *_: 0,
        big_m=lambda _: 99,
        outlays=[],
    )
    monkeypatch.setattr(partition, "TIMINGS", 1)
    monkeypatch.setattr(partition, "MAX_CLASHES", 1 if seed % 4 == 0 else 30)
    limits, query = Limits("cbc", 0, 0, Clock(10)), Query(0, np.array([1]))
    choice = partition.Partition(problem, limits, query, routes, np.array([True])).best(math.inf)
    assert (choice.value, choice.bound) == pytest.approx((best, best))
    assert best == math.inf or fits(choice.routes)
