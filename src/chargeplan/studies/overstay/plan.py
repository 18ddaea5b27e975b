"""From a solution to the user's tables and measures."""

import numpy as np
import pandas as pd

from chargeplan.studies.overstay.problem import Outcome, Problem
from chargeplan.studies.result import Plan


def make_plan(problem: Problem, outcome: Outcome) -> Plan:
    settings, chosen, chargers = problem.settings, problem.chosen, outcome.chargers
    power, unmet = outcome.power.clip(0), outcome.unmet.clip(0)
    plugged, base = problem.plugged(chargers)[chosen], problem.base[chosen]
    freed = settings.charger_kw * problem.cars[chosen] - plugged
    freed *= settings.interchange_price is not None  # else those cars are turned away
    weight = problem.weight[chosen]
    hours = 365 * problem.step * weight[:, None]
    costs = {
        "capital_cost": chargers * problem.yearly_charger_cost,
        "interchange_cost": (hours * freed).sum() * (settings.interchange_price or 0),
        "energy_cost": (hours * power * problem.price[chosen]).sum(),
        "demand_cost": 12 * (weight * problem.demand_rate[chosen]) @ (power + base).max(axis=1),
        "unmet_cost": (hours * unmet).sum() * settings.unmet_price,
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
        measures | {"days_served": float(np.mean(days["served"]))},
        {
            "days": pd.DataFrame(days),
            "schedule": pd.DataFrame({name: values.ravel() for name, values in schedule.items()}),
        },
    )


def table_cost(plan: Plan) -> float:
    """The part of the cost that Table 2.1 compares."""
    return sum(plan.measures[f"{part}_cost"] for part in ("capital", "interchange", "unmet"))
