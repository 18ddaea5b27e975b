"""The bounds on chargers and cost against every way to drive three trips day after day."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from chargeplan.studies.ride_hail import Settings, solve
from tests.studies.ride_hail.cases import PLAIN, trips_of

pytestmark = pytest.mark.slow

PLACES, BATTERY, LAYOVER = (0, 7, 15), 40, 975
ANYWHERE = {"station_mean_km": 99, "station_reach_km": 99, "max_rest_minutes": 960}


def gaps_after(trips, trip, onward):
    """Each is its days, its station, the km to it and on from it, and the minutes to charge in."""
    (_, free, _, here), (pickup, _, there, _) = trips[trip], trips[onward]
    for days, station in itertools.product((0, 1), (None, *PLACES)):
        via = here if station is None else station
        to, away, due = abs(via - here), abs(there - via), pickup + 1440 * days
        if free + to + away <= due and (days or due - free <= LAYOVER):
            yield days, station, to, away, free + to, free + to if station is None else due - away


def fewest_chargers(trips, onward, gaps, kw):
    """Charges may be interrupted. The columns are the minutes by gap and span, levels and chargers."""
    edges = np.unique([0, 1440, *(minute % 1440 for gap in gaps for minute in gap[4:])])
    spans, days = len(edges) - 1, 1440 * np.arange(3)[:, None]
    minutes, level, chargers = np.split(np.arange(3 * spans + 6), [3 * spans, 3 * spans + 3])
    minutes, unit, rows = minutes.reshape(3, spans), np.eye(3 * spans + 6), []
    most = [np.diff((edges + days).clip(*gap[4:])).sum(axis=0) for gap in gaps]
    for trip, (_, _, to, away, _, _) in enumerate(gaps):
        used, gain = abs(trips[trip][3] - trips[trip][2]) + to, unit[minutes[trip]].sum(0) * kw / 60
        rows += [(unit[level[trip]], used, np.inf), (unit[level[trip]] + gain, 0, BATTERY + used)]
        rows += [(unit[level[trip]] + gain - unit[level[onward[trip]]], used + away, used + away)]
    for (station, count), span in itertools.product(zip(PLACES, chargers), range(spans)):
        held = unit[minutes[[gap[1] == station for gap in gaps], span]].sum(0)
        rows += [(held - np.diff(edges)[span] * unit[count], -np.inf, 0)]
    cost, upper = unit[chargers].sum(0), np.r_[*most, [BATTERY] * 3, [9] * 3]
    limits = LinearConstraint(*map(np.array, zip(*rows)))
    found = milp(cost, integrality=cost, bounds=Bounds(0, upper), constraints=limits)
    return round(found.fun) if found.success else np.inf


def least(trips, kw):
    """The fewest cars, the fewest chargers and the lowest cost, each of its own best plan."""
    plans = []
    for onward in itertools.permutations(range(3)):
        for gaps in itertools.product(*(gaps_after(trips, *link) for link in enumerate(onward))):
            cars, stations = sum(gap[0] for gap in gaps), len({gap[1] for gap in gaps} - {None})
            km = sum(abs(b - a) for *_, a, b in trips) + sum(gap[2] + gap[3] for gap in gaps)
            wear = 140 * max(365 * km / 1700, cars * BATTERY / 20)
            cost = 1500 * cars + wear + 500 * stations + 365 * km * (0.12 + 0.04 / 1.609344)
            if km <= sum(gap[5] - gap[4] for gap in gaps) * kw / 60:
                plans.append((cost, cars, max(stations, km / kw / 24), onward, gaps))
    best = np.full(3, np.inf)
    for cost, cars, chargers, onward, gaps in sorted(plans, key=lambda plan: plan[0]):
        if ([cars, np.ceil(chargers), cost + 50 * kw * chargers] < best).any():
            chargers = fewest_chargers(trips, onward, gaps, kw)
            if chargers < np.inf:
                best = np.minimum(best, [cars, chargers, cost + 50 * kw * chargers])
    return best


@pytest.mark.parametrize("seed", range(12))
def test_no_plan_beats_the_bounds(seed):
    random = np.random.default_rng(seed)
    pickups, kw = (
        np.sort(random.integers(0, [30, 1300][seed % 2], 3)),
        [1.4, 1.4, 3, 20][seed // 2 % 4],
    )
    trips = [(int(at), int(at) + 20, *random.permutation(PLACES)[:2].tolist()) for at in pickups]
    settings = PLAIN | ANYWHERE | {"battery_kwh": BATTERY, "charger_kw": kw, "discount_rate": 0}
    cars, chargers, cost = least(trips, kw)
    result = solve(Settings(**settings), trips_of(trips))
    found = result.measures
    assert result.bound <= cars == result.objective
    assert 1 <= found["chargers_bound"] <= chargers
    assert 0.9 * cost <= found["cost_bound"] <= cost + 1e-6
    assert found["annual_cost"] <= 1.1 * cost


def test_the_bound_counts_the_km_that_the_times_force():
    """As many trips start as end at each place. But the one from km 7 leaves before the one to
    it is in, so a car drives there empty, and another away, unless a third is bought."""
    trips = [(0, 20, 0, 15), (10, 30, 15, 0), (40, 60, 7, 15), (45, 65, 15, 7)]
    settings = PLAIN | ANYWHERE | {"battery_kwh": 400, "charger_kw": 20, "discount_rate": 0}
    found = solve(Settings(**settings), trips_of(trips)).measures
    bought = 2 * (1500 + 140 * 400 / 20) + 500 + 50 * 20
    driving = 365 * (46 + 14) * (0.12 + 0.04 / 1.609344)
    assert found["cost_bound"] == pytest.approx(bought + driving, rel=1e-4)


@pytest.mark.parametrize("seed", [7, 1, 2])
def test_the_least_cost_is_no_dearer_than_the_fewest_cars(seed):
    given = {"trips": {"synthetic": 130}, "battery_kwh": 30, "charger_kw": 22, "seed": seed}
    fewest, cheapest = (solve(Settings(**given, minimise=aim)).measures for aim in ("cars", "cost"))
    assert cheapest["cost_bound"] <= cheapest["annual_cost"] <= fewest["annual_cost"]
