"""The matchings against scipy's on the explicit graph, and the bound against exhaustive search."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from chargeplan.studies.ride_hail import Settings, solve
from tests.studies.ride_hail.cases import PLAIN, trips_of
from tests.support import network_of, random_links

pytestmark = pytest.mark.slow


def random_trips(random, count, points, hours):
    ends = points[random.integers(len(points), size=(2, count))]
    pickup = random.integers(hours * 60, size=count) + 6 * 60
    dropoff = pickup + random.integers(5, 30, count)
    return trips_of(zip(pickup, dropoff, map(tuple, ends[0]), map(tuple, ends[1])))


def fewest(trips, drive, longest):
    """`drive` gives seconds, from a dropoff's row to a pickup's."""
    rows = list(trips.itertuples())
    linked = [
        [drive(a, b) <= (b.pickup_time - a.dropoff_time).total_seconds() <= longest for b in rows]
        for a in rows
    ]
    return (maximum_bipartite_matching(csr_array(np.array(linked))) < 0).sum()


def straight(a, b):
    return 60 * math.dist((a.dropoff_x, a.dropoff_y), (b.pickup_x, b.pickup_y))


@pytest.mark.parametrize("seed", range(8))
def test_chains_and_cars_equal_scipys(seed):
    random = np.random.default_rng(seed)
    trips = random_trips(random, 30 + 25 * seed, random.uniform(0, 11, (60, 2)), 1 + seed % 4)
    connection, rest = random.choice([5, 15, 40]), random.choice([0, 30, 600])
    method = ("auto", "rematch")[seed % 2]
    gaps = {"max_connection_minutes": connection, "max_rest_minutes": rest}
    result = solve(
        Settings(**PLAIN, **gaps, battery_kwh=25, method=method, taxi_traffic_share=0.3), trips
    )
    found = result.measures
    assert found["chains"] == fewest(trips, straight, 60 * connection)
    assert found["cars_unlimited_range"] == fewest(trips, straight, 60 * (connection + rest))
    assert found["chains"] >= found["cars_two_stage"] >= found["cars_unlimited_range"]
    pace = 1 / (1 + found["speed_gain"])
    eased = fewest(trips, lambda a, b: pace * straight(a, b), 60 * (connection + rest))
    assert found["cars_after_feedback"] == eased
    assert found["cars_unlimited_range"] <= result.bound <= result.objective


@pytest.mark.parametrize("seed", range(3))
def test_chains_on_one_way_roads_whose_times_change_by_the_hour(seed, tmp_path):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 3, (80, 2))
    links = random_links(random, 80, True, lambda: random.uniform(1, 2))
    network = network_of(links, range(80), True, x=points[:, 0], y=points[:, 1])
    times = [(a, b, hour, random.integers(1, 5)) for a, b, _ in links for hour in range(6, 10)]
    file = tmp_path / "times.csv"
    pd.DataFrame(times, columns=["from", "to", "hour", "minutes"]).to_csv(file, index=False)
    hourly = {hour: nx.DiGraph() for hour in range(6, 10)}
    for a, b, hour, minutes in times:
        hourly[hour].add_edge(tuple(points[a]), tuple(points[b]), weight=60 * minutes)
    seconds = {hour: dict(nx.all_pairs_dijkstra_path_length(g)) for hour, g in hourly.items()}

    def drive(a, b):
        """With the wait for a later hour, if that is quicker."""
        now = 3600 * a.dropoff_time.hour + 60 * a.dropoff_time.minute
        return min(
            max(3600 * hour - now, 0) + table[a.dropoff_x, a.dropoff_y][b.pickup_x, b.pickup_y]
            for hour, table in seconds.items()
            if hour >= a.dropoff_time.hour
        )

    trips = random_trips(random, 150, points, 3)
    settings = Settings(travel="roads", link_times=file, battery_kwh=8)
    result = solve(settings, trips, network)
    assert result.measures["chains"] == fewest(trips, drive, 900)
    assert (result.tables["duties"]["activity"] == "charge").any()


def can_serve(duty, battery, km_a_minute):
    """One car that may charge anywhere, whenever it stands: no real plan does better."""
    level, before = battery, None
    for trip in duty:
        if before:
            gap = (trip.pickup_time - before.dropoff_time).total_seconds() / 60
            if (drive := straight(before, trip) / 60) > gap:
                return False
            level = min(battery, level - drive + (gap - drive) * km_a_minute)
        level, before = level - abs(trip.dropoff_x - trip.pickup_x), trip
        if level < 0:
            return False
    return True


def test_the_bound_never_passes_the_best_fleet():
    raised = 0
    for seed in range(12):
        random = np.random.default_rng(seed)
        pickups = np.arange(6) * 11 + random.integers(0, 3, 6)
        sides = [(9 * (k % 2), 9 * (1 - k % 2)) for k in range(6)]
        trips = trips_of((t, t + 9, *side) for t, side in zip(pickups, sides))
        battery, power = random.integers(10, 40), random.integers(2, 200)
        result = solve(Settings(**PLAIN, battery_kwh=battery, charger_kw=power), trips)
        rows = list(trips.itertuples())
        best = next(
            cars
            for cars in range(1, 7)
            for owners in itertools.product(range(cars), repeat=6)
            if all(
                can_serve([r for r, o in zip(rows, owners) if o == car], battery, power / 60)
                for car in range(cars)
            )
        )
        assert result.bound <= best <= result.objective
        raised += result.bound > result.measures["cars_unlimited_range"]
    assert raised


def test_link_times_are_learnt_from_the_trips():
    """On a line of 12 km, the eastern half takes three times as long, and 8:00 twice as long as 6:00."""
    network = network_of([(k, k + 1, 1) for k in range(12)], x=range(13), y=[0] * 13)
    random, clock = np.random.default_rng(0), np.r_[0:6, 6:25:3]
    rows = []
    for _ in range(600):
        (a, b), hour = random.choice(13, 2, replace=False), random.choice([6, 8])
        pickup = 60 * hour + random.integers(60)
        rows.append((pickup, pickup + abs(clock[a] - clock[b]) * (1 + (hour == 8)), a, b))
    trips = trips_of(rows)
    found = solve(Settings(travel="roads"), trips, network).measures
    assert found["travel_time_error"] < 0.04
    assert found["constant_speed_error"] > 0.3
