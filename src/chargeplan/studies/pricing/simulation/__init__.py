"""One day at the station, driver by driver."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import pdtrik

from chargeplan.solver.outcome import in_time
from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.logit import CHOICES, FLEX, LEAVE
from chargeplan.studies.pricing.methods.menu import Offer, supply_costs
from chargeplan.studies.pricing.problem import SLACK, USUAL_PENALTY, Problem, Site, Station
from chargeplan.studies.pricing.simulation.days import Day

Method = Callable[[Problem, Limits], Offer]
TICKS = 100  # overstay is Poisson in hundredths of an hour


class Simulation:
    """The arrays have a row for each of the day's requests."""

    def __init__(
        self, day: Day, station: Station, usual_overstay_hours: float, as_recorded: bool = False
    ) -> None:
        self._as_recorded = as_recorded  # a car holds its charger for its recorded time
        self.day, self.station, self._usual_overstay = day, station, usual_overstay_hours
        count = len(day.requests)
        self.kw = np.zeros((count, len(day.energy_prices)))  # delivered, and from now on planned
        self.outcomes = np.full(count, "turned_away", object)
        self.departures = day.requests["arrival_hour"].to_numpy(copy=True)
        self.overstays, self.sales, self.penalties = np.zeros((3, count))
        self.quotes: list[dict[str, Any]] = []
        self.capped: list[bool] = []  # for each quote with an offer
        self._due = np.zeros(count)  # when its overstay begins

    def run(self, method: Method, limits: Limits) -> "Simulation":
        for car, request in in_time(enumerate(self.day.requests.itertuples()), limits.clock):
            parked = self.departures[:car] > request.arrival_hour + SLACK
            if parked.sum() < self.station.settings.chargers:
                self._arrive(car, request, method, limits)
        return self

    def _arrive(self, car: int, request: Any, method: Method, limits: Limits) -> None:
        now, left = request.step, self._due - request.arrival_hour
        steps = slice(now, now + self.station.steps(max(left.max(), request.stay_hours)))
        flexible = (self.outcomes == "flex") & self.kw[:, now:].any(axis=1)
        past, timed = self.kw[:, :now].sum(axis=0), self.day.timed_rates
        site = Site(
            self.day.energy_prices[steps],
            self.day.demand_rate,
            float(past.max(initial=0)),
            timed[:, steps],
            (timed[:, :now] * past).max(axis=1, initial=0),
            self.kw[~flexible, steps].sum(axis=0),
            self.kw[flexible, steps],
            left[flexible],
        )
        driver = request.energy_kwh, request.stay_hours, request.soc, self._usual_overstay
        offer = method(Problem(self.station, site, *driver), limits)
        choice = int((offer.probabilities.cumsum()[:LEAVE] <= request.choice_draw).sum())
        refused = all(plan is None for plan in offer.plans)
        self.quotes.append(_quote_row(request, offer, "refused" if refused else CHOICES[choice]))
        self.capped += [] if refused else [offer.at_cap]
        if choice != LEAVE:
            self.kw[[*np.flatnonzero(flexible), car], steps] = offer.plans[choice]
            self._admit(car, request, offer, choice)
        elif not refused:
            self.outcomes[car] = "left"

    def _admit(self, car: int, request: Any, offer: Offer, choice: int) -> None:
        problem, penalty = offer.problem, offer.prices[2]
        hours = problem.stay_hours if choice == FLEX or self._as_recorded else problem.charge_hours
        mean = request.usual_overstay_hours * USUAL_PENALTY / penalty
        self.outcomes[car] = CHOICES[choice]
        self._due[car] = request.arrival_hour + hours
        drawn = _poisson(TICKS * mean, request.overstay_draw) / TICKS
        self.overstays[car] = request.usual_overstay_hours if self._as_recorded else drawn
        self.departures[car] = self._due[car] + self.overstays[car]
        self.sales[car] = offer.prices[choice] * problem.metered_kwh
        self.penalties[car] = penalty * self.overstays[car]


def _poisson(mean: float, draw: float) -> int:
    """By inversion, so that the same draw gives a shorter overstay at a higher penalty."""
    return 0 if draw <= math.exp(-mean) else math.ceil(pdtrik(draw, mean))


def _quote_row(request: Any, offer: Offer, choice: str) -> dict[str, Any]:
    given = ("day", "request", "arrival_hour", "energy_kwh", "stay_hours", "soc")
    supply = supply_costs(offer.problem, offer.plans)
    return {
        **{name: getattr(request, name) for name in given},
        **dict(zip(("flex_price", "asap_price", "penalty"), offer.prices)),
        **{f"{name}_offered": plan is not None for name, plan in zip(CHOICES, offer.plans)},
        **{f"{name}_probability": share for name, share in zip(CHOICES, offer.probabilities)},
        "choice": choice,
        **{f"{name}_supply_cost": cost for name, cost in zip(CHOICES, supply)},
        "expected_cost": offer.expected_cost,
        "bound": offer.bound,
        "reason": offer.reason,
    }
