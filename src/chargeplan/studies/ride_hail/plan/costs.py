"""Step 6: a year's costs, and the time that the city saves."""

import numpy as np
import pandas as pd

from chargeplan.core.finance import annuity
from chargeplan.studies.ride_hail.settings import DAYS, Settings

TIME_VALUE = 0.3 / 2080  # of an hour in traffic, as a share of a year's income


def annual_costs(
    duties: pd.DataFrame, stations: pd.DataFrame, settings: Settings
) -> dict[str, float]:
    """Equations (5.4) to (5.6). A battery wears with the number of its charges."""
    recovery = annuity(settings.discount_rate, settings.horizon_years)
    daily_charges = duties["car"][duties["activity"] != "trip"].value_counts().to_numpy()
    lives = np.minimum(settings.battery_cycles / (DAYS * daily_charges), settings.horizon_years)
    batteries = sum(annuity(settings.discount_rate, years) for years in lives)
    fleet = (
        len(lives) * settings.car_cost * recovery
        + batteries * settings.battery_kwh * settings.battery_cost_per_kwh
    )
    power = stations["chargers"].sum() * settings.charger_kw
    infrastructure = (
        recovery * (len(stations) * settings.station_cost + power * settings.charger_cost_per_kw)
        + power * settings.charger_upkeep_per_kw
    )
    km = duties["trip_km"].sum() + duties["empty_km"].sum()
    operating = DAYS * (
        duties["charged_kwh"].sum() * settings.energy_price + km * settings.maintenance_per_km
    )
    return {
        "fleet_cost": fleet,
        "infrastructure_cost": infrastructure,
        "investment_cost": fleet + infrastructure,
        "operating_cost": operating,
        "annual_cost": fleet + infrastructure + operating,
    }


def time_saved(speed_gain: float, settings: Settings) -> dict[str, float]:
    """Equations (5.7) and (5.8), for a year."""
    hours = settings.city_annual_km / settings.city_speed_kmh * (1 - 1 / (1 + speed_gain))
    return {
        "time_saved_hours": hours,
        "time_saving": hours * TIME_VALUE * settings.household_income,
    }
