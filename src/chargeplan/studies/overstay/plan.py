"""From a solution to the user's tables and measures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.io.account import percent
from chargeplan.io.store import Tables
from chargeplan.report.labels import counted, number
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.problem import Design, Problem
from chargeplan.studies.overstay.settings import Settings
from chargeplan.studies.result import Plan

UNMET_MATTERS = 0.02  # the share of the energy from which a plan must say that it leaves it unmet


def make_plan(
    solution: list[tuple[Problem, Design]],
    records: Tables,
    demand: Tables,
    settings: Settings,
    limits: Limits,
    grown: Tables | None = None,
) -> Plan:
    plans = [(problem.settings, _plan(problem, design)) for problem, design in solution]
    (problem, design), plan, (last_settings, last) = solution[0], plans[0][1], plans[-1]
    unmet = _unmet_share(problem, design)
    needed = demand["cars"]["hours"].sum() * settings.charger_kw * settings.efficiency
    measures: dict[str, float] = {
        "session_count": len(demand["cars"]),
        "capped_sessions": int(demand["cars"]["capped"].sum()),
        "kwh_read": float((grown or records)["sessions"]["energy_kwh"].sum()),
        "kwh_served": float(needed * (1 - unmet)),
    }
    remarks = [_why_unmet(unmet, problem), problem.rates.caveat]
    if last_settings.interchange_price is None:
        measures |= _saving(plan, last)
        remarks.append(_dearer(plan, last))
    plan = replace(plan, measures=plan.measures | measures, supporting=tuple(plans[1:]))
    if settings.replay:
        from chargeplan.studies.overstay.advice import with_replays  # it loads numba

        plan = with_replays(plan, problem, demand, limits)
    return replace(plan, remark=" ".join(filter(None, [plan.remark, *remarks])))


def _unmet_share(problem: Problem, design: Design) -> float:
    power, unmet = (
        problem.weight[problem.chosen] @ kw.clip(0).sum(axis=1)
        for kw in (design.power, design.unmet)
    )
    return float(unmet / (power + unmet or 1))


def _why_unmet(share: float, problem: Problem) -> str:
    if share < UNMET_MATTERS:
        return ""
    limit = " or `transformer_kw`" * bool(problem.settings.transformer_kw)
    return (
        f"The plan leaves {percent(share)} of the energy unmet, at a penalty of"
        f" {problem.unmet_price:,g} a kWh. To serve more, raise `unmet_price`{limit}."
    )


def _plan(problem: Problem, design: Design) -> Plan:
    settings, chosen, chargers = problem.settings, problem.chosen, design.chargers
    power, unmet = design.power.clip(0), design.unmet.clip(0)
    plugged, base = problem.plugged(chargers)[chosen], problem.base[chosen]
    freed = settings.charger_kw * problem.cars[chosen] - plugged
    freed *= settings.interchange_price is not None  # else those cars are turned away
    weight = problem.weight[chosen]
    hours = 365 * problem.step * weight[:, None]
    costs = {
        "capital_cost": chargers * problem.yearly_charger_cost,
        "interchange_cost": (hours * freed).sum() * (settings.interchange_price or 0),
        "energy_cost": (hours * power * problem.price[chosen]).sum(),
        "demand_cost": 12 * weight @ [problem.demand_charges(*day) for day in zip(chosen, power)],
        "unmet_cost": (hours * unmet).sum() * problem.unmet_price,
        "fixed_cost": problem.rates.yearly_fixed_cost,
    }
    times = problem.times.to_numpy().reshape(problem.cars.shape)
    days = {
        "day": times[:, 0],
        "weight": problem.weight,
        "peak_cars": problem.cars.max(axis=1),
        "chargers_needed": problem.needed,
        "served": problem.needed <= chargers,
    }
    schedule = {
        "time": times[chosen],
        "power_kw": power,
        "unmet_kw": unmet,
        "plugged_kw": plugged,
        "interchange_kw": freed,
        "base_kw": base,
    }
    measures = {"chargers": chargers, **{name: float(cost) for name, cost in costs.items()}}
    return Plan(
        float(sum(costs.values())),
        measures | {"days_served": float(np.mean(days["served"][problem.counted]))},
        {
            "days": pd.DataFrame(days)[problem.counted].reset_index(drop=True),
            "schedule": pd.DataFrame({name: values.ravel() for name, values in schedule.items()}),
        },
        fixed=problem.base_demand_cost + problem.rates.yearly_fixed_cost,
    )


def table_cost(plan: Plan) -> float:
    """The part of the cost that Table 2.1 compares."""
    return sum(plan.measures[f"{part}_cost"] for part in ("capital", "interchange", "unmet"))


def _saving(plan: Plan, without: Plan) -> dict[str, float]:
    saves = table_cost(plan) < table_cost(without) and not _dearer(plan, without)
    return {
        "saving": 1 - table_cost(plan) / table_cost(without) if saves else 0.0,
        "chargers_without_interchange": without.measures["chargers"],
    }


def _dearer(plan: Plan, without: Plan) -> str:
    """The model bills every car that finds no charger as an interchange, so it cannot choose not
    to unplug."""
    if plan.objective <= without.objective + 1e-6 * abs(without.objective):
        return ""
    return (
        "The plan with no interchange is cheaper: it has"
        f" {counted(without.measures['chargers'], 'charger')} and costs {number(without.objective)} a"
        " year. Set `interchange_price: null` to get it."
    )
