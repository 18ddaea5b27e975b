"""Reading trips: what is set aside, what is refused, and the public files."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from chargeplan.errors import InputError
from chargeplan.network import read_network
from chargeplan.studies.ride_hail import Settings, solve
from chargeplan.studies.ride_hail.inputs import places
from chargeplan.studies.ride_hail.inputs.fuel_mix import carbon_intensity
from chargeplan.studies.ride_hail.inputs.trips import read_trips
from tests.studies.ride_hail.cases import trips_of

GOOD = {
    "pickup_time": "2024-05-06 08:00",
    "dropoff_time": "2024-05-06 08:10",
    "pickup_lat": 40.75,
    "pickup_lon": -73.98,
    "dropoff_lat": 40.76,
    "dropoff_lon": -73.97,
}


def on(day):
    return {"pickup_time": f"{day} 09:00", "dropoff_time": f"{day} 09:10"}


def read(frame=None, network=None, **settings):
    return read_trips(Settings(**{"trips": frame} | settings), network)


def test_faulty_trips_are_set_aside_with_their_rows():
    faults = {
        "zero coordinates": {"dropoff_lat": 0, "dropoff_lon": 0},
        "`city_radius_km`": {"pickup_lon": -65.5},
        "out of range": {"pickup_lat": 404.7},
        "coordinate is missing": {"pickup_lat": None},
        "negative": {"dropoff_time": "2024-05-06 07:59"},
        "time is missing": {"dropoff_time": None},
        "`max_trip_hours`": {"dropoff_time": "2024-05-07 07:59"},
        "faster than": {"dropoff_lat": 41.3},
        "stray date": on("2009-01-01"),
        "busiest 24 hours": on("2024-05-08"),
    }
    day = read(pd.DataFrame([GOOD | fault for fault in faults.values()] + [GOOD] * 9))
    aside = day["set_aside"].sort_values("row")
    assert list(aside["row"]) == list(range(1, 11))
    assert all(words in reason for words, reason in zip(faults, aside["reason"]))
    assert list(day["trips"]["trip"]) == list(range(11, 20))
    assert set(day["trips"]["pickup"]) == {8 * 3600}


def test_a_period_keeps_its_pickups():
    frame = pd.DataFrame([GOOD, GOOD | on("2024-05-06"), GOOD | on("2024-05-07")])
    assert list(read(frame, period="2024-05-07")["trips"]["trip"]) == [3]
    hour = {"start": "2024-05-06 08:00", "end": "2024-05-06 09:00"}
    assert list(read(frame, period=hour, timezone="America/New_York")["trips"]["trip"]) == [1]


@pytest.mark.parametrize(
    ("frame", "settings", "message"),
    [
        (pd.DataFrame([GOOD]), {"period": "2023-01-01"}, "Most lie between 2024-05-06 08:00"),
        (pd.DataFrame([GOOD])[:0], {}, "has no trips"),
        (pd.DataFrame([GOOD | {"pickup_lat": 0}]), {}, r"zero coordinates \(1\)"),
        (pd.DataFrame([GOOD | {"pickup_lat": 140.0, "pickup_lon": 35.0}]), {}, "swapped"),
        (pd.DataFrame([GOOD]).drop(columns="dropoff_lon"), {}, "no values for dropoff_lon"),
        (pd.DataFrame([on("2024-05-06") | {"pickup_zone": 1, "dropoff_zone": 2}]), {}, "`zones`"),
        (trips_of([(0, 9, 0, 3000), (0, 9, 900, 5000)]), {}, "x and y in km"),
    ],
)
def test_unusable_trips_get_a_remedy(frame, settings, message):
    with pytest.raises(InputError, match=message):
        read(frame, **settings)


def test_zones_become_points_inside_them(tmp_path):
    shapes = [shapely.box(10, 50, 10.01, 50.01), shapely.box(10.05, 50, 10.06, 50.01)]
    gpd.GeoDataFrame({"name": ["007", "B"]}, geometry=shapes, crs=4326).to_file(tmp_path / "z.gpkg")
    rows = [on("2024-05-06") | {"pickup_zone": "007", "dropoff_zone": zone} for zone in "BBB7"]
    day = read(pd.DataFrame(rows), zones={"path": tmp_path / "z.gpkg", "columns": {"zone": "name"}})
    assert day["set_aside"][["row", "reason"]].to_numpy().tolist() == [[4, "unknown zone"]]
    assert len(day["places"]) == 6
    for shape, end in zip(shapes, ("origin", "destination")):
        ends = day["places"].iloc[day["trips"][end]]
        assert shapely.contains_xy(shape, ends["lon"], ends["lat"]).all()


def test_too_many_places_are_merged_with_their_neighbours(monkeypatch):
    monkeypatch.setattr(places, "MAX_PLACES", 100)
    ends = pd.DataFrame(np.random.default_rng(0).uniform(0, 10, (2000, 2)), columns=["x", "y"])
    kept, place = places.distinct_places(ends)
    assert 60 < len(kept) <= 100
    assert abs(kept.to_numpy()[place] - ends.to_numpy()).max() < 1.3


def test_a_resampled_day_keeps_the_real_ends_and_durations():
    day = read(trips_of([(600, 610, 0, 3), (2 * 1440 + 60, 2 * 1440 + 80, 3, 9)]), resample=50)
    trips = day["trips"]
    assert (len(trips), len(day["recorded"])) == (50, 2)
    assert set(zip(trips["origin"], trips["dropoff"] - trips["pickup"])) == {(0, 600), (1, 1200)}
    assert (abs(trips["pickup"] - trips["origin"].map({0: 36_000, 1: 90_000})) <= 900).all()


@pytest.mark.parametrize(
    ("dataset", "rows"), [("nyc_2013", 23_962), ("nyc_2013_january", 997), ("nyc_2016", 24_422)]
)
def test_every_row_of_a_tlc_file_is_kept_or_counted(mirror, dataset, rows):
    day = read(trips={"dataset": dataset})
    assert len(day["trips"]) > 500
    assert len({*day["trips"]["trip"], *day["set_aside"]["row"]}) == rows


def test_a_day_of_the_zone_file(mirror):
    settings = Settings(trips={"dataset": "nyc_green_2023"}, period="2023-01-01")
    result = solve(settings)
    pickups = pd.read_parquet(mirror / "nyc_taxi_zones/green_tripdata_2023-01.parquet")
    that_day = (pickups["lpep_pickup_datetime"].dt.strftime("%F") == "2023-01-01").sum()
    assert 0.9 * that_day < result.measures["trips_served"] < that_day
    assert result.measures["trips_served"] + len(result.tables["set_aside"]) == len(pickups)


def test_real_trips_on_manhattan_with_its_published_link_times(mirror):
    network = read_network(dataset="manhattan4091")
    assert (len(network.nodes), len(network.edges), network.directed) == (4091, 9452, True)
    trips = pd.read_csv(mirror / "nyc_taxi_coords/nyc_2013-03-01_8-12.csv", nrows=80)
    found = solve(Settings(travel="roads", link_times="weekday"), trips, network).measures
    assert found["travel_time_error"] < 0.5
    assert (
        0.7
        < found["passenger_km"] / found["trips_served"] / 1.609 / trips["distance_miles"].median()
        < 1.6
    )


@pytest.mark.parametrize("dataset", ["nyiso_2016", "nyiso_2017"])
def test_the_nyiso_mix(mirror, dataset):
    grams = carbon_intensity(Settings(fuel_mix={"dataset": dataset}))["intensity"]["g_per_kwh"]
    assert grams.between(100, 300).all()
    assert grams[18] > grams[3]
