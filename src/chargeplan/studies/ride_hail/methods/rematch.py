"""The paper's method: charge when low or in a long layover, and match in two stages."""

from functools import partial

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.clock import Clock
from chargeplan.solver.settings import Limits
from chargeplan.studies.ride_hail.matching import NONE, Graph, connections, joined, maximise
from chargeplan.studies.ride_hail.matching.deadhead import with_less_deadhead
from chargeplan.studies.ride_hail.methods.charging import Stretches, electrify
from chargeplan.studies.ride_hail.problem import Problem, Schedule


def solve(problem: Problem, station: Ints, limits: Limits) -> Schedule:
    drives, dropoff = problem.drives, problem.dropoff
    latest = dropoff + problem.settings.layover_seconds
    graph = connections(
        drives, dropoff, problem.destination, latest, problem.pickup, problem.origin
    )
    start = with_less_deadhead(
        graph, drives, joined(graph, drives, problem.chain_next, limits.clock), None, limits.clock
    )
    choose, match = partial(_first_need, problem), partial(_two_stages, problem, limits.clock)
    return electrify(problem, station, start, choose, match, limits.clock)


def _first_need(problem: Problem, stretches: Stretches) -> Ints:
    layover = problem.pickup[stretches.following] - problem.dropoff
    idle = (stretches.following != NONE) & (layover >= 60 * problem.settings.charge_gap_minutes)
    return stretches.best(idle | stretches.last_chance, problem.pickup)


def _two_stages(problem: Problem, clock: Clock, graph: Graph, start: Ints) -> Ints:
    soon = graph.free_at + problem.settings.connection_seconds
    last = np.minimum(graph.last, np.searchsorted(graph.pickup_at, soon, "right"))
    chains = maximise(
        graph._replace(last=last), problem.drives, np.where(start < last, start, NONE), clock
    )
    return joined(graph, problem.drives, chains[0], clock)
