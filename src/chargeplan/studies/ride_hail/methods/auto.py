"""Our method: a car charges only if its duty needs it, and then when the fleet can best spare it."""

from functools import partial

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.settings import Limits
from chargeplan.studies.ride_hail.matching import Graph, maximise
from chargeplan.studies.ride_hail.methods.charging import Stretches, electrify
from chargeplan.studies.ride_hail.problem import Problem, Schedule

MIN_CHARGE_SHARE = 0.1  # of the battery, which a charge should at least bring
OFF_PEAK_SHARE = 0.5  # up to this share of the peak, all times are equally good
DEPTH_WEIGHT = 0.3  # the weight of a deep charge against the fleet's utilisation
JITTER = 0.05  # noise, so that not all cars pick the same minute


def solve(problem: Problem, station: Ints, limits: Limits) -> Schedule:
    def match(graph: Graph, start: Ints) -> Ints:
        return maximise(graph, problem.drives, start, limits.clock)[0]

    choose = partial(_off_peak_charges, problem, station, np.random.default_rng(limits.seed))
    return electrify(problem, station, problem.duty_next, choose, match, limits.clock)


def _off_peak_charges(
    problem: Problem, station: Ints, random: np.random.Generator, stretches: Stretches
) -> Ints:
    used, following = stretches.needed / problem.range_km, stretches.following
    away = np.linspace(problem.dropoff, stretches.back_at, 5) // 60
    utilisation = stretches.busy.take(away.astype(int), mode="clip").max(axis=0) / max(
        stretches.busy.max(), 1
    )
    onward = problem.drives.taking(stretches.back_at, station, problem.origin[following])
    fits_layover = stretches.back_at + onward <= problem.pickup[following]
    score = np.where(fits_layover, 0, np.maximum(utilisation, OFF_PEAK_SHARE)) - DEPTH_WEIGHT * used
    chosen = stretches.stranded & (used >= MIN_CHARGE_SHARE) | stretches.last_chance
    return stretches.best(chosen, score + JITTER * random.random(len(score)))
