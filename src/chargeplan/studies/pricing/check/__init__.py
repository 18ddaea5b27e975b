"""The check of a pricing plan: it replays the days from the tables, and redoes the sums."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, time, timedelta
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from chargeplan.charging.audit import Lookup
from chargeplan.core.checking import require, require_columns, require_figures
from chargeplan.equipment.audit import Invoice
from chargeplan.io.store import Tables
from chargeplan.studies.pricing.check.quotes import check_quotes
from chargeplan.studies.pricing.settings import DAILY, GAINS, Settings
from chargeplan.studies.result import Plan

NEAR = 1e-5
Charges = dict[int, dict[int, float]]  # kW by request and step


def check(records: Tables, drivers: Tables, tariff: Tables, settings: Settings, plan: Plan) -> None:
    tables = plan.tables
    require(list(tables["days"]["day"]) == list(range(1, settings.days + 1)), "a day is missing")
    _check_requests(records["sessions"], settings, tables["requests"])
    _check_drivers(drivers, plan)
    if settings.method == "flat" and settings.baseline == "recorded":
        served = tables["requests"].query("outcome == 'asap'")
        usual = drivers["pool"].set_index("session")["usual_overstay_hours"][served["session"]]
        require_columns(served, {"overstay_hours": usual}, "requests")
    _check_numbering(settings, drivers["traffic"]["requests_per_day"][0], plan)
    terms = ["day", "request", "flex_price", "asap_price", "penalty", "choice"]
    cars = tables["requests"].merge(tables["quotes"][terms], how="left", on=terms[:2])
    lookup = Lookup(tariff)
    price, invoice = cache(lookup.price), Invoice()
    for day in tables["days"].to_dict("records"):
        its_cars, rows, power = (
            table[table["day"] == day["day"]]
            for table in (cars, tables["schedules"], tables["power"])
        )
        charges: Charges = defaultdict(lambda: defaultdict(float))
        for request, hour, kw in zip(rows["request"], rows["hour"], rows["kw"]):
            charges[request][round(hour * 60 / settings.step_minutes)] += kw
        load = _replay(list(its_cars.itertuples()), charges, settings)
        date = day["date"].to_pydatetime()
        require(date.time() == time(), f"day {day['day']} does not begin at midnight")
        totals = _totals(its_cars, load, date, lookup, settings)
        require_figures(day, totals, math.nan)
        for item in ("energy", "demand"):
            invoice.paid(item, "", totals[f"{item}_cost"] * 365 / settings.days)
        for item in ("charging_revenue", "penalty_revenue"):
            invoice.paid(item, "", -totals[item] * 365 / settings.days)
        _check_power(power, its_cars, load, totals, settings)
        prices = [
            float(price(date + timedelta(minutes=round(60 * hour)))) for hour in power["hour"]
        ]
        require_columns(power, {"energy_price": prices}, "power")
    invoice.require(plan)
    check_quotes(settings, plan, price)
    means = {name: statistics.fmean(tables["days"][name]) for name in DAILY}
    means["objective"] = statistics.fmean(tables["quotes"]["expected_cost"])
    require_figures(plan.measures, means, plan.objective)
    if baselines := {given.method: each for given, each in plan.supporting}:
        require_columns(tables["fixed_menu"], baselines["fixed"].tables["fixed_menu"], "fixed_menu")
        check_gains(plan, baselines | {settings.method: plan})


def _check_requests(sessions: pd.DataFrame, settings: Settings, requests: pd.DataFrame) -> None:
    records = sessions.set_index("session").reindex(requests["session"])
    same = records["energy_kwh"].to_numpy() == requests["energy_kwh"].to_numpy()
    require(same.all(), "a request is not for the energy of its record")
    clock = records["arrival"].dt
    minutes = 60 * clock.hour + clock.minute
    start = (minutes - minutes % settings.step_minutes) / 60
    require(np.allclose(start, requests["arrival_hour"]), "a request does not come when recorded")


def _check_drivers(drivers: Tables, plan: Plan) -> None:
    pool, requests = drivers["pool"], plan.tables["requests"]
    asked = pool.set_index("session").reindex(requests["session"])
    require_columns(requests, asked[["stay_hours", "soc"]], "requests")
    require_columns(plan.tables["coefficients"], drivers["coefficients"], "coefficients")
    usual = {"usual_overstay_hours": statistics.fmean(pool["usual_overstay_hours"])}
    require_figures(plan.measures, usual, math.nan)


def _check_numbering(settings: Settings, each: int, plan: Plan) -> None:
    tables = plan.tables
    days = np.arange(1, settings.days + 1)
    numbers = {"day": days.repeat(each), "request": np.tile(np.arange(1, each + 1), len(days))}
    require_columns(tables["requests"], numbers, "requests")
    for name in ("schedules", "power"):
        steps = tables[name]["hour"] * 60 / settings.step_minutes
        require(tables[name]["day"].isin(days).all(), f"its {name} has a day that is not simulated")
        require(np.allclose(steps, steps.round()), f"its {name} is not in whole steps")


def _replay(cars: list[Any], charges: Charges, settings: Settings) -> dict[int, float]:
    """The station's kW by step."""
    departures: list[float] = []
    load: dict[int, float] = defaultdict(float)
    outcomes = {"flex": "flex", "asap": "asap", "leave": "left"}
    for car in cars:
        name = f"request {car.request} of day {car.day}"
        departures = [hour for hour in departures if hour > car.arrival_hour + 1e-9]
        full = len(departures) >= settings.chargers
        require(pd.isna(car.choice) == full, f"{name} is quoted without a charger, or not with one")
        require(
            car.outcome == outcomes.get(car.choice, "turned_away"), f"{name} has another outcome"
        )
        if car.outcome in ("flex", "asap"):
            charge = charges.pop(car.request, {})
            _check_charge(car, charge, settings, name)
            departures.append(car.departure_hour)
            for step, kw in charge.items():
                load[step] += kw
        else:
            require(car.paid == car.overstay_hours == 0, f"{name} pays or overstays unserved")
            require(car.departure_hour == car.arrival_hour, f"{name} stays unserved")
    require(not charges, "a car charges without being served")
    limit = settings.max_kw or math.inf
    require(max(load.values(), default=0) <= limit + NEAR, "the station's limit is passed")
    return load


