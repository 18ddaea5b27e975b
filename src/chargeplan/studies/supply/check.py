"""The independent check of a supply plan: each step's balance, the battery, and every bill."""

import math
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_columns, require_figures
from chargeplan.equipment.audit import EveryStep, Invoice, repayment
from chargeplan.equipment.settings import levels_of
from chargeplan.io.store import Tables
from chargeplan.studies.result import Plan
from chargeplan.studies.supply.settings import Settings

_SIZES = ("connection_kw", "battery_kwh", "battery_kw", "solar_kw")
_FLOWS = ("load_kw", "grid_kw", "solar_kw", "export_kw", "charge_kw", "discharge_kw", "battery_kwh")


def check(year: Tables, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true. Its two
    replays are checked in their turn, and they alone may fail to serve some load."""
    tariff, invoice = EveryStep(year, year["steps"]["time"]), Invoice(settings.discount_rate)
    sites, steps, count = plan.tables["sites"], plan.tables["dispatch"], len(year["steps"])
    require(list(sites["site"]) == list(year["loads"]), "its sites are not those of the load")
    require(len(steps) == count * len(sites), "its dispatch lacks steps")
    bills, rows = [], []
    for at, site in enumerate(sites.itertuples()):
        its_steps = steps[at * count : (at + 1) * count]
        unserved = _check_dispatch(
            its_steps, site, year, tariff.hours, settings, bool(plan.supporting)
        )
        require(not (plan.supporting and unserved), f"{site.site} does not get all its load")
        bills.append(_bills(its_steps, site, tariff, settings, invoice))
        rows.append(_figures(its_steps, site, bills[-1], tariff, settings, invoice))
    require_columns(plan.tables["bills"], pd.concat(bills), "bills", within=1e-3)
    true = pd.DataFrame(rows)
    require_columns(sites, true, "sites", within=1e-2)
    invoice.require(plan)
    require(
        math.isclose(plan.objective, true["yearly_cost"].sum(), rel_tol=1e-6, abs_tol=1e-2),
        "its objective is not its cost",
    )
    if plan.supporting:
        _check_comparisons(year, tariff, settings, plan)


def _check_dispatch(
    steps: pd.DataFrame, site: Any, year: Tables, hours: float, settings: Settings, repeats: bool
) -> float:
    """Returns the kWh that are not served."""
    load, grid, solar, export, charge, discharge, level = (
        steps[name].to_numpy() for name in _FLOWS
    )
    same = (steps["time"].to_numpy() == year["steps"]["time"].to_numpy()).all() and (
        steps["site"] == site.site
    ).all()
    require(
        same and (load == year["loads"][site.site].to_numpy()).all(),
        f"{site.site} has another load",
    )
    battery, panels, slack = settings.battery, settings.solar, 2e-5 * max(load.max(), 1)
    stored = hours * (charge * (battery.efficiency if battery else 0) - discharge)
    missing = load + charge + export - grid - solar - discharge
    room = math.inf if battery and battery.max_kwh is None else battery.max_kwh if battery else 0
    roof = math.inf if panels and panels.max_kw is None else panels.max_kw if panels else 0
    for excess, complaint in (
        (-np.r_[grid, solar, export, charge, discharge, level], "has a negative power"),
        (-missing, "draws power that goes nowhere"),
        (np.r_[grid, export] - site.connection_kw, "overloads its connection"),
        (np.minimum(grid, export), "imports and exports at once"),
        (np.minimum(charge, discharge), "charges and discharges at once"),
        (export - solar * bool(panels and panels.export_price), "exports what it may not"),
        (solar - site.solar_kw * year["steps"]["sun"].to_numpy(), "gets more than the sun gives"),
        (np.r_[charge, discharge] - site.battery_kw, "passes its battery's power"),
        (level - site.battery_kwh, "overfills its battery"),
        (
            abs(level - np.roll(level, 1) - stored)[0 if repeats else 1 :],
            "misstates its battery's level",
        ),
        (np.array([site.battery_kwh - room, site.solar_kw - roof]), "builds more than it may"),
    ):
        require(excess.max() <= slack, f"{site.site} {complaint}")
    return float(missing.sum() * hours) * bool(missing.max() > slack)


def _bills(
    steps: pd.DataFrame, site: Any, tariff: EveryStep, settings: Settings, invoice: Invoice
) -> pd.DataFrame:
    price, exported = (
        (settings.solar and settings.solar.export_price) or 0,
        steps["export_kw"].to_numpy() * tariff.hours,
    )
    bills = tariff.bills(steps["grid_kw"].to_numpy(), price * exported)
    often = 12 / tariff.shares.sum()
    yearly = bills.drop(columns="month").mul(often * tariff.shares.to_numpy(), axis=0).sum()
    invoice.paid("energy", site.site, yearly["energy_cost"], yearly["energy_kwh"])
    invoice.paid("demand", site.site, yearly["demand_cost"])
    invoice.paid("meter", site.site, yearly["fixed_cost"])
    invoice.paid("export", site.site, -yearly["export_income"], often * exported.sum())
    if settings.battery and settings.battery.wear_per_kwh:
        kwh = often * tariff.hours * steps["discharge_kw"].sum()
        invoice.paid("wear", site.site, kwh * settings.battery.wear_per_kwh, kwh)
    return bills.assign(site=site.site)


def _connection(
    kw: float, settings: Settings, slack: float
) -> tuple[float, float, float, float, str] | None:
    """The yearly cost, the price, the added kW, the life and the name of the cheapest level."""
    levels, offers = levels_of(settings.connection), []
    most = max(level.existing_kw for level in levels)
    if kw <= most + slack:
        return 0.0, 0.0, 0.0, 1.0, next(level.name for level in levels if level.existing_kw == most)
    for level in levels:
        if level.max_kw is None or kw <= level.max_kw + slack:
            added = kw - level.existing_kw
            price = level.cost + level.cost_per_km * level.distance_km + level.cost_per_kw * added
            offers.append(
                (
                    price * repayment(settings.discount_rate, level.life_years),
                    price,
                    added,
                    level.life_years,
                    level.name,
                )
            )
    return min(offers, key=lambda offer: offer[0], default=None)


def _figures(
    steps: pd.DataFrame,
    site: Any,
    bills: pd.DataFrame,
    tariff: EveryStep,
    settings: Settings,
    invoice: Invoice,
) -> dict[str, Any]:
    found = _connection(site.connection_kw, settings, 0)
    require(found, f"no level gives {site.site} its connection")
    assert found
    _, price, added, life, name = found
    invoice.bought("connection", site.site, added, price, life)
    if battery := settings.battery:
        price = battery.cost_per_kwh * site.battery_kwh + battery.cost_per_kw * site.battery_kw
        invoice.bought("battery", site.site, site.battery_kwh, price, battery.life_years)
    if panels := settings.solar:
        invoice.bought(
            "solar", site.site, site.solar_kw, panels.cost_per_kw * site.solar_kw, panels.life_years
        )
        invoice.paid("solar", site.site, panels.upkeep_per_kw * site.solar_kw, 0)
    capital, yearly = invoice.of_site(site.site)
    return {
        "level": name,
        "added_kw": float(added),
        "peak_kw": steps["grid_kw"].max(),
        "load_peak_kw": steps["load_kw"].max(),
        "capital": capital,
        "bill": 12 * np.average(bills["total"], weights=tariff.shares),
        "yearly_cost": yearly,
    }


def _check_comparisons(year: Tables, tariff: EveryStep, settings: Settings, plan: Plan) -> None:
    sites, (replay, advice) = plan.tables["sites"], (each.tables for _, each in plan.supporting)
    require_columns(sites, replay["sites"][list(_SIZES)], "sites", within=1e-3)
    require_columns(
        plan.tables["dispatch"], {"replay_grid_kw": replay["dispatch"]["grid_kw"]}, "dispatch"
    )
    for name in ("bills", "costs"):
        same = plan.tables[f"recommended_{name}"].equals(advice[name])
        require(same, f"its recommended {name} are not those of its advice")
    true = pd.DataFrame(
        [_plain(kw.to_numpy(), tariff, settings) for _, kw in year["loads"].items()]
    )
    true = true.assign(
        saving=true["plain_cost"] - sites["yearly_cost"],
        replay_bill=replay["sites"]["bill"],
        replay_cost=replay["sites"]["yearly_cost"],
        replay_unserved_kwh=_unserved(replay["dispatch"], tariff),
        recommended_cost=advice["sites"]["yearly_cost"],
        **{f"recommended_{name}": advice["sites"][name] for name in (*_SIZES, "capital")},
    )
    require(
        (_unserved(advice["dispatch"], tariff) <= true["replay_unserved_kwh"] + 1).all(),
        "its advice does not hold",
    )
    require_columns(sites, true.drop(columns="plain_running"), "sites", within=0.05)
    totals = {
        name: sites[name].sum(skipna=False)
        for name in plan.measures
        if name in sites and "payback" not in name
    }
    for which, tables in (("", plan.tables), ("recommended_", advice)):
        more, saved = (
            tables["sites"]["capital"] - true["plain_capital"],
            true["plain_running"] - _running(tables, settings),
        )
        require_columns(
            sites, {f"{which}payback_years": list(map(_payback, more, saved))}, "sites", within=1e-2
        )
        years = _payback(more.sum(skipna=False), saved.sum(skipna=False))
        same = np.isclose(
            plan.measures[f"{which}payback_years"], years, rtol=1e-4, atol=1e-2, equal_nan=True
        )
        require(same, f"its payback takes {years} years")
    require_figures(plan.measures, totals | {"site_count": len(sites)}, plan.objective)
    require(
        plan.tables["connections"]["site"].isin(sites["site"]).all(), "a connection is of no site"
    )


def _plain(kw: np.ndarray, tariff: EveryStep, settings: Settings) -> dict[str, float]:
    if not (found := _connection(kw.max(), settings, 1e-6 * kw.max())):
        return dict.fromkeys(("plain_capital", "plain_cost", "plain_running"), math.nan)
    bill = 12 * float(np.average(tariff.bills(kw, 0.0)["total"], weights=tariff.shares))
    return {"plain_capital": float(found[1]), "plain_cost": found[0] + bill, "plain_running": bill}


def _unserved(steps: pd.DataFrame, tariff: EveryStep) -> np.ndarray:
    load, grid, solar, export, charge, discharge, _ = (steps[name] for name in _FLOWS)
    missing = (
        (load + charge + export - grid - solar - discharge).groupby(steps["site"], sort=False).sum()
    )
    return np.asarray(missing * tariff.hours * 12 / tariff.shares.sum())


def _running(tables: Tables, settings: Settings) -> pd.Series:
    sites, costs = tables["sites"], tables["costs"]
    wear = costs[costs["item"] == "wear"].set_index("site")["yearly"]
    upkeep = sites["solar_kw"] * (settings.solar.upkeep_per_kw if settings.solar else 0)
    return sites["bill"] + sites["site"].map(wear).fillna(0) + upkeep


def _payback(more: float, saved: float) -> float:
    if more < -1e-6:
        return 0.0
    return more / saved if more > 1e-6 and saved > 1e-6 else math.nan
