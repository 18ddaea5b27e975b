"""Trips that nobody recorded: a synthetic city's, and a day drawn from real ones."""

import numpy as np
import pandas as pd

from chargeplan.studies.ride_hail.settings import DAY

HOUR = 3600
DAWN = 4 * HOUR  # a drawn day starts in the lull
# Each district's centre and spread in km, and its share of the trip ends.
DISTRICTS = np.array(
    [
        (0, 0, 2.0, 0.5),
        (-7, 4, 2.0, 0.17),
        (5, 7, 2.0, 0.14),
        (3, -6, 2.0, 0.14),
        (15, -4, 0.3, 0.05),
    ]
)


def synthetic_trips(count: int, seed: int) -> pd.DataFrame:
    """A centre, three suburbs and an airport, with a morning and an evening peak."""
    random = np.random.default_rng(seed)
    clock = np.arange(DAWN, DAWN + DAY, 60) / HOUR
    demand = 0.1 + sum(
        height * np.exp(-0.5 * ((clock - hour) / width) ** 2)
        for hour, width, height in ((8.5, 1.3, 0.7), (14, 3.5, 0.6), (19.5, 2.2, 0.8))
    )
    pickup = random.choice(clock, count, p=demand / np.sum(demand)) * HOUR + random.uniform(
        0, 60, count
    )
    district = DISTRICTS[random.choice(len(DISTRICTS), (2, count), p=DISTRICTS[:, 3])]
    ends = np.round(random.normal(district[..., :2], district[..., 2:3]) * 2) / 2
    km = 1.3 * np.linalg.norm(ends[0] - ends[1], axis=1)
    seconds = 120 + km / 26 * HOUR * random.lognormal(0, 0.15, count)
    times = pd.DataFrame({"pickup_time": pickup, "dropoff_time": pickup + seconds}).round()
    points = pd.DataFrame(
        np.hstack(list(ends)), columns=["pickup_x", "pickup_y", "dropoff_x", "dropoff_y"]
    )
    return times.apply(pd.to_datetime, unit="s", origin="2030-06-04").join(points)


def resampled(trips: pd.DataFrame, count: int, seed: int) -> pd.DataFrame:
    """Each keeps a real trip's ends and duration, and its time of day to within 15 minutes."""
    random = np.random.default_rng(seed)
    drawn = trips.iloc[random.integers(len(trips), size=count)].reset_index(drop=True)
    pickup = (drawn["pickup"] + random.integers(-900, 901, count) - DAWN) % DAY + DAWN
    dropoff = pickup + drawn["dropoff"] - drawn["pickup"]
    return drawn.assign(trip=np.arange(1, count + 1), pickup=pickup, dropoff=dropoff)
