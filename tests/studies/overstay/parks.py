"""Small car parks."""

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2019-06-03")
RATE = 7.2 * 0.92


def cars(*stays):
    """Sessions from (arrival, departure, hours of charging), in hours from a Monday's midnight."""
    start, end, hours = np.array(stays, float).T
    times = [MONDAY + pd.to_timedelta(clock, "h").round("s") for clock in (start, end)]
    return pd.DataFrame({"arrival": times[0], "departure": times[1], "energy_kwh": RATE * hours})


def random_cars(seed, count=24, days=3):
    """Some stay overnight, some for minutes, and some charge faster than a charger can."""
    random = np.random.default_rng(seed)
    start = 24 * random.integers(days, size=count) + random.normal(11, 3.5, count).clip(0, 23.9)
    stay = random.choice([0.2, 2, 8, 20], count, p=[0.1, 0.4, 0.4, 0.1]) * random.uniform(
        0.5, 1.5, count
    )
    hours = np.minimum(random.uniform(0.3, 4, count), 1.1 * stay)
    return cars(*zip(start, start + stay, hours))


def most_at_once(sessions):
    return max(
        ((sessions["arrival"] <= t) & (sessions["departure"] > t)).sum()
        for t in sessions["arrival"]
    )
