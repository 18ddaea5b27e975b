"""Every choice of models, chargers and turns is tried, each with a linear program of its own."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from chargeplan.studies import depot
from chargeplan.studies.depot.methods import auto
from tests.studies.depot.fleets import table

pytestmark = pytest.mark.slow
HOURS, STEPS = 3, 8  # of a step, and in a day
PRICES = np.array([0.1, 0.1, 0.3, 0.3, 0.3, 0.3, 0.3, 0.1])
MODELS = [(60, 0.9, 9000), (110, 1.1, 13_000)]
KINDS = [(5, 800), (16, 5000)]


def instance(seed, days):
    """Each vehicle's shifts, as the steps of departure and return, and the km."""
    random, fleet = np.random.default_rng(seed), []
    for vehicle in range(2):
        count = 1 + (vehicle == 0 and seed % 3 == 0)
        steps = np.sort(random.choice(STEPS, 2 * count, replace=False)).reshape(-1, 2)
        steps += random.integers(STEPS) * (days == 1)
        fleet.append(
            [
                (a + STEPS * d, b + STEPS * d, int(random.integers(15, 85)))
                for d in range(days)
                for a, b in steps
            ]
        )
    terms = {
        "electrify": ["all", "best", 1][seed // 2 % 3],
        "diesel": float(random.uniform(0.25, 0.4)),
        "plug": int(random.choice([0, 20])),
        "moves": [6, 7, 0] if seed % 2 and days == 1 else [],
        "existing": float(random.integers(4, 14)),
    }
    return fleet, terms


def stays_of(shifts, days):
    return [
        (b, a) for (_, b, _), (a, *_) in zip(shifts, [*shifts[1:], (shifts[0][0] + STEPS * days,)])
    ]


def ways(shifts, days, moves):
    """A model, and each stay's kind and span."""
    stays = stays_of(shifts, days)
    if days > 1:
        return [(m, [(k, *stay) for stay in stays]) for m, k in product(range(2), range(2))]
    options = []
    for start, end in stays:
        cuts = [start, *(t for t in range(start + 1, end) if t % STEPS in moves), end]
        options.append([None, *((k, a, b) for k in range(2) for a in cuts for b in cuts if a < b)])
    return list(product(range(2), product(*options)))


def least_bill(chosen, days, terms):
    """Of the energy, the peak and the connection, for pairs of a vehicle's shifts and its way."""
    steps = STEPS * days
    width = (
        len(chosen) * (steps + 1) + 2
    )  # each vehicle's steps and first charge; the peak; added kW
    cost, upper, rows, limits, equal, used = np.zeros(width), np.zeros(width), [], [], [], []
    for v, (shifts, (model, plugs)) in enumerate(chosen):
        first, (full, rate, _) = v * (steps + 1), MODELS[model]
        cost[first : first + steps], upper[first + steps] = np.tile(PRICES, days) * 365 / days, full
        level, spent = np.zeros(width), 0
        level[first + steps] = 1
        for (*_, km), plug in zip(shifts, plugs):
            spent += km * rate
            rows, limits = [*rows, -level.copy()], [*limits, -spent - 0.1 * full]
            for t in range(*plug[1:]) if plug else ():
                level[first + t % steps] = 1
                upper[first + t % steps] = KINDS[plug[0]][0] * (
                    HOURS - terms["plug"] / 60 * (t == plug[1])
                )
            rows, limits = [*rows, level.copy()], [*limits, spent + full]
        level[first + steps] = 0
        equal, used = [*equal, level], [*used, spent]
    for t in range(steps):
        rows.append(np.zeros(width))
        rows[-1][t : width - 2 : steps + 1], rows[-1][-2] = 1 / HOURS, -1
    rows.append(np.r_[np.zeros(width - 2), 1, -1])
    limits += [0] * steps + [terms["existing"]]
    cost[-2:], best = (12 * 8, 20), np.inf
    for once, most in ((100, None), (0, 0)):
        bounds = [*((0, top) for top in upper[:-2]), (0, None), (0, most)]
        found = linprog(cost, rows, limits, equal or None, used or None, bounds)
        if found.status:
            break
        best = min(best, found.fun + once)
    return best


def exhaustive(fleet, terms, days):
    options = [
        [
            way
            for way in ways(shifts, days, terms["moves"])
            if least_bill([(shifts, way)], days, terms) < np.inf
        ]
        for shifts in fleet
    ]
    wanted, plans = {"all": sum(map(bool, options)), "best": None}.get(terms["electrify"], 1), []
    for picks in product(*([None, *each] for each in options)):
        chosen = [(shifts, way) for shifts, way in zip(fleet, picks) if way]
        held = np.zeros((2, STEPS * days))
        for kind, start, end in (plug for _, (_, plugs) in chosen for plug in plugs if plug):
            held[kind, np.arange(start, end) % (STEPS * days)] += 1
        km = [sum(km for *_, km in shifts) * 365 / days for shifts in fleet]
        cost = held.max(axis=1) @ [price / 10 for _, price in KINDS]
        cost += sum(
            MODELS[way[0]][2] / 10 if way else terms["diesel"] * far for far, way in zip(km, picks)
        )
        energy = sum(0.1 * MODELS[way[0]][1] * far for far, way in zip(km, picks) if way)
        plans += [(cost + energy, cost, chosen)] * (wanted in (None, len(chosen)))
    best = np.inf
    for floor, cost, chosen in sorted(plans, key=lambda plan: plan[0]):
        best = min(best, cost + least_bill(chosen, days, terms)) if floor < best else best
    return best


def ours(fleet, terms, days):
    def when(step):
        moment = pd.Timestamp("2025-03-03") + pd.Timedelta(hours=HOURS * int(step))
        return moment.strftime("%Y-%m-%d %H:%M" if days > 1 else "%H:%M")

    shifts = table(*((v, when(a), when(b), km) for v, own in enumerate(fleet) for a, b, km in own))
    season = {"price": 0.1, "periods": [{"hours": "06:00-21:00", "price": 0.3}], "demand_charge": 8}
    settings = depot.Settings(
        vehicles=[
            dict(zip(("name", "battery_kwh", "kwh_per_km", "cost"), (at, *m)))
            for at, m in enumerate(MODELS)
        ],
        chargers=[
            {"name": at, "power_kw": kw, "cost": cost} for at, (kw, cost) in enumerate(KINDS)
        ],
        tariff={"seasons": [season]},
        connection={"existing_kw": terms["existing"], "cost": 2500, "cost_per_kw": 500},
        move_hours="18:00-24:00" if terms["moves"] else [],
        **{"plug_minutes": terms["plug"], "diesel_cost_per_km": terms["diesel"], "reserve": 0.1},
        **{"electrify": terms["electrify"], "discount_rate": 0, "step_minutes": 60 * HOURS},
        replay_share=0,
        solver={"gap": 0},
    )
    return depot.solve(settings, shifts)


@pytest.mark.parametrize("seed", range(12))
def test_a_day(seed):
    best, result = exhaustive(*(given := instance(seed, 1)), 1), ours(*given, 1)
    assert result.status == ("optimal" if best < np.inf else "infeasible")
    assert best == np.inf or result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(7))
def test_a_log_by_both_methods(seed, monkeypatch):
    best, result = exhaustive(*(given := instance(seed, 3)), 3), ours(*given, 3)
    assert best == np.inf or result.objective == pytest.approx(best, rel=1e-6)
    monkeypatch.setattr(auto, "MOST_ENTRIES", 0)
    split = ours(*given, 3)
    assert best == np.inf or split.bound - 1e-3 <= best <= split.objective + 1e-3 <= 1.05 * best
