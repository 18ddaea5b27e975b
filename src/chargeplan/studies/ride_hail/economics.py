"""A year's costs, by equations (5.4) to (5.6). The methods, the bound and the plan share them."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.equipment.assets import Battery, Charger, Site, Vehicle
from chargeplan.equipment.costs import Costs
from chargeplan.equipment.meter import Meter
from chargeplan.studies.ride_hail.problem import Problem, Roster
from chargeplan.studies.ride_hail.settings import DAY, DAYS, STEP_MINUTES, Settings


def charger(settings: Settings) -> Charger:
    kw, lasting = settings.charger_kw, (settings.life_years, settings.discount_rate)
    upkeep = kw * settings.charger_upkeep_per_kw
    return Charger(kw * settings.charger_cost_per_kw, *lasting, kw, upkeep=upkeep)


def _station(settings: Settings) -> Site:
    return Site(settings.station_cost, settings.life_years, settings.discount_rate)


def _car(settings: Settings) -> Vehicle:
    return Vehicle(settings.vehicle_cost, settings.life_years, settings.discount_rate)


def _battery(settings: Settings, daily_cycles: float) -> Battery:
    """It is bought again when it is worn out."""
    years = min(settings.battery_cycles / max(DAYS * daily_cycles, 1e-12), settings.life_years)
    return Battery(settings.battery_cost_per_kwh, years, settings.discount_rate)


def charger_cost(settings: Settings) -> float:
    return charger(settings).yearly


def station_cost(settings: Settings) -> float:
    return _station(settings).yearly


def car_cost(settings: Settings, daily_cycles: float) -> float:
    return _car(settings).yearly + settings.battery_kwh * _battery(settings, daily_cycles).yearly


def fleet_cost(settings: Settings, cars: int, km: float) -> float:
    """The cars take turns at the duties, so their batteries wear alike."""
    return cars * car_cost(settings, km * settings.consumption / settings.battery_kwh / cars)


def km_cost(settings: Settings, rates: Meter) -> float:
    """About what a km more costs."""
    wear = settings.battery_cost_per_kwh / settings.battery_cycles
    return settings.cost_per_km + settings.consumption * float(rates.price.min() + wear)


def car_in_km(settings: Settings, rates: Meter) -> float:
    """The km a day that cost about as much as a car. More than 1,000 would round too coarsely."""
    return min(_car(settings).yearly / (DAYS * max(km_cost(settings, rates), 1e-9)), 1000)


def costs_of(problem: Problem, roster: Roster, km: float) -> Costs:
    settings, costs, chargers = problem.settings, Costs(), roster.stations["chargers"].to_numpy()
    cycles = np.full(roster.cars, km * settings.consumption / settings.battery_kwh / roster.cars)
    if settings.wear == "charges":
        cycles = np.bincount(roster.car[roster.charges["after"]], minlength=roster.cars)
    costs.buy(_car(settings), roster.cars)
    for daily, cars in zip(*np.unique(cycles, return_counts=True)):
        costs.buy(_battery(settings, daily), cars * settings.battery_kwh)
    kw = _load(roster.charges, len(chargers)) * settings.consumption
    for number, at in enumerate(np.flatnonzero(chargers), 1):
        costs.buy(_station(settings), 1, number)
        costs.buy(charger(settings), chargers[at], number)
        problem.rates.enter(costs, number, kw[at], DAYS)
    costs.pay("driving", DAYS * km * settings.cost_per_km, quantity=DAYS * km)
    return costs


def annual_costs(problem: Problem, roster: Roster, km: float) -> dict[str, float]:
    yearly = costs_of(problem, roster, km).yearly
    kw = _load(roster.charges, len(roster.stations)).sum(axis=0) * problem.settings.consumption
    return {
        "fleet_cost": yearly("vehicle", "battery"),
        "infrastructure_cost": yearly("site", "charger"),
        "investment_cost": yearly("vehicle", "battery", "site", "charger"),
        "operating_cost": yearly("energy", "demand", "meter", "driving"),
        "annual_cost": yearly(),
        "energy_cost": yearly("energy"),
        "demand_cost": yearly("demand", "meter"),
        "peak_kw": float(kw.max()),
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
