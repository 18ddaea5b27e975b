"""From simulated days to tables and measures."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from chargeplan.charging.tariff import Rates
from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.equipment.costs import Costs
from chargeplan.io.store import Tables
from chargeplan.solver.outcome import in_time
from chargeplan.studies.pricing.problem import SLACK
from chargeplan.studies.pricing.settings import ACCOUNTS, DAILY, GAINS, Settings
from chargeplan.studies.pricing.simulation import Simulation
from chargeplan.studies.pricing.simulation.days import Day
from chargeplan.studies.pricing.study import TABLES
from chargeplan.studies.result import Plan

CONFIDENCE = 0.95


def make_plan(solution: Mapping[str, Plan], tariff: Tables, settings: Settings) -> Plan:
    """`solution` has the same days under the scenario's method and under the baselines."""
    baselines = tuple(
        (settings.model_copy(update={"method": method}), plan)
        for method, plan in solution.items()
        if method != settings.method
    )
    rates = Rates(tariff)
    fixed = f"The profit is before the tariff's fixed charge of {rates.yearly_fixed_cost / 365:,.2f} a day."
    remark = " ".join(filter(None, [rates.caveat, fixed * bool(rates.yearly_fixed_cost)]))
    plan = _with_gains(solution[settings.method], solution)
    return replace(plan, supporting=baselines, remark=remark)


def _costs(days: pd.DataFrame) -> pd.DataFrame:
    """A year of such days. The station is there already."""
    costs = Costs()
    for name in ACCOUNTS:
        item, _, kind = name.partition("_")
        yearly = 365 * days[name].mean()
        costs.pay(*((item, yearly) if kind == "cost" else (name, -yearly)))
    return costs.table


def plan_of_days(days: list[Simulation], terms: Mapping[str, float], clock: Clock) -> Plan:
    tables = {
        "quotes": pd.DataFrame([quote for day in days for quote in day.quotes]),
        "requests": pd.concat(map(_requests, in_time(days, clock)), ignore_index=True),
        "schedules": pd.concat(map(_schedules, in_time(days, clock)), ignore_index=True),
        "power": pd.concat(map(_power, in_time(days, clock)), ignore_index=True),
        "days": pd.DataFrame(map(_totals, days)),
    }
    tables["costs"] = _costs(tables["days"])
    measures = {name: float(tables["days"][name].mean()) for name in DAILY}
    capped = [each for day in days for each in day.capped]
    measures["share_at_cap"] = sum(capped) / (len(capped) or 1)
    return Plan(float(tables["quotes"]["expected_cost"].mean()), measures | dict(terms), tables)


def _with_gains(plan: Plan, plans: Mapping[str, Plan]) -> Plan:
    """Each gain is a ratio of means over paired days. Its error is by the delta method."""
    days, measures = plan.tables["days"].copy(), dict(plan.measures)
    for gain, (measure, baseline) in GAINS.items():
        ours, theirs = days[measure], plans[baseline].tables["days"][measure]
        days[f"{baseline}_{measure}"] = theirs
        base = float(theirs.mean()) or math.nan
        measures[gain] = float(ours.mean() - base) / abs(base)
        measures[f"{gain}_error"] = _error(ours - ours.mean() / base * theirs) / abs(base)
        measures[f"{measure}_error"] = _error(ours)
    return replace(plan, measures=measures, tables=plan.tables | {"days": days})


def _error(values: pd.Series) -> float:
    """Half the width of the confidence interval of their mean; NaN for a single day."""
    return float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * values.sem())


def _requests(run: Simulation) -> pd.DataFrame:
    return run.day.requests.assign(
        outcome=pd.array(run.outcomes, "str"),
        departure_hour=run.departures,
        overstay_hours=run.overstays,
        paid=run.sales + run.penalties,
    )[list(TABLES["requests"])]


def _schedules(run: Simulation) -> pd.DataFrame:
    cars, steps = np.nonzero(run.kw)
    hours, kw = steps * run.station.step_hours, run.kw[cars, steps]
    return pd.DataFrame({"day": run.day.number, "request": cars + 1, "hour": hours, "kw": kw})


def _power(run: Simulation) -> pd.DataFrame:
    """From the first arrival until the last charge ends, and at least until closing time."""
    day, step_hours = run.day, run.station.step_hours
    kw, arrivals = run.kw.sum(axis=0), day.requests["arrival_hour"].to_numpy()
    hours = step_hours * np.arange(len(kw))
    parked = (arrivals[:, None] <= hours) & (hours + SLACK < run.departures[:, None])
    steps = {
        "day": day.number,
        "hour": hours,
        "kw": kw,
        "occupied": parked.sum(axis=0),
        "energy_price": day.energy_prices,
        "cost": day.energy_prices * kw * step_hours + np.diff(_demand_so_far(day, kw), prepend=0),
    }
    last = max(hours[kw > 0].max(initial=0) + step_hours, run.station.settings.opening_hours[1])
    return pd.DataFrame(steps)[(hours >= arrivals[0]) & (hours <= last + SLACK)]


def _demand_so_far(day: Day, kw: Floats) -> Floats:
    charges = np.vstack([day.demand_rate * kw, day.timed_rates * kw])
    return np.asarray(np.maximum.accumulate(charges, axis=1).sum(axis=0))


def _totals(run: Simulation) -> dict[str, Any]:
    day, kw = run.day, run.kw.sum(axis=0)
    energy_cost = day.energy_prices @ kw * run.station.step_hours
    demand_cost = _demand_so_far(day, kw)[-1]
    return {
        "day": day.number,
        "date": day.date,
        "profit": run.sales.sum() + run.penalties.sum() - energy_cost - demand_cost,
        "overstay_hours": run.overstays.sum(),
        "served": np.isin(run.outcomes, ["flex", "asap"]).sum(),
        "left": (run.outcomes == "left").sum(),
        "turned_away": (run.outcomes == "turned_away").sum(),
        "peak_kw": kw.max(),
        "charging_revenue": run.sales.sum(),
        "penalty_revenue": run.penalties.sum(),
        "energy_cost": energy_cost,
        "demand_cost": demand_cost,
    }
