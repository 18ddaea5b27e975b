"""An empty car may wait for an hour in which its drive is quicker."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import floyd_warshall, maximum_bipartite_matching

from chargeplan.errors import CheckError
from chargeplan.studies.ride_hail import Settings, solve
from chargeplan.studies.ride_hail.check.matchings import check_matchings
from tests.studies.ride_hail.cases import trips_of
from tests.support import network_of, staged

pytestmark = pytest.mark.slow

XS = (0, 6, 12)


def on_a_line(folder, times, **settings):
    """Links of 6 km take 6 minutes, but for the (from, to, hour, minutes) of `times`."""
    file = folder / "times.csv"
    pd.DataFrame(times, columns=["from", "to", "hour", "minutes"]).to_csv(file, index=False)
    network = network_of([(0, 6, 6), (6, 12, 6)], x=XS, y=[0] * 3)
    plain = {"travel": "roads", "link_times": file, "speed_kmh": 60, "kwh_per_km": 1}
    return Settings(**plain, **settings), network


def plan(folder, trips, times, **settings):
    settings, network = on_a_line(folder, times, **settings)
    return solve(settings, trips_of(trips), network)


@pytest.mark.parametrize("method", ["auto", "rematch"])
@pytest.mark.parametrize("hour", [7, 23])
@pytest.mark.parametrize(("due", "cars"), [(6, 1), (5, 2)])
def test_a_car_waits_for_the_end_of_the_rush(tmp_path, method, hour, due, cars):
    end = 60 * hour + 60
    trips = [(end - 20, end - 4, 0, 6), (end + due, end + 20, 0, 6)]
    result = plan(tmp_path, trips, [(6, 0, hour, 40)], method=method)
    assert (result.status, result.objective, result.bound) == ("optimal", cars, cars)
    assert result.measures["chains"] == cars
    assert result.measures["cost_bound"] <= result.measures["annual_cost"]


def test_a_car_waits_through_several_hours_and_drives_only_in_the_last(tmp_path):
    slow = [(6, 0, hour, 300) for hour in (7, 8, 9)]
    result = plan(tmp_path, [(420, 430, 0, 6), (606, 620, 0, 6)], slow)
    driving = result.tables["hours"].set_index("hour")["driving_empty"]
    assert (result.status, result.objective) == ("optimal", 1)
    assert list(60 * driving.loc[7:10]) == pytest.approx([0, 0, 0, 12])


@pytest.mark.parametrize(("first", "cars"), [(6, 1), (5, 2)])
def test_a_car_waits_on_its_way_to_the_next_day(tmp_path, first, cars):
    trips = [(first, 60, 0, 6), (600, 800, 6, 0), (1400, 1435, 0, 6)]
    result = plan(tmp_path, trips, [(6, 0, 23, 50)])
    assert (result.status, result.objective) == ("optimal", cars)


def test_a_car_waits_on_its_way_to_a_charger_and_from_it(tmp_path):
    """From 8:06 to 8:59 it charges at the only site, and the last minute of that hour is the last
    in which the way back is quick."""
    trips = [(420, 475, 0, 12), (546, 600, 12, 0)]
    slow = [(12, 6, 7, 90), (6, 12, 7, 90), (6, 12, 9, 90)]
    site = pd.DataFrame({"site": ["middle"], "x": [6], "y": [0]})
    result = plan(tmp_path, trips, slow, sites=site, battery_kwh=24, charger_kw=28)
    charge = result.tables["duties"].iloc[1]
    assert (result.status, result.objective) == ("optimal", 1)
    assert 486 <= charge["start_minute"] < charge["end_minute"] < 540


def test_the_check_refuses_a_proof_that_lets_no_car_wait(tmp_path):
    settings, network = on_a_line(tmp_path, [(6, 0, 7, 40)])
    trips = trips_of([(460, 476, 0, 6), (486, 500, 0, 6)])
    ground = staged("ride_hail", settings, network, trips=trips)
    earlier = ground["earlier"]
    unmatched = earlier["matching"].assign(chain_next=-1, chain_dropoff=False, chain_pickup=False)
    earlier = earlier | {"matching": unmatched, "totals": earlier["totals"].assign(chains=2)}
    with pytest.raises(CheckError, match="misses a connection"):
        check_matchings(earlier, ground["travel_times"], settings)


def fewest(trips, times, longest, waits=True):
    """It tries every minute at which a car could leave."""
    links = np.zeros((24, 3, 3))
    for a, b, hour, minutes in times:
        links[hour, a // 6, b // 6] = minutes
    drive = np.array([floyd_warshall(hour) for hour in links])

    def linked(free, here, due, there):
        leaves = np.arange(free, due + 1 if waits else free + 1)
        arrives = leaves + drive[leaves // 60 % 24, here // 6, there // 6]
        return due - free <= longest and (arrives <= due).any()

    graph = [[linked(a[1], a[3], b[0], b[2]) for b in trips] for a in trips]
    return (maximum_bipartite_matching(csr_array(np.array(graph))) < 0).sum()


def wild_day(seed):
    random, pairs = np.random.default_rng(seed), [(0, 6), (6, 0), (6, 12), (12, 6)]
    times = [
        (*pair, hour, int(random.choice([3, 8, 70, 140])))
        for pair, hour in itertools.product(pairs, range(24))
    ]
    pickups = 1200 + random.integers(0, [400, 1400][seed % 2], 40)
    ends = (random.permutation(XS)[:2].tolist() for _ in pickups)
    return [(at, at + random.integers(8, 25), *two) for at, two in zip(pickups, ends)], times


def test_the_fewest_cars_when_times_jump_from_hour_to_hour(tmp_path):
    """Small batteries send the cars to chargers, and each plan passes the check."""
    helped = 0
    for seed in range(6):
        trips, times = wild_day(seed)
        given = {"max_connection_minutes": 60, "battery_kwh": 26}
        if seed % 3 == 1:
            given["sites"] = pd.DataFrame({"site": ["a", "b"], "x": [0, 12], "y": 0})
        result = plan(tmp_path, trips, times, **given, method="auto" if seed % 3 else "rematch")
        assert result.measures["chains"] == fewest(trips, times, 60)
        assert result.measures["cars_unlimited_range"] == fewest(trips, times, 660)
        helped += fewest(trips, times, 60) < fewest(trips, times, 60, waits=False)
    assert helped
