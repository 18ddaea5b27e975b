"""The fair rival: three posted prices, with the same scheduling as the quotes."""

from functools import partial

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.solver.outcome import in_time
from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.logit import ASAP, FLEX, LEAVE, attributes, log_shares
from chargeplan.studies.pricing.methods.menu import PENALTY, Menu, Offer, supply_costs
from chargeplan.studies.pricing.methods.schedules import station_wide
from chargeplan.studies.pricing.problem import (
    LEAST_TOP_PRICE,
    SLACK,
    USUAL_PENALTY,
    Problem,
    Station,
)
from chargeplan.studies.pricing.simulation import Simulation
from chargeplan.studies.pricing.simulation.days import Day

PILOT_DAYS = 3  # from which the cost of a kWh is estimated
GRID, ZOOMS = 7, 4  # points for each price, and how often the grid narrows


def post(posted: Floats, problem: Problem, limits: Limits) -> Offer:
    """A posted price is held within the bounds that the quotes must keep."""
    plans = station_wide(problem, limits)
    menu = Menu.build(problem, supply_costs(problem, plans))
    return Offer.build(problem, plans, posted.clip(menu.lower, menu.upper))


def tune(days: list[Day], station: Station, overstay: float, limits: Limits) -> Floats:
    """The prices that earn most on these days. Scheduling every menu would take too long, so a kWh
    costs what it does under FLEX or ASAP in a pilot of the best menu so far."""
    cars = [_Cars(day, station) for day in in_time(days, limits.clock)]
    supply = np.full(2, np.mean([day.energy_prices[day.requests["step"]].mean() for day in days]))
    posted = _best(cars, supply, limits)
    method, costs, kwh = partial(post, posted), np.zeros(2), np.zeros(2)
    for day in days[:PILOT_DAYS]:
        for quote in Simulation(day, station, overstay).run(method, limits).quotes:
            quoted = np.array([quote["flex_supply_cost"], quote["asap_supply_cost"]])
            costs += np.nan_to_num(quoted)
            kwh += np.isfinite(quoted) * quote["energy_kwh"] / station.settings.efficiency
    return _best(cars, np.where(kwh > 0, costs / kwh.clip(SLACK), supply), limits)


def _best(days: list["_Cars"], supply: Floats, limits: Limits) -> Floats:
    """A grid of prices, drawn ever closer around its best point."""
    lowest = np.log(np.min([day.lower.min(axis=0) for day in days], axis=0))
    highest = np.log(np.max([day.upper.max(axis=0) for day in days], axis=0))
    best, radius = (lowest + highest) / 2, (highest - lowest) / 2
    for _ in range(ZOOMS):
        axes = np.linspace(best + radius, best - radius, GRID).clip(lowest, highest)
        menus = np.stack(np.meshgrid(*axes.T, indexing="ij"), -1).reshape(-1, 3)
        menus = menus[menus[:, FLEX] <= menus[:, ASAP] + SLACK]
        menus[:, FLEX] = menus[:, :PENALTY].min(axis=1)
        profits = np.sum(
            [day.profits(np.exp(menus), supply) for day in in_time(days, limits.clock)], axis=0
        )
        best, radius = menus[profits.round(9).argmax()], radius / 3
    return np.exp(best)


class _Cars:
    def __init__(self, day: Day, station: Station) -> None:
        self.requests, self.station, settings = (
            list(day.requests.itertuples()),
            station,
            station.settings,
        )
        during = (day.energy_prices[r.step :][: station.steps(r.stay_hours)] for r in self.requests)
        top = np.array([max(prices.max(), LEAST_TOP_PRICE) for prices in during])
        bounds = np.array([settings.price_bounds, settings.price_bounds, settings.penalty_bounds])
        self.lower, self.upper = (np.outer(top, ends) for ends in bounds.T)

    def profits(self, menus: Floats, supply: Floats) -> Floats:
        """Of each menu: the chargers follow the drawn choices, and the money is the expected."""
        settings, rows = self.station.settings, np.arange(len(menus))
        free = np.zeros((len(menus), min(settings.chargers, len(self.requests))))
        profits = np.zeros(len(menus))
        for car, lower, upper in zip(self.requests, self.lower, self.upper):
            prices, kwh = menus.clip(lower, upper), car.energy_kwh / settings.efficiency
            terms = attributes(prices, car.energy_kwh, car.stay_hours, car.soc)
            shares, charger = (
                np.exp(log_shares(terms @ self.station.coefficients)),
                free.argmin(axis=1),
            )
            room, paid = (
                free[rows, charger] <= car.arrival_hour + SLACK,
                USUAL_PENALTY * car.usual_overstay_hours,
            )
            profits += room * (shares[:, :LEAVE] * (kwh * (prices[:, :LEAVE] - supply) + paid)).sum(
                axis=1
            )
            choice = (shares.cumsum(axis=1)[:, :LEAVE] <= car.choice_draw).sum(axis=1)
            hours = (
                np.where(choice == FLEX, car.stay_hours, kwh / settings.charger_kw)
                + paid / prices[:, PENALTY]
            )
            stays = room & (choice != LEAVE)
            free[rows[stays], charger[stays]] = car.arrival_hour + hours[stays]
        return profits
