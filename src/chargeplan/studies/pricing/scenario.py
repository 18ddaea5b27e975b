"""One pricing scenario, from its inputs to a checked result."""

from dataclasses import replace

import pandas as pd

from chargeplan.io.store import Inputs, Tables
from chargeplan.lazy import load
from chargeplan.solver.lp import OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing import flat, single_charger
from chargeplan.studies.pricing.blocking import estimate_blocked_cost
from chargeplan.studies.pricing.check import check, check_gains
from chargeplan.studies.pricing.days import draw_days
from chargeplan.studies.pricing.plan import make_plan, with_gains
from chargeplan.studies.pricing.prepare import prepare
from chargeplan.studies.pricing.problem import Station
from chargeplan.studies.pricing.settings import METHODS, Coefficients, Settings
from chargeplan.studies.pricing.simulation import Simulation
from chargeplan.studies.result import Plan, Result, graded, no_plan

BASELINES = {"flat": flat.solve, "single_charger": single_charger.solve}
UNFINISHED = "The days were not simulated in time. Raise `solver.max_seconds`, or lower `days`."


def solve(
    settings: Settings, sessions: pd.DataFrame | None = None, choices: pd.DataFrame | None = None
) -> Result:
    """Simulates the days. Frames take the place of the settings' `sessions` and `choice`."""
    from chargeplan.charging.records import read_sessions  # a workflow's job never needs it

    records = read_sessions(settings, settings.seed, frame=sessions)
    drivers = prepare(records, settings, choices)
    result = _solve(records, drivers, settings)
    return result.with_set_aside(records, drivers)


def solve_scenario(settings: Settings, inputs: Inputs) -> Result:
    return _solve(inputs["sessions"], inputs["drivers"], settings)


def _solve(records: Tables, drivers: Tables, settings: Settings) -> Result:
    limits = Limits.start(settings.solver, settings.seed)
    try:
        plans = _simulate(drivers, settings, limits)
    except OutOfTime:
        return no_plan("unknown", UNFINISHED, limits)
    plan = with_gains(plans[settings.method], plans)
    result = graded(plan, float(plan.tables["quotes"]["bound"].mean()), limits)
    for method, each in (plans | {settings.method: plan}).items():
        check(records["sessions"], settings.model_copy(update={"method": method}), each)
    check_gains(plan, plans)
    return result


def _simulate(drivers: Tables, settings: Settings, limits: Limits) -> dict[str, Plan]:
    """The same days under the scenario's method, and under the baselines of its gains."""
    pool, fitted = drivers["pool"], drivers["coefficients"]
    days, blocked_cost = draw_days(pool, settings), settings.blocked_cost_per_hour
    if blocked_cost is None:
        blocked_cost = estimate_blocked_cost(days, settings)
    coefficients = Coefficients(**dict(zip(fitted["coefficient"], fitted["value"])))
    station = Station.build(settings, coefficients, blocked_cost)
    overstay = float(pool["usual_overstay_hours"].mean())
    terms, plans = {"blocked_cost": blocked_cost, "usual_overstay_hours": overstay}, {}
    for name, method in (BASELINES | {settings.method: load(METHODS[settings.method])}).items():
        plan = make_plan(
            [Simulation(day, station, overstay).run(method, limits) for day in days], terms
        )
        plans[name] = replace(plan, tables=plan.tables | {"coefficients": fitted})
    return plans
