"""Trips as open data publishes them."""

import pandas as pd
import pytest

from chargeplan.errors import InputError
from chargeplan.io.account import Account
from chargeplan.studies.ride_hail import Settings
from chargeplan.studies.ride_hail.inputs.trips import read_trips


def trips(every):
    """Every other one has equal times, and some are 5 km long."""
    pickups = pd.Series(pd.date_range("2024-03-14 08:00", periods=12, freq=every))
    times = {
        "pickup_time": pickups,
        "dropoff_time": pickups + pickups.index % 2 * pd.Timedelta(every),
    }
    ends = {"pickup_x": 0, "pickup_y": 0, "dropoff_x": [1, 1, 5, 5] * 3, "dropoff_y": 0}
    return pd.DataFrame(times | ends)


def test_equal_times_on_a_grid_are_a_short_trip():
    kept = read_trips(Settings(trips=trips("15min")), None)["trips"]
    assert list(kept["dropoff"] - kept["pickup"]) == [300, 900, 600, 900] * 3


def test_equal_times_off_a_grid_are_a_fault():
    assert len(read_trips(Settings(trips=trips("7min")), None)["trips"]) == 6
    with pytest.raises(InputError, match=r"commonest cause is negative or zero duration"):
        read_trips(Settings(trips=trips("7min"), max_set_aside=0.3), None)


def test_a_bad_date_and_a_copy_cost_one_row_each():
    rows = trips("15min").astype(str).assign(trip_id=range(12))
    rows.loc[4, "pickup_time"] = "#####"
    tables = read_trips(Settings(trips=pd.concat([rows, rows[:1]])), None)
    counts = {"rows_read": 13, "rows_used": 11, "rows_left_out": 1, "rows_set_aside": 1}
    assert Account({"trips": tables}).measures == counts
