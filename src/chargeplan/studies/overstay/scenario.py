"""One overstay scenario, from its inputs to a checked result."""

import math
from dataclasses import replace

import pandas as pd

from chargeplan.charging.records import read_sessions
from chargeplan.charging.settings import seasons_of
from chargeplan.io.store import Inputs, Tables
from chargeplan.lazy import load
from chargeplan.solver.lp import OutOfTime
from chargeplan.solver.program import TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.check import check
from chargeplan.studies.overstay.check_replay import check_replay
from chargeplan.studies.overstay.days import choose_days
from chargeplan.studies.overstay.plan import make_plan, table_cost
from chargeplan.studies.overstay.prepare import prepare
from chargeplan.studies.overstay.problem import Problem
from chargeplan.studies.overstay.settings import METHODS, Settings
from chargeplan.studies.result import NO_TIME, Plan, Result, graded, no_plan


def solve(settings: Settings, sessions: pd.DataFrame | None = None) -> Result:
    """Plans a car park's chargers. A frame takes the place of the settings' `sessions`."""
    records = read_sessions(settings, settings.seed, None, sessions)
    prepared = prepare(records, settings)
    seasons = [season.months for season in seasons_of(settings.tariff)]
    days = choose_days(prepared, settings.days, seasons, settings.seed)
    return _solve(records, prepared, days, settings).with_set_aside(records)


def solve_scenario(settings: Settings, inputs: Inputs) -> Result:
    return _solve(inputs["sessions"], inputs["bounds"], inputs["days"], settings)


def _solve(records: Tables, prepared: Tables, days: Tables, settings: Settings) -> Result:
    method = load(METHODS[settings.method])
    limits = Limits.start(settings.solver, settings.seed)
    worst = prepared["base"].loc[prepared["base"]["base_kw"].idxmax()]
    if worst["base_kw"] > (settings.transformer_kw or math.inf):
        reason = (
            f"The base load alone is {worst['base_kw']:g} kW at {worst['time']:%Y-%m-%d %H:%M}."
            " Raise `transformer_kw`."
        )
        return no_plan("infeasible", reason, limits)
    # The same car park with no interchange is what `saving` is measured against.
    cases = list(dict.fromkeys([settings.interchange_price, None]))
    plans: list[tuple[Settings, Plan, float]] = []
    for price in cases:
        problem = Problem.build(
            prepared, days, settings.model_copy(update={"interchange_price": price})
        )
        try:
            outcome = method(problem, limits)
        except TooLarge as error:
            return no_plan("unknown", str(error), limits)
        if outcome is None:
            break
        plans.append((problem.settings, make_plan(problem, outcome), outcome.bound))
    if not plans:
        return no_plan("unknown", NO_TIME, limits)
    _, plan, bound = plans[0]
    measures: dict[str, float] = {
        "session_count": len(prepared["cars"]),
        "capped_sessions": int(prepared["cars"]["capped"].sum()),
    }
    if len(plans) == len(cases):
        measures |= _saving(plan, plans[-1][1])
    plan, remark = replace(plan, measures=plan.measures | measures), ""
    if settings.replay:
        plan, remark = _replayed(plan, prepared, settings, limits)
    result = graded(plan, bound, limits)
    for given, each, _ in plans:
        check(records, prepared["base"], given, each)
    if "plugs" in plan.tables:
        check_replay(records, prepared["base"], settings, plan)
    return replace(result, reason=remark)


def _saving(plan: Plan, without: Plan) -> dict[str, float]:
    return {
        "saving": 1 - table_cost(plan) / table_cost(without) if table_cost(without) else 0.0,
        "chargers_without_interchange": without.measures["chargers"],
    }


def _replayed(plan: Plan, prepared: Tables, settings: Settings, limits: Limits) -> tuple[Plan, str]:
    from chargeplan.studies.overstay.replay import Replay  # it loads numba

    replay, chargers = Replay.build(prepared, settings), int(plan.measures["chargers"])
    try:
        park = replay.run(chargers, limits)
    except OutOfTime:
        return plan, "The replay ran out of time. Use `controller: auto`, or a shorter `period`."
    tables, rates = replay.tables(park), {chargers: replay.success(park)}
    if settings.controller == "auto":
        rates = replay.curve(rates, int(plan.tables["days"]["peak_cars"].max()), limits)
    enough = [count for count, rate in rates.items() if rate >= 1 - settings.risk - 1e-12]
    measures = {
        "success_rate": rates[chargers],
        "interchanges_per_day": int(tables["cars"]["interchanges"].sum())
        / len(plan.tables["days"]),
        "replay_chargers": min(enough) if enough and settings.controller == "auto" else math.nan,
        "replay_peak_kw": float((tables["load"]["power_kw"] + prepared["base"]["base_kw"]).max()),
    }
    tables["success"] = pd.DataFrame(
        {"chargers": list(rates), "success_rate": list(rates.values())}
    )
    remark = (
        ""
        if chargers in enough
        else _too_few(rates[chargers], measures["replay_chargers"], settings)
    )
    return Plan(plan.objective, plan.measures | measures, plan.tables | tables), remark


def _too_few(rate: float, enough: float, settings: Settings) -> str:
    remedy = (
        "" if math.isnan(enough) else f" {enough:g} chargers would serve {1 - settings.risk:.0%}."
    )
    if not remedy and settings.transformer_kw:
        remedy = " Try a larger `transformer_kw`."
    return f"In the replay this plan fully charges only {rate:.1%} of the cars.{remedy}"
