"""A year's costs, by equations (5.4) to (5.6). The methods, the bound and the plan share them."""

import numpy as np
import pandas as pd

from chargeplan.charging.daily import DailyRates
from chargeplan.core.arrays import Floats
from chargeplan.core.finance import annuity
from chargeplan.studies.ride_hail.problem import Problem, Roster
from chargeplan.studies.ride_hail.settings import DAY, DAYS, STEP_MINUTES, Settings


def _recovery(settings: Settings) -> float:
    return annuity(settings.discount_rate, settings.horizon_years)


def charger_cost(settings: Settings) -> float:
    per_kw = settings.charger_cost_per_kw * _recovery(settings) + settings.charger_upkeep_per_kw
    return settings.charger_kw * per_kw


def station_cost(settings: Settings) -> float:
    return settings.station_cost * _recovery(settings)


def car_cost(settings: Settings, daily_cycles: float) -> float:
    """With its battery, which is bought again when it is worn out."""
    years = min(settings.battery_cycles / max(DAYS * daily_cycles, 1e-12), settings.horizon_years)
    battery = settings.battery_kwh * settings.battery_cost_per_kwh
    return settings.car_cost * _recovery(settings) + battery * annuity(
        settings.discount_rate, years
    )


def fleet_cost(settings: Settings, cars: int, km: float) -> float:
    """The cars take turns at the duties, so their batteries wear alike."""
    return cars * car_cost(settings, km * settings.consumption / settings.battery_kwh / cars)


def km_cost(settings: Settings, rates: DailyRates) -> float:
    """About what a km more costs."""
    wear = settings.battery_cost_per_kwh / settings.battery_cycles
    return settings.maintenance_per_km + settings.consumption * float(rates.price.min() + wear)


def annual_costs(problem: Problem, roster: Roster, km: float) -> dict[str, float]:
    settings, rates, chargers = problem.settings, problem.rates, roster.stations["chargers"]
    fleet, stations = fleet_cost(settings, roster.cars, km), int((chargers > 0).sum())
    if settings.wear == "charges":
        counts = np.bincount(roster.car[roster.charges["after"]], minlength=roster.cars)
        fleet = sum(car_cost(settings, count) for count in counts)
    built = stations * station_cost(settings) + chargers.sum() * charger_cost(settings)
    kw = _load(roster.charges, len(chargers)) * settings.consumption
    energy = DAYS * float(kw.sum(axis=0) @ rates.price) * STEP_MINUTES / 60
    demand = rates.demand_cost(kw) + stations * rates.fixed
    operating = energy + demand + DAYS * km * settings.maintenance_per_km
    return {
        "fleet_cost": fleet,
        "infrastructure_cost": built,
        "investment_cost": fleet + built,
        "operating_cost": operating,
        "annual_cost": fleet + built + operating,
        "energy_cost": energy,
        "demand_cost": demand,
        "peak_kw": float(kw.sum(axis=0).max()),
    }


def _load(charges: pd.DataFrame, stations: int) -> Floats:
    """The km charged in an hour, by station and step of the day."""
    start, end, station, km = (
        charges[name].to_numpy() for name in ("start", "end", "station", "km")
    )
    seconds = 60 * STEP_MINUTES
    load, step = np.zeros((stations, DAY // seconds)), start // seconds
    while (
        within := (np.minimum(end, (step + 1) * seconds) - np.maximum(start, step * seconds)).clip(
            0
        )
    ).any():
        np.add.at(load, (station, step % load.shape[1]), km * within / np.maximum(end - start, 1))
        step = step + 1
    return load * 3600 / seconds
