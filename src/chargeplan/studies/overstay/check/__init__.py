"""The check of an overstay plan. It sums the cars' bounds anew, car by car."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargeplan.charging.audit import Lookup
from chargeplan.core.arrays import Floats
from chargeplan.core.checking import require, require_columns, require_figures
from chargeplan.equipment.audit import Invoice
from chargeplan.io.store import Tables
from chargeplan.studies.overstay.check.costs import Books, check_advice
from chargeplan.studies.overstay.check.replay import check_replay, stays
from chargeplan.studies.overstay.settings import Settings
from chargeplan.studies.result import Plan

TOLERANCE = 1e-4


@dataclass(frozen=True)
class _Day:
    """The bounds at the end of each step, in chargers and in hours at full power."""

    present: Floats  # the mean in the step
    most: Floats  # at once
    earliest: Floats
    latest: Floats
    held: Floats


def check(
    records: Tables,
    demand: Tables,
    tariff: Tables,
    defaults: Tables,
    settings: Settings,
    plan: Plan,
    grown: Tables | None = None,
) -> None:
    records = {**records, **(grown or {})}
    first, last = records["about"][["first_day", "last_day"]].iloc[0]
    dates = pd.date_range(first, last)[: 364 if settings.superimpose else None]
    kept = {(day - first).days % len(dates) for day in records["calendar"].query("counted")["day"]}
    unmet_price = defaults["penalty"]["unmet_price"][0]
    books = Books(dates[sorted(kept)], demand["base"], Lookup(tariff), unmet_price, settings)
    if "days" in plan.tables:
        _check_model(records, demand, books, plan)
    if "plugs" in plan.tables:
        choice = next(
            (n for n in ("", "recommended_", "holdout_") if f"{n}chargers" in plan.measures), ""
        )
        chargers = plan.measures[f"{choice}chargers"]
        check_replay(records, demand["base"], settings, plan, chargers)
        names = f"{choice}success_rate", f"{choice or 'replay_'}cost"
        true = books.figures(plan, chargers, choice == "holdout_")
        require_figures(plan.measures, dict(zip(names, true)), plan.objective)
    if "success" in plan.tables:
        check_advice(plan, settings)


def _check_model(records: Tables, demand: Tables, books: Books, plan: Plan) -> None:
    dates, lookup, settings = books.dates, books.lookup, books.settings
    days, chargers = plan.tables["days"], plan.measures["chargers"]
    require(chargers == int(chargers) >= 0, "the chargers are no whole number")
    kept = (dates - records["about"]["first_day"][0]).days
    require(list(days["day"]) == list(dates), "its days are not those of the records")
    require(
        (days["weight"] >= 0).all() and abs(days["weight"].sum() - 1) < 1e-9,
        "its weights do not add up",
    )
    schedule = plan.tables["schedule"].merge(demand["base"], on="time", suffixes=("_stated", ""))
    by_day = dict(list(schedule.groupby(schedule["time"].dt.normalize())))
    require(
        set(by_day) == set(days["day"][days["weight"] > 0]), "a representative day has no schedule"
    )
    require_columns(schedule, {"base_kw_stated": schedule["base_kw"]}, "schedule")
    served, invoice = [], Invoice(settings.discount_rate)
    cars = stays(records, settings)
    for date, row, day in zip(dates, days.to_dict("records"), _days(cars, sorted(kept), settings)):
        weight, needed = row["weight"], row["chargers_needed"]
        require(row["peak_cars"] == day.most.max(), f"{date:%Y-%m-%d} has another peak")
        fewest = _served(day, needed, settings) and not (
            needed and _served(day, needed - 1, settings)
        )
        require(fewest, f"{date:%Y-%m-%d} needs another number of chargers")
        served.append(_served(day, chargers, settings))
        if weight:
            _check_schedule(by_day[date], day, chargers, settings)
            _enter(by_day[date], weight, books, invoice)
    require(served == list(days["served"]), "it is wrong about which days are served")
    require(np.mean(served) >= 1 - settings.risk - 1e-9, "it serves too few days")
    invoice.bought("charger", "", chargers, chargers * settings.charger_cost, settings.life_years)
    invoice.paid(
        "meter", "", 12 * lookup.terms["fixed_monthly"] + 365 * lookup.terms["fixed_daily"]
    )
    invoice.require(plan)
    true = {
        f"{item}_cost": invoice.yearly(item)
        for item in ("interchange", "energy", "demand", "unmet")
    }
    true |= {"capital_cost": invoice.yearly("charger"), "fixed_cost": invoice.yearly("meter")}
    true |= {"yearly cost": sum(true.values()), "days_served": float(np.mean(served))}
    require_figures(plan.measures, true, plan.objective)
    if "session_count" in plan.measures:  # which the plan without interchange leaves to this one
        _check_summary(records["sessions"], cars, settings, plan)


def _check_summary(
    sessions: pd.DataFrame, cars: pd.DataFrame, settings: Settings, plan: Plan
) -> None:
    asked = sessions["energy_kwh"].to_numpy() / settings.efficiency / settings.charger_kw
    true = {"session_count": len(cars), "capped_sessions": sum(asked > cars["need"] + 1e-9)}
    true["kwh_read"] = sum(sessions["energy_kwh"])
    if "cars" in plan.tables:
        true["kwh_served"] = sum(plan.tables["cars"]["delivered_kwh"])
    else:
        steps = plan.tables["schedule"]
        weights = plan.tables["days"].set_index("day")["weight"][steps["time"].dt.normalize()]
        power, unmet = np.dot(weights, steps[["power_kw", "unmet_kw"]])
        share = power / (power + unmet) if power + unmet else 1
        true["kwh_served"] = share * sum(cars["need"]) * settings.charger_kw * settings.efficiency
    for given, without in ((settings, plan), *plan.supporting):
        if given.interchange_price is None and "days" in without.tables:
            ours, theirs = (
                each["capital_cost"] + each["interchange_cost"] + each["unmet_cost"]
                for each in (plan.measures, without.measures)
            )
            dearer = plan.objective - without.objective > 1e-6 * abs(without.objective)
            true["saving"] = 0 if dearer or theirs <= ours else (theirs - ours) / theirs
            true["chargers_without_interchange"] = without.measures["chargers"]
    require_figures(plan.measures, true, plan.objective)


def _days(cars: pd.DataFrame, numbers: list[int], settings: Settings) -> Iterator[_Day]:
    edges = np.arange(0, 1441, settings.step_minutes) / 60
    starts, ends, needs = cars[["start", "end", "need"]].to_numpy().T
    for midnight in 24 * np.array(numbers):
        there = (starts < midnight + 24) & (ends > midnight)
        start, end = (times[there, None] - midnight for times in (starts, ends))
        need, stay = needs[there, None], end - start
        start, end = start.clip(0, 24), end.clip(0, 24)
        so_far, today = edges.clip(start, end) - start, end - start
        held = np.minimum(need + settings.interchange_minutes / 60, stay)
        moments = np.r_[edges[:-1], start.ravel()] + 1e-9
        counts = ((start < moments) & (moments < end)).sum(axis=0)
        step = edges.searchsorted(moments) - 1
        most = np.where(step == np.arange(len(edges) - 1)[:, None], counts, 0).max(axis=1)
        yield _Day(
            np.diff(so_far.sum(axis=0)) / edges[1],
            most,
            np.minimum(so_far, need * today / stay).sum(axis=0)[1:],
            (so_far - today * (1 - need / stay)).clip(0).sum(axis=0)[1:],
            most.cumsum() * edges[1]
            if settings.interchange_price is None
            else (so_far - today * (1 - held / stay)).clip(0).sum(axis=0)[1:],
        )


def _served(day: _Day, chargers: float, settings: Settings) -> bool:
    step, slack = settings.step_minutes / 60, 1e-6 / settings.charger_kw / settings.efficiency
    charged = plugged = 0.0
    for present, most, earliest, latest, held in zip(
        *(bound.tolist() for bound in vars(day).values())
    ):
        charged = min(charged + step * min(present, chargers), earliest)
        plugged += step * min(most, chargers)
        if charged < latest - slack or plugged < held - slack:
            return False
    return True


def _check_schedule(rows: pd.DataFrame, day: _Day, chargers: float, settings: Settings) -> None:
    """The constraints (2.15e) to (2.15n)."""
    when, step = f"on {rows['time'].iloc[0]:%Y-%m-%d}", settings.step_minutes / 60
    require(len(rows) == len(day.most), f"steps are missing {when}")
    power, unmet, plugged, freed = (
        rows[f"{name}_kw"].to_numpy() / settings.charger_kw
        for name in ("power", "unmet", "plugged", "interchange")
    )
    asked = (power + unmet).cumsum() * step
    relief = unmet.cumsum() * step * np.maximum(1, day.held / np.maximum(day.earliest, 1e-9))
    unplugged = 0 if settings.interchange_price is None else day.most - plugged
    grid = rows["power_kw"].to_numpy() + rows["base_kw"].to_numpy()
    for excess, complaint in (
        (-np.r_[power, unmet, freed], "a power is negative"),
        (power + unmet - day.present, "the cars cannot take that power"),
        (np.r_[asked - day.earliest, day.latest - asked], "the energy is outside its bounds"),
        (np.r_[power - plugged, plugged - day.most], "cars charge that are not plugged in"),
        (plugged - chargers, "more cars are plugged in than there are chargers"),
        (np.minimum(day.most, chargers) - plugged, "a charger is free while a car waits"),
        (np.abs(freed - unplugged), "the interchange does not match the cars unplugged"),
        (
            day.held - relief - plugged.cumsum() * step,
            "the cars are not plugged in for long enough",
        ),
        (grid - (settings.max_kw or np.inf), "the transformer is overloaded"),
    ):
        require(excess.max() <= TOLERANCE, f"{complaint} {when}")


def _enter(rows: pd.DataFrame, weight: float, books: Books, invoice: Invoice) -> None:
    """A representative day's share of the year."""
    settings, lookup = books.settings, books.lookup
    kwh = (
        rows[["interchange_kw", "power_kw", "unmet_kw"]] * weight * 365 * settings.step_minutes / 60
    )
    freed, drawn, unmet = kwh.sum()
    prices = [lookup.price(moment) for moment in rows["time"]]
    load = zip(rows["time"], rows["power_kw"] + rows["base_kw"])
    invoice.paid("interchange", "", freed * (settings.interchange_price or 0), freed)
    invoice.paid("energy", "", np.dot(prices, kwh["power_kw"]), drawn)
    invoice.paid(
        "demand", "", weight * 12 * lookup.demand_charges(load, rows["time"].iloc[0].month)
    )
    invoice.paid("unmet", "", unmet * books.unmet_price, unmet)
