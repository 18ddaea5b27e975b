"""Lower bounds on the cars, the chargers and the cost of any plan."""

from math import ceil

import numpy as np
from scipy.optimize import linprog

from chargeplan.core.clock import Clock
from chargeplan.studies.ride_hail import economics
from chargeplan.studies.ride_hail.matching import NONE, connections, maximise
from chargeplan.studies.ride_hail.problem import Problem
from chargeplan.studies.ride_hail.settings import DAY, DAYS

STEP = 900  # seconds
FLEETS = 50  # sizes that get their own bound on the km


def cars_bound(problem: Problem, km: float) -> int:
    """If the day repeats, its trips and the charging for its `km` fit into the cars' 24 hours."""
    settings = problem.settings
    seconds = (
        problem.dropoff - problem.pickup
    ).sum() + 3600 * km * settings.consumption / settings.charger_kw
    return max(_by_spans(problem), ceil(seconds / DAY - 1e-6) * settings.repeats, 1)


def _by_spans(problem: Problem) -> int:
    """In any span of time, a car has one battery and what it can charge while it has no passenger.
    The trips within the span need no more than all cars have."""
    settings = problem.settings
    starts, ends = problem.pickup // STEP, -(-problem.dropoff // STEP)
    hours = (problem.dropoff - problem.pickup) / 3600
    needs = np.zeros((ends.max() + 1,) * 2)
    np.add.at(
        needs, (starts, ends), problem.trip_km * settings.consumption + hours * settings.charger_kw
    )
    within = needs[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
    steps = np.arange(len(needs))
    span = np.maximum(steps - steps[:, None], 0) * STEP / 3600
    return ceil((within / (settings.battery_kwh + span * settings.charger_kw)).max() - 1e-6)


def cars_over_night(problem: Problem, clock: Clock) -> int:
    """The fewest cars for the second half of a day and the first of the next, with any layovers."""
    later = DAY * (problem.pickup < problem.pickup[0] + DAY // 2)
    order = np.argsort(problem.pickup + later, kind="stable")
    pickup, dropoff = (problem.pickup + later)[order], (problem.dropoff + later)[order]
    ends = problem.destination[order], dropoff + DAY, pickup, problem.origin[order]
    if clock.expired:
        return 0
    taken = maximise(connections(problem.drives, dropoff, *ends), problem.drives, None, clock)[0]
    return 0 if clock.expired else int((taken == NONE).sum())


def cost_bounds(problem: Problem, cars: int, km: float, both: float) -> dict[str, float]:
    """A larger fleet may drive less, so each fleet from the least is tried with its own least km.
    `both` is the `least_km_and_cars`."""
    car_km = economics.car_in_km(problem.settings, problem.rates)
    costs: list[float] = []
    while len(costs) < FLEETS and both - car_km * cars > km:
        costs.append(_least_cost(problem, cars, both - car_km * cars)[1])
        cars += 1
    chargers, of_larger_fleets = _least_cost(problem, cars, km)
    cost = min([*costs, of_larger_fleets])
    return {"chargers_bound": chargers, "cost_bound": cost}


def _least_cost(problem: Problem, cars: int, km: float) -> tuple[int, float]:
    """The chargers and the cost. Both grow with the cars and the km."""
    settings, rates, days = problem.settings, problem.rates, _days_of_charging(problem)
    kwh = km * settings.consumption
    chargers = ceil(kwh / (24 * days * settings.charger_kw) * (1 - 1e-6))
    most = np.sort(problem.sites["most"])[::-1].cumsum()
    stations = (1 + most.searchsorted(chargers) * bool(settings.sites)) * (chargers > 0)
    cost = (
        economics.fleet_cost(settings, cars, km)
        + stations * (economics.station_cost(settings) + rates.fixed)
        + DAYS * km * settings.cost_per_km
        + _power_cost(problem, kwh, chargers, days)
    )
    return chargers, cost


def _days_of_charging(problem: Problem) -> int:
    """The paper's day does not wrap around, and its last charges run on into the next days."""
    settings = problem.settings
    if settings.repeats:
        return 1
    rest = 60 * settings.rest_wait_minutes + int(problem.drives.seconds.max())
    rest += 3600 * settings.battery_kwh / min(settings.rest_kw, settings.charger_kw) + 1
    return ceil((np.ptp(problem.dropoff) + rest) / DAY)


def _power_cost(problem: Problem, kwh: float, chargers: int, days: int) -> float:
    """The least for chargers, energy and demand, at one station that cars can always use."""
    settings, rates = problem.settings, problem.rates
    steps, peaks = len(rates.price), 1 + len(rates.periods)
    per_kw = np.r_[economics.charger_cost(settings) / settings.charger_kw / days, rates.kw_cost]
    peak, step = np.nonzero(np.r_[np.ones((1, steps), bool), rates.periods])
    least = np.r_[np.zeros(steps), chargers * settings.charger_kw * days, np.zeros(peaks - 1)]
    best = linprog(
        np.r_[DAYS * 24 / steps * rates.price, per_kw],
        np.c_[np.eye(steps)[step], -np.eye(peaks)[peak]],
        np.zeros(len(step)),
        [np.r_[np.full(steps, 24 / steps), np.zeros(peaks)]],
        [kwh],
        [(low, None) for low in least],
    )
    return float(best.fun) if best.success else 0.0
