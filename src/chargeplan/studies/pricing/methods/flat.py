"""The baseline without a menu: one price, everyone ASAP, and nobody leaves."""

import numpy as np

from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.logit import ASAP, LEAVE
from chargeplan.studies.pricing.methods.menu import Offer
from chargeplan.studies.pricing.methods.schedules import at_once
from chargeplan.studies.pricing.problem import USUAL_PENALTY, Problem

MARKUP = 2  # on the tariff's highest price


def solve(problem: Problem, limits: Limits) -> Offer:
    plan, price = at_once(problem), MARKUP * problem.top_price
    certain = np.eye(3)[LEAVE if plan is None else ASAP]
    prices = np.array([price, price, USUAL_PENALTY])
    return Offer.build(problem, (None, plan), prices, probabilities=certain)