def _check_charge(car: Any, charge: Mapping[int, float], settings: Settings, name: str) -> None:
    step_hours, metered = settings.step_minutes / 60, car.energy_kwh / settings.efficiency
    # In the window of ASAP, the right energy is possible only at full power.
    window = car.stay_hours if car.outcome == "flex" else metered / settings.charger_kw
    require(window <= car.stay_hours + NEAR, f"{name} is not full by its deadline")
    due = car.arrival_hour + window
    for step, kw in charge.items():
        start = step * step_hours
        plugged = min(start + step_hours, due) - max(start, car.arrival_hour)
        most = settings.charger_kw * plugged / step_hours
        require(0 <= kw <= most + NEAR, f"{name} draws {kw} kW at hour {start}")
    got = sum(charge.values()) * step_hours
    require(math.isclose(got, metered, abs_tol=NEAR), f"{name} gets {got} kWh, not {metered}")
    if settings.method == "flat" and settings.baseline == "recorded":
        due = car.arrival_hour + car.stay_hours
    left = math.isclose(car.departure_hour, due + car.overstay_hours, abs_tol=NEAR)
    require(left and car.overstay_hours >= 0, f"{name} has a wrong overstay")
    bill = metered * getattr(car, f"{car.outcome}_price") + car.penalty * car.overstay_hours
    require(math.isclose(car.paid, bill, abs_tol=NEAR), f"{name} pays {car.paid}, not {bill}")


def _totals(
    cars: pd.DataFrame,
    load: Mapping[int, float],
    date: datetime,
    lookup: Lookup,
    settings: Settings,
) -> dict[str, float]:
    step, peak = timedelta(minutes=settings.step_minutes), max(load.values(), default=0)
    bought = sum(kw * lookup.price(date + at * step) for at, kw in load.items())
    energy = bought * settings.step_minutes / 60
    drawn = [(date + at * step, kw) for at, kw in load.items()]
    demand = lookup.demand_charges(drawn, date.month) / settings.billing_days
    paid, penalties = cars["paid"].sum(), (cars["penalty"] * cars["overstay_hours"]).sum()
    outcomes = list(cars["outcome"])
    return {
        "profit": paid - energy - demand,
        "overstay_hours": cars["overstay_hours"].sum(),
        "served": outcomes.count("flex") + outcomes.count("asap"),
        "left": outcomes.count("left"),
        "turned_away": outcomes.count("turned_away"),
        "peak_kw": peak,
        "charging_revenue": paid - penalties,
        "penalty_revenue": penalties,
        "energy_cost": energy,
        "demand_cost": demand,
    }


def _check_power(
    power: pd.DataFrame,
    cars: pd.DataFrame,
    load: Mapping[int, float],
    totals: Mapping[str, float],
    settings: Settings,
) -> None:
    steps = [round(hour * 60 / settings.step_minutes) for hour in power["hour"]]
    same = np.allclose(power["kw"], [load.get(step, 0) for step in steps])
    require(same and load.keys() <= set(steps), "the power is not that of the schedules")
    whole = steps == list(
        range(
            round(cars["arrival_hour"].min() * 60 / settings.step_minutes),
            max(steps, default=0) + 1,
        )
    )
    require(whole, "the power lacks a step")
    came, went = (
        np.sort(cars[name]).searchsorted(power["hour"] + 1e-9, "right")
        for name in ("arrival_hour", "departure_hour")
    )
    require((power["occupied"] == came - went).all(), "the occupancy is not that of the requests")
    cost = totals["energy_cost"] + totals["demand_cost"]
    require_figures({"cost": power["cost"].sum()}, {"cost": cost}, math.nan)


def check_gains(plan: Plan, baselines: Mapping[str, Plan]) -> None:
    for gain, (measure, name) in GAINS.items():
        other, days = baselines[name].tables, plan.tables["days"]
        same = ["session", "choice_draw"]
        require(plan.tables["requests"][same].equals(other["requests"][same]), f"{name} met others")
        ours, theirs = days[measure].to_numpy(), days[f"{name}_{measure}"].to_numpy()
        require((theirs == other["days"][measure]).all(), f"the {measure} of {name} is misquoted")
        _check_error(plan, measure, ours)
        require(days["date"].equals(other["days"]["date"]), f"{name} had other dates")
        if not theirs.sum():
            require_figures(plan.measures, dict.fromkeys((gain, f"{gain}_error"), math.nan), 0)
        else:
            change = (ours.sum() - theirs.sum()) / abs(theirs.sum())
            require_figures(plan.measures, {gain: change}, math.nan)
            _check_error(plan, gain, (ours - ours.sum() / theirs.sum() * theirs) / theirs.mean())


def _check_error(plan: Plan, name: str, values: Any) -> None:
    count, error = len(values), plan.measures[f"{name}_error"]
    if count > 1 and (spread := np.std(values, ddof=1)) > 1e-9:
        held = 2 * stdtr(count - 1, error * math.sqrt(count) / spread) - 1
        require(math.isclose(held, 0.95, abs_tol=NEAR), f"the interval of {name} is not of 95%")
    else:
        require_figures(plan.measures, {f"{name}_error": 0 if count > 1 else math.nan}, 0)
