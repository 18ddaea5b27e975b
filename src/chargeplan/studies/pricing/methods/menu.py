"""A quote's expected cost (3.17) as a function of its FLEX price, ASAP price and penalty."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.studies.pricing.logit import ASAP, FLEX, attributes, log_shares
from chargeplan.studies.pricing.methods.schedules import Plans
from chargeplan.studies.pricing.problem import USUAL_PENALTY, Problem

PENALTY = 2
AT_CAP = 0.999  # the share of its cap from which a price stands at it
STAYS = np.array([1.0, 1.0, 0.0])  # which choices take a charger
_ORIGIN_AND_UNITS = np.vstack([np.zeros(3), np.eye(3)])


@dataclass(frozen=True, eq=False)
class Menu:
    """The methods take prices, or rows of them, and give a value for each choice."""

    base_utilities: Floats  # at prices of 0; -inf for an option that is not offered
    slopes: Floats  # Θ, by choice and price
    base_costs: Floats  # what does not depend on the prices
    metered_kwh: float
    blocking: float  # divided by the penalty, it is the cost of the overstay
    lower: Floats
    upper: Floats

    @classmethod
    def build(cls, problem: Problem, supply_costs: Floats) -> Self:
        """`supply_costs` are those of FLEX and ASAP, and NaN for one that is not offered."""
        station, offered = problem.station, np.append(~np.isnan(supply_costs), True)
        driver = problem.energy_kwh, problem.stay_hours, problem.soc
        utilities = attributes(_ORIGIN_AND_UNITS, *driver) @ station.coefficients
        penalties = USUAL_PENALTY * problem.overstay_hours  # (3.11), the same at every penalty
        idle = np.array([max(problem.stay_hours - problem.charge_hours, 0), 0])
        costs = np.nan_to_num(supply_costs) + station.blocked_cost * idle - penalties
        prices, penalty = station.settings.price_bounds, station.settings.penalty_bounds
        lower, upper = problem.top_price * np.array([prices, prices, penalty]).T
        return cls(
            np.where(offered, utilities[0], -np.inf),
            (utilities[1:] - utilities[0]).T,
            np.append(costs, problem.energy_cost(problem.asap_kw)),  # (3.34)
            problem.metered_kwh,
            station.blocked_cost * penalties,
            np.where([offered[FLEX], offered[ASAP], offered[FLEX]], lower, upper),
            upper,
        )

    def log_shares(self, prices: Floats) -> Floats:
        return log_shares(self.base_utilities + prices @ self.slopes.T)

    def costs(self, prices: Floats) -> Floats:
        overstay = self.blocking / prices[..., PENALTY, None]
        return self.base_costs + STAYS * (overstay - self.metered_kwh * prices)

    def expected_cost(self, prices: Floats) -> Floats:
        return (np.exp(self.log_shares(prices)) * self.costs(prices)).sum(axis=-1)


def supply_costs(problem: Problem, plans: Plans) -> Floats:
    return np.array([np.nan if plan is None else problem.added_cost(plan) for plan in plans])


@dataclass(frozen=True, eq=False)
class Offer:
    """What every method returns."""

    problem: Problem
    plans: Plans
    prices: Floats
    probabilities: Floats
    expected_cost: float
    bound: float

    @classmethod
    def build(
        cls,
        problem: Problem,
        plans: Plans,
        prices: Floats,
        bound: float = np.nan,
        probabilities: Floats | None = None,
    ) -> Self:
        """Costs the prices for the whole station, whatever the method took into account."""
        menu = Menu.build(problem, supply_costs(problem, plans))
        if probabilities is None:
            probabilities = np.exp(menu.log_shares(prices))
        expected = float(probabilities @ menu.costs(prices))
        return cls(problem, plans, prices, probabilities, expected, bound)

    @property
    def at_cap(self) -> bool:
        """Whether the price of a kWh that it offers stands at the top of `price_bounds`."""
        cap = self.problem.top_price * self.problem.station.settings.price_bounds[1]
        return any(
            plan is not None and price >= cap * AT_CAP
            for plan, price in zip(self.plans, self.prices)
        )

    @property
    def reason(self) -> str:
        """Why the request cannot be met, or cannot be met ASAP."""
        problem, limit = self.problem, self.problem.station.limit_kw
        if self.plans[ASAP] is not None:
            return ""
        if not problem.fits_stay:
            most = problem.energy_kwh * problem.stay_hours / problem.charge_hours
            return (
                f"{problem.energy_kwh:.4g} kWh take {problem.charge_hours:.4g} h at full power."
                f" A stay of {problem.stay_hours:.4g} h allows {most:.4g} kWh."
            )
        if self.plans[FLEX] is not None:
            return f"ASAP would pass the station's limit of {limit:g} kW. Only FLEX is offered."
        return f"The station's limit of {limit:g} kW leaves no room for this charge."
