"""One fleet_game scenario, from its inputs to a checked result."""

import numpy as np
import pandas as pd

from chargeplan.errors import InputError
from chargeplan.io.store import Inputs, Tables
from chargeplan.lazy import load
from chargeplan.network.model import Network
from chargeplan.solver.program import TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.check import check
from chargeplan.studies.fleet_game.diagnosis import plainly_unservable, unservable
from chargeplan.studies.fleet_game.plan import make_plan
from chargeplan.studies.fleet_game.prepare import prepare
from chargeplan.studies.fleet_game.problem import Problem
from chargeplan.studies.fleet_game.settings import METHODS, Settings
from chargeplan.studies.result import NO_TIME, Result, graded, no_plan

UNPROVEN = (
    "The fleet may answer otherwise: this is not a proven equilibrium. Raise `solver.max_seconds`."
)


def solve(
    settings: Settings,
    places: pd.DataFrame | None = None,
    links: pd.DataFrame | None = None,
    network: Network | None = None,
) -> Result:
    """Plays the game. Frames take the place of the settings' tables, and `network` of its name."""
    if settings.network and network is None:
        raise InputError(f"`network` is '{settings.network}'. Pass that network too.")
    return _solve(prepare(settings, network, places, links), settings).with_set_aside(network)


def solve_scenario(settings: Settings, inputs: Inputs) -> Result:
    return _solve(inputs["pten"], settings)


def _solve(pten: Tables, settings: Settings) -> Result:
    method = load(METHODS[settings.method])
    limits, problem = Limits.start(settings.solver, settings.seed), Problem.build(pten, settings)
    if reason := plainly_unservable(problem):
        return no_plan("infeasible", reason, limits)
    try:
        outcome = method(problem, limits)
    except TooLarge as error:
        return no_plan("unknown", str(error), limits)
    if outcome.routes is None and outcome.bound == np.inf:
        return no_plan("infeasible", unservable(problem), limits)
    if outcome.routes is None:
        return no_plan("unknown", NO_TIME, limits)
    plan = make_plan(problem, outcome.routes, outcome)
    result = graded(
        plan,
        outcome.bound if outcome.proven else -np.inf,
        limits,
        caveat="" if outcome.proven else UNPROVEN,
    )
    check(pten, settings, plan)
    return result
