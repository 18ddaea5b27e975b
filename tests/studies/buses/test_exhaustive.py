"""Small days against a search of every plan, which shares nothing with the method."""

import itertools
from functools import cache
from math import ceil, inf

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.studies.buses.days import (
    AT_DEPOT,
    AT_TERMINAL,
    DESTINATION,
    END,
    FULL,
    KM,
    ORIGIN,
    PLACES,
    PLUG,
    START,
    partitions,
    random_day,
    rules,
)
from tests.studies.buses.feeds import KM as ONE_KM
from tests.studies.buses.feeds import plan


def least_cost(trips, site_price, reblock):
    """Depot chargers are free, so a bus charges there all that it can. With no price there are no sites."""
    trips = sorted(trips, key=lambda trip: trip[START])
    links, keeps_whole = rules(trips, reblock)

    @cache
    def days(bus):
        """Every way for one bus: its empty km, and the minutes that it books at terminals."""
        if not keeps_whole(bus):
            return []
        first = PLACES[bus[0][ORIGIN]]
        ways = [(FULL - first - bus[0][KM], first, ())]
        for a, b in itertools.pairwise(bus):
            longer = []
            for (kwh, empty, booked), (before, after, place, start, end) in itertools.product(
                ways, links(a, b)
            ):
                if (kwh := kwh - before) < 0:
                    continue
                options = [(min(kwh + AT_DEPOT * max(end - start - PLUG, 0), FULL), ())]
                if place != "depot":
                    spans = itertools.combinations(range(start, end + 1) if site_price else (), 2)
                    options = [(kwh, ())] + [
                        (min(kwh + AT_TERMINAL * (to - at - PLUG), FULL), ((place, at, to),))
                        for at, to in spans
                        if to - at > PLUG
                    ]
                longer += [
                    (k - after - b[KM], empty + before + after, booked + more)
                    for k, more in options
                ]
            ways = [way for way in longer if way[0] >= 0]
        last = PLACES[bus[-1][DESTINATION]]
        night = bus[0][START] - first + 1440 - bus[-1][END] - last - PLUG
        ways = {
            (e + last, b)
            for kwh, e, b in ways
            if kwh >= last and ceil((FULL - kwh + last) / AT_DEPOT) <= night
        }
        minutes = {way: {(p, m) for p, at, to in way[1] for m in range(at, to)} for way in ways}
        return [
            (way[0], minutes[way])
            for way in ways
            if not any(o[0] <= way[0] and minutes[o] < minutes[way] for o in ways)
        ]

    best = inf
    for buses in partitions(trips):
        for ways in itertools.product(*map(days, buses)):
            booked = [minute for _, minutes in ways for minute in minutes]
            chargers = [
                max((booked.count(m) for m in booked if m[0] == place), default=0)
                for place in PLACES
            ]
            infrastructure = site_price * np.count_nonzero(chargers) + 100 * sum(chargers)
            best = min(
                best, 1000 * len(buses) + 2 * sum(empty for empty, _ in ways) + infrastructure
            )
    return best + sum(trip[KM] for trip in trips)


@pytest.mark.parametrize("seed", range(9))
def test_the_agencys_blocks(tmp_path, seed):
    trips, site_price = random_day(seed)
    best = least_cost(trips, site_price, reblock=False)
    result = plan(tmp_path, PLACES, trips, site_price=site_price, depot_charger_price=0)
    assert result.objective == pytest.approx(best, rel=1e-5)
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_on_new_blocks_holds_for_all_blocks(tmp_path, seed):
    trips, _ = random_day(seed)
    best, kept = (least_cost(trips, 0, reblock) for reblock in (True, False))
    result = plan(
        tmp_path,
        PLACES,
        trips,
        terminal_kw=0,
        depot_charger_price=0,
        reblock=True,
        max_layover_minutes=1440,
    )
    assert result.bound - 0.01 <= best <= result.objective + 0.01 <= kept + 0.02


def can_charge(buses, max_kw):
    """Whether free chargers of 60 kW can fill these buses, within a mean for each quarter hour."""
    edges, size = np.arange(0, 2 * 1440, 15), sum(map(len, buses))
    most, rows, limits = [], [], []
    for bus in buses:
        used, gained = 0, np.zeros((size, len(edges)))
        for trip, leaves in zip(bus, [t[START] for t in bus[1:]] + [bus[0][START] + 1440]):
            if leaves < trip[END]:
                return False
            used += trip[KM]
            rows.append(-gained.flatten())  # it does not run empty
            gained[len(most)] = 1
            rows.append(gained.flatten())  # and is not filled past full
            limits += [FULL - used, used]
            minutes = np.minimum(edges + 15, leaves) - np.maximum(edges, trip[END] + PLUG)
            most.append(AT_DEPOT * minutes.clip(0))
        rows.append(-gained.flatten())
        limits.append(-used)
    rows += list(np.tile(np.eye(96), 2 * size))
    limits += [max_kw / 4] * 96
    bounds = [(0, kwh) for kwh in np.ravel(most)]
    return linprog(np.zeros(len(bounds)), rows, limits, bounds=bounds).success


@pytest.mark.parametrize("seed", range(5))
def test_a_max_kw_below_the_chargers_power(tmp_path, seed):
    """Each block is one loop from the depot. The limit is on a step's mean, and not on a charger."""
    random, trips, minute = np.random.default_rng(seed), [], 360
    for block in "abc":
        trips.append((block, "A", minute, "A", minute + 120, int(random.integers(35, 62))))
        minute += 120 + int(random.integers(8, 40))
    max_kw = int(random.choice([8, 20, 30, 40]))
    fewest = min((len(b) for b in partitions(trips) if can_charge(b, max_kw)), default=inf)
    depot = {"lat": 0, "lon": 4 * ONE_KM, "max_kw": max_kw}
    result = plan(tmp_path, PLACES, trips, depot=depot, terminal_kw=0, depot_charger_price=0)
    best = 1000 * fewest + sum(trip[KM] for trip in trips)
    assert result.bound - 0.01 <= best == pytest.approx(result.objective)
