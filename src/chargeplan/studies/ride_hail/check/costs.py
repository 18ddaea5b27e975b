"""The check of a year's costs."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.checking import mean_between, require, require_figures
from chargeplan.equipment.audit import EveryDay, Invoice
from chargeplan.io.store import Tables
from chargeplan.studies.result import Plan
from chargeplan.studies.ride_hail.settings import Settings


def check_costs(steps: pd.DataFrame, tariff: Tables | None, settings: Settings, plan: Plan) -> None:
    stated, invoice, life = plan.measures, Invoice(settings.discount_rate), settings.life_years
    km = steps["trip_km"].sum() + steps["empty_km"].sum()
    cycles = steps.groupby("car")["station"].count().to_numpy(float)
    if settings.wear == "energy":
        cycles = np.full(
            len(cycles), km * settings.consumption / settings.battery_kwh / len(cycles)
        )
    kwh = settings.battery_kwh
    for years in (settings.battery_cycles / (365 * cycles + 1e-30)).clip(max=life).tolist():
        invoice.bought("vehicle", "", 1, settings.vehicle_cost, life)
        invoice.bought("battery", "", kwh, kwh * settings.battery_cost_per_kwh, years)
    for station, chargers in plan.tables["stations"][["station", "chargers"]].to_numpy().tolist():
        kw = chargers * settings.charger_kw
        invoice.bought("site", station, 1, settings.station_cost, life)
        invoice.bought("charger", station, chargers, kw * settings.charger_cost_per_kw, life)
        invoice.paid("charger", station, kw * settings.charger_upkeep_per_kw, 0)
    invoice.paid("driving", "", 365 * km * settings.cost_per_km, 365 * km)
    peak = _bill(steps[steps["activity"] != "trip"], tariff, settings, invoice)
    fleet, sites = invoice.yearly("vehicle", "battery"), invoice.yearly("site", "charger")
    energy, demand = invoice.yearly("energy"), invoice.yearly("demand", "meter")
    operating = invoice.yearly("driving") + energy + demand
    true = {
        "fleet_cost": fleet,
        "infrastructure_cost": sites,
        "investment_cost": fleet + sites,
        "operating_cost": operating,
        "annual_cost": fleet + sites + operating,
        "energy_cost": energy,
        "demand_cost": demand,
        "peak_kw": peak,
    }
    require_figures(stated, true, plan.objective)
    invoice.require(plan)
    require(stated["chargers_bound"] <= stated["chargers"], "it beats its chargers_bound")
    require(stated["cost_bound"] <= true["annual_cost"] * (1 + 1e-6), "it beats its cost_bound")


def _bill(
    charges: pd.DataFrame, tariff: Tables | None, settings: Settings, invoice: Invoice
) -> float:
    """Returns the peak of all stations together."""
    terms, together = EveryDay(tariff, 15) if tariff else None, np.zeros(96)
    prices = np.array(terms.prices) if terms else np.full(96, settings.energy_price)
    for station, at_station in charges.groupby("station"):
        together += (kw := _quarter_hours(at_station))
        invoice.paid("energy", station, 365 * float(kw @ prices) / 4, 365 * kw.sum() / 4)
        if terms:
            invoice.paid("demand", station, terms.demand_cost(dict(zip(range(0, 1440, 15), kw))))
            invoice.paid("meter", station, terms.fixed)
    return float(together.max())


def _quarter_hours(charges: pd.DataFrame) -> Floats:
    """The mean kW at each time of the day."""
    edges = 900 * np.arange(96 * (charges["end"].max() // 86_400 + 1) + 1)
    kw = 3600 * charges["charged_kwh"] / (charges["end"] - charges["start"]).clip(lower=1)
    return mean_between(edges, charges["start"], charges["end"], kw).reshape(-1, 96).sum(axis=0)
