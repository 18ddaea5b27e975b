"""Each car planned and priced alone, as by a charger that cannot see the station's peak."""

import numpy as np

from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.methods.menu import Menu, Offer
from chargeplan.studies.pricing.methods.schedules import alone, at_once
from chargeplan.studies.pricing.methods.search import best_prices
from chargeplan.studies.pricing.problem import Problem


def solve(problem: Problem, limits: Limits) -> Offer:
    plans = alone(problem, limits), at_once(problem)
    own_energy = [np.nan if plan is None else problem.energy_cost(plan[-1]) for plan in plans]
    prices, _ = best_prices(Menu.build(problem, np.array(own_energy)))
    return Offer.build(problem, plans, prices)
