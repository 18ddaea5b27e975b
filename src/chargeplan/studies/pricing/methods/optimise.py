"""Applying a method to every driver of the simulated days."""

from dataclasses import replace
from functools import partial

import pandas as pd

from chargeplan.charging.tariff import Rates
from chargeplan.io.store import Tables
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.methods import fixed_menu, flat, single_charger
from chargeplan.studies.pricing.plan import plan_of_days
from chargeplan.studies.pricing.problem import Station
from chargeplan.studies.pricing.settings import MAX_DAYS, Coefficients, Settings
from chargeplan.studies.pricing.simulation import Method, Simulation
from chargeplan.studies.pricing.simulation.blocking import estimate_blocked_cost
from chargeplan.studies.pricing.simulation.days import draw_days
from chargeplan.studies.result import Plan

BASELINES: dict[str, Method] = {"flat": flat.solve, "single_charger": single_charger.solve}
TUNING_CARS = 1500  # on which the fixed menu is tuned
UNFINISHED = "The days were not simulated in time. Raise `solver.max_seconds`, or lower `days`."


def optimise(
    drivers: Tables, tariff: Tables, settings: Settings, method: Method, limits: Limits
) -> Outcome[dict[str, Plan]]:
    try:
        plans = _simulate(drivers, Rates(tariff), settings, method, limits)
    except OutOfTime:
        return Outcome(None, reason=UNFINISHED)
    return Outcome(plans, float(plans[settings.method].tables["quotes"]["bound"].mean()))


def _simulate(
    drivers: Tables, rates: Rates, settings: Settings, method: Method, limits: Limits
) -> dict[str, Plan]:
    """The same days under the scenario's method, and under the baselines of its gains."""
    pool, fitted = drivers["pool"], drivers["coefficients"]
    days = draw_days(drivers, rates, settings, limits.clock, range(1, settings.days + 1))
    blocked_cost = settings.blocked_cost_per_hour
    if blocked_cost is None:
        blocked_cost = estimate_blocked_cost(days, settings, limits.clock)
    coefficients = Coefficients(**dict(zip(fitted["coefficient"], fitted["value"])))
    station = Station.build(settings, coefficients, blocked_cost)
    overstay = float(pool["usual_overstay_hours"].mean())
    terms, plans = {"blocked_cost": blocked_cost, "usual_overstay_hours": overstay}, {}
    count = min(TUNING_CARS // len(days[0].requests) + 1, max(settings.days, 10))
    others = draw_days(
        drivers, rates, settings, limits.clock, range(MAX_DAYS + 1, MAX_DAYS + 1 + count)
    )
    posted = fixed_menu.tune(others, station, overstay, limits)
    menu = pd.DataFrame({"item": ["flex_price", "asap_price", "penalty"], "price": posted})
    rivals: dict[str, Method] = {**BASELINES, "fixed": partial(fixed_menu.post, posted)}
    for name, each in (rivals | {settings.method: method}).items():
        as_recorded = name == "flat" and settings.baseline == "recorded"
        runs = [Simulation(day, station, overstay, as_recorded).run(each, limits) for day in days]
        plan = plan_of_days(runs, terms, limits.clock.overtime())
        plans[name] = replace(
            plan, tables=plan.tables | {"coefficients": fitted, "fixed_menu": menu}
        )
    return plans
