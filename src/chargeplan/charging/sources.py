"""Records that come from no export: a synthetic year, and the Cal Poly input."""

import numpy as np
import pandas as pd

from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, read_table

WEEKEND_SHARE = 0.08
COMMUTER_SHARE = 0.7
CHARGING_KW = 6.0
NOMINAL_DAY = pd.Timestamp("2019-06-12")  # a summer Wednesday


def workplace_year(cars: int, seed: int) -> pd.DataFrame:
    """Commuters come at about 08:00 for the day, and visitors at any hour for a few."""
    random, days = np.random.default_rng(seed), pd.date_range("2019-01-01", "2019-12-31")
    busy = np.where(days.day_of_week < 5, 1, WEEKEND_SHARE) * random.gamma(50, 1 / 50, len(days))
    day = days.repeat(random.poisson(cars * busy))
    commuter, count = random.random(len(day)) < COMMUTER_SHARE, len(day)
    hour = np.where(commuter, random.normal(8, 1, count), random.normal(13.5, 3, count))
    stay = np.where(commuter, random.normal(8, 1.5, count), random.gamma(3, 1, count))
    stay = stay.clip(0.5, 14)
    energy = np.minimum(random.lognormal(2.3, 0.55, count), CHARGING_KW * stay).round(2)
    arrival = day + pd.to_timedelta(hour.clip(5, 22), "h").round("min")
    cars_of_year = pd.DataFrame(
        {
            "arrival": arrival,
            "departure": arrival + pd.to_timedelta(stay, "h").ceil("min"),
            "energy_kwh": energy,
            "charge_end": arrival + pd.to_timedelta(energy / CHARGING_KW, "h").floor("min"),
        }
    )
    return cars_of_year.sort_values("arrival", kind="stable")


def cal_poly_day(path: str) -> pd.DataFrame:
    """The input of Zeng's simulator has hours but no dates, so all of it stands on one day. Its
    `duration` is the charge, and the overstay follows it."""
    names = ("arr_time", "soc_init", "soc_need", "batt_cap", "duration", "overstay_duration")
    rows = read_table(TableSource(path=path), [Column(name, "number") for name in names]).frame
    arrival = NOMINAL_DAY + pd.to_timedelta(rows["arr_time"], "h").dt.round("s")
    charge_end = arrival + pd.to_timedelta(rows["duration"], "h").dt.round("s")
    return pd.DataFrame(
        {
            "arrival": arrival,
            "departure": charge_end + pd.to_timedelta(rows["overstay_duration"], "h").dt.round("s"),
            "energy_kwh": (rows["soc_need"] - rows["soc_init"]) * rows["batt_cap"],
            "charge_end": charge_end,
            "soc": rows["soc_init"],
            "battery_kwh": rows["batt_cap"],
        }
    )
