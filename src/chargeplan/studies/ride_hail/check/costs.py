"""The check of a year's costs."""

from functools import partial

import numpy as np
import pandas as pd

from chargeplan.charging.audit import EveryDay
from chargeplan.core.arrays import Floats
from chargeplan.core.checking import mean_between, repayment, require, require_figures
from chargeplan.io.store import Tables
from chargeplan.studies.result import Plan
from chargeplan.studies.ride_hail.settings import Settings


def check_costs(steps: pd.DataFrame, tariff: Tables | None, settings: Settings, plan: Plan) -> None:
    stations, stated = plan.tables["stations"], plan.measures
    yearly, km = (
        partial(repayment, settings.discount_rate),
        steps["trip_km"].sum() + steps["empty_km"].sum(),
    )
    cycles = steps.groupby("car")["station"].count().to_numpy(float)
    if settings.wear == "energy":
        cycles = np.full(
            len(cycles), km * settings.consumption / settings.battery_kwh / len(cycles)
        )
    lives = (settings.battery_cycles / (365 * cycles + 1e-30)).clip(max=settings.horizon_years)
    kw, lasting = settings.charger_kw * stations["chargers"].sum(), yearly(settings.horizon_years)
    fleet = np.sum(
        settings.car_cost * lasting
        + yearly(lives) * settings.battery_kwh * settings.battery_cost_per_kwh
    )
    built = len(stations) * settings.station_cost + kw * settings.charger_cost_per_kw
    sites = built * lasting + kw * settings.charger_upkeep_per_kw
    bill = _bill(steps[steps["activity"] != "trip"], tariff, settings)
    operating = 365 * km * settings.maintenance_per_km + bill["energy_cost"] + bill["demand_cost"]
    true = {
        "fleet_cost": fleet,
        "infrastructure_cost": sites,
        "investment_cost": fleet + sites,
        "operating_cost": operating,
        "annual_cost": fleet + sites + operating,
    }
    require_figures(stated, true | bill, plan.objective)
    require(stated["chargers_bound"] <= stated["chargers"], "it beats its chargers_bound")
    require(stated["cost_bound"] <= true["annual_cost"] * (1 + 1e-6), "it beats its cost_bound")


def _bill(charges: pd.DataFrame, tariff: Tables | None, settings: Settings) -> dict[str, float]:
    meters = [_quarter_hours(own) for _, own in charges.groupby("station")]
    kw, prices, demand = sum(meters, np.zeros(96)), np.full(96, settings.energy_price), 0.0
    if tariff:
        terms = EveryDay(tariff, 15)
        prices = np.array(terms.prices)
        demand = sum(
            terms.fixed + terms.demand_cost(dict(zip(range(0, 1440, 15), own))) for own in meters
        )
    return {"energy_cost": 365 * float(kw @ prices) / 4, "demand_cost": demand, "peak_kw": kw.max()}


def _quarter_hours(charges: pd.DataFrame) -> Floats:
    """The mean kW at each time of the day."""
    edges = 900 * np.arange(96 * (charges["end"].max() // 86_400 + 1) + 1)
    kw = 3600 * charges["charged_kwh"] / (charges["end"] - charges["start"]).clip(lower=1)
    return mean_between(edges, charges["start"], charges["end"], kw).reshape(-1, 96).sum(axis=0)
