"""Trips in minutes and km, for a car that drives a km in a minute on a kWh."""

import pandas as pd

PLAIN = {"speed_kmh": 60, "circuity": 1, "kwh_per_km": 1}


def trips_of(rows):
    """From (pickup, dropoff, origin, destination). A place is an x, or an (x, y)."""

    def time(minute):
        return pd.Timestamp("2024-05-06") + pd.Timedelta(minutes=minute)

    def point(place):
        return place if isinstance(place, tuple) else (place, 0)

    return pd.DataFrame(
        [(time(a), time(b), *point(here), *point(there)) for a, b, here, there in rows],
        columns=["pickup_time", "dropoff_time", "pickup_x", "pickup_y", "dropoff_x", "dropoff_y"],
    )
