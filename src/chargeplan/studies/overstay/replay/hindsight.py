"""What no controller can beat: each month's least cost with all its cars known in advance.

The cars are summed, unplugging is free, and each month may rent its own share of chargers. Each of
these only lowers the cost.
"""

import math

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from chargeplan.charging.tariff import Rates
from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.equipment.bill import PEAK_MINUTES
from chargeplan.studies.overstay.inputs.bounds import covered
from chargeplan.studies.overstay.problem import Problem
from chargeplan.studies.overstay.replay.costs import Accountant


def hindsight_cost(problem: Problem, cars: pd.DataFrame, books: Accountant, clock: Clock) -> float:
    """NaN if there is no time, or if tiers and a base load leave the price of a kWh open."""
    tiers, months, settings = problem.rates.tables["tiers"], books.months, problem.settings
    lowest = tiers.groupby(["charge", "period"])["rate"].transform("min")
    if settings.base_load and tiers[tiers["charge"] == "energy"].duplicated("period").any():
        return math.nan
    rates, times = (
        Rates({**problem.rates.tables, "tiers": tiers.assign(rate=lowest)}),
        books.base.index,
    )
    by_day, total, terms = 365 / months["days"].sum(), 0.0, rates.terms
    for month, share in (months["share"] / months["share"].sum()).items():
        steps = np.flatnonzero(times.to_period("M") == month)
        in_steps = cars.assign(
            **{end: cars[end] / problem.step - steps[0] for end in ("start", "end")}
        )
        base = books.base.iloc[steps] * books.is_counted(times[steps])
        total += _month(problem, rates, in_steps, base, by_day, share, clock)
        total += 12 * share * (terms["fixed_monthly"] + month.days_in_month * terms["fixed_daily"])
    return total


def _month(
    problem: Problem,
    rates: Rates,
    cars: pd.DataFrame,
    base: pd.Series,
    by_day: float,
    share: float,
    clock: Clock,
) -> float:
    """The columns are the chargers, the peaks, and for each step the chargers at work, their sum so
    far, and the sum that is missed. The cars' times are in steps."""
    settings, count, kw = problem.settings, len(base), problem.settings.charger_kw
    minutes = pd.date_range(base.index[0], periods=count * settings.step_minutes, freq="min")
    price = (
        rates.energy_prices(minutes).reshape(count, -1).mean(axis=1) * kw * problem.step * by_day
    )
    inside = (cars["start"] >= 0) & (cars["end"] <= count)
    crossing = cars["hours"][(cars["start"] < count) & (cars["end"] > 0) & ~inside].sum()
    start, end, hours = cars.loc[inside, ["start", "end", "hours"]].to_numpy().T
    need = hours / problem.step
    present, earliest, latest = (
        covered(*span, count) for span in ((start, end), (start, start + need), (end - need, end))
    )
    metered = sparse.coo_array(
        (
            np.full(len(minutes), 1 / PEAK_MINUTES),
            np.arange(len(minutes)) // [[PEAK_MINUTES], [settings.step_minutes]],
        )
    ).tocsr()
    starts = minutes[::PEAK_MINUTES]
    charges = np.vstack([rates.demand_rates(starts), rates.timed_rates(starts)])
    charges *= (metered @ present > 1e-9) | (metered @ base.to_numpy() > 0)
    period, window = np.nonzero(charges)
    peaks = sparse.coo_array(
        (-np.ones(len(period)), (np.arange(len(period)), period)), (len(period), len(charges))
    )
    billed = sparse.diags_array(charges[period, window]) @ metered[window]
    one, change = sparse.eye_array(count), sparse.eye_array(count) - sparse.eye_array(count, k=-1)
    rows = sparse.block_array(
        [
            [-np.ones((count, 1)), None, one, None, None],
            [None, peaks, kw * billed, None, None],
            [None, None, None, -one, -one],
            [None, None, None, None, -change],
        ]
    )
    limits = np.r_[
        np.zeros(count), -billed @ base.to_numpy(), 1e-6 - latest.cumsum(), np.zeros(count)
    ]
    sums = sparse.hstack([sparse.coo_array((count, 1 + len(charges))), -one, change, 0 * one])
    room = ((settings.max_kw or np.inf) - base.to_numpy()).clip(0) / kw
    most: Floats = np.r_[
        np.full(1 + len(charges), np.inf),
        np.minimum(present.round(9), room),
        earliest.cumsum(),
        np.full(count, np.inf),
    ]
    missed = np.r_[np.zeros(count - 1), problem.unmet_price * kw * problem.kwh_per_kw * by_day]
    cost = np.r_[
        share * problem.charger.yearly,
        np.full(len(charges), 12 * share),
        price,
        np.zeros(count),
        missed,
    ]
    options = {
        "time_limit": max(clock.overtime().left, 0.01),
        "simplex_dual_edge_weight_strategy": "dantzig",
    }
    found = linprog(
        cost, rows, limits, sums, np.zeros(count), np.c_[0 * cost, most], options=options
    )
    return found.fun + min(price.min(), 0) * crossing / problem.step if found.success else math.nan
