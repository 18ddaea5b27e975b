"""Small days against a search of every plan, which shares nothing with the method."""

import itertools
from functools import cache
from math import ceil, inf

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.studies.buses.feeds import KM as ONE_KM
from tests.studies.buses.feeds import plan

PLACES = {"A": 4, "B": 12}  # the depot is at 0
FULL, PLUG, AT_TERMINAL, AT_DEPOT = 100, 2, 5, 1  # kWh, minutes, and kWh a minute
BLOCK, ORIGIN, START, DESTINATION, END, KM = range(6)


def partitions(items):
    """Every way to deal them to buses."""
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [(items[0],), *rest]
        for at, group in enumerate(rest):
            yield [*rest[:at], (items[0], *group), *rest[at + 1 :]]


def least_cost(trips, site_price, reblock):
    """Depot chargers are free, so a bus charges there all that it can. With no price there are no sites."""
    trips = sorted(trips, key=lambda trip: trip[START])
    successor, whole = {}, set()
    for block in () if reblock else {trip[BLOCK] for trip in trips}:
        own = [trip for trip in trips if trip[BLOCK] == block]
        successor |= dict(itertools.pairwise(own))
        empty = sum(
            abs(PLACES[a[DESTINATION]] - PLACES[b[ORIGIN]]) for a, b in itertools.pairwise(own)
        )
        if (
            PLACES[own[0][ORIGIN]] + sum(t[KM] for t in own) + empty + PLACES[own[-1][DESTINATION]]
            <= FULL
        ):
            whole |= set(own[:-1])

    def links(a, b):
        """Each is its km before and after a charge, where that is, and its window."""
        here, there = PLACES[a[DESTINATION]], PLACES[b[ORIGIN]]
        if a[END] + here + there <= b[START] and a not in whole:
            yield here, there, "depot", a[END] + here, b[START] - there
        km = abs(here - there)
        if successor.get(a) == b or (reblock and b[START] - a[END] - km >= 0):
            yield 0, km, a[DESTINATION], a[END], b[START] - km
            if km:
                yield km, 0, b[ORIGIN], a[END] + km, b[START]

    @cache
    def days(bus):
        """Every way for one bus: its empty km, and the minutes that it books at terminals."""
        if any(a in whole and successor[a] != b for a, b in zip(bus, [*bus[1:], None])):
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


def random_day(seed):
    random, trips = np.random.default_rng(seed), []
    for block, count in enumerate([(3, 3), (3, 2, 1), (2, 2, 2), (4, 2)][seed % 4]):
        minute = int(random.integers(360, 380) + 130 * block * random.integers(2))
        place = random.choice(["A", "B"])
        for _ in range(count):
            to, minutes = random.choice(["A", "B"]), int(random.integers(40, 50))
            trips.append(
                (
                    f"b{block}",
                    str(place),
                    minute,
                    str(to),
                    minute + minutes,
                    int(random.integers(22, 48)),
                )
            )
            place = to if random.random() < 0.85 else "AB"[to == "A"]
            minute += minutes + int(random.integers(3, 9)) + 8 * (place != to)
    return trips, int(random.choice([100, 500, 1200]))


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
