"""The best quote for the whole station: two linear programs, then a search over the prices."""

from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.methods.menu import Menu, Offer, supply_costs
from chargeplan.studies.pricing.methods.schedules import station_wide
from chargeplan.studies.pricing.methods.search import best_prices
from chargeplan.studies.pricing.problem import Problem


def solve(problem: Problem, limits: Limits) -> Offer:
    plans = station_wide(problem, limits)
    prices, bound = best_prices(Menu.build(problem, supply_costs(problem, plans)))
    return Offer.build(problem, plans, prices, bound)
