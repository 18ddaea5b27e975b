"""The paper's method: charge when low or in a long layover, and match in two stages."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.ride_hail.matching import connections, joined
from chargeplan.studies.ride_hail.matching.deadhead import with_less_deadhead
from chargeplan.studies.ride_hail.methods import stations
from chargeplan.studies.ride_hail.methods.rematch.charging import electrify
from chargeplan.studies.ride_hail.methods.rematch.queues import equipped
from chargeplan.studies.ride_hail.problem import Problem, Roster


def solve(problem: Problem, points: Floats, limits: Limits) -> Outcome[Roster]:
    """Stations move the charges, so while these lie too far off, more are sited for them."""
    calls, sites = stations.likely_calls(problem), np.zeros(0, np.int64)
    count, km, duties = 0, problem.drives.km, _first_duties(problem, limits)
    while True:
        count, centres = stations.fewest_centres(problem, points, calls, count + 1, limits.seed)
        # Once every call has a station of its own, only keeping the old ones makes this end.
        sites = np.union1d(centres, sites) if count >= len(np.unique(calls)) else centres
        built = stations.within_reach(problem, sites)
        station = built[km[:, built].argmin(axis=1)][problem.destination]
        schedule = electrify(problem, station, duties, limits.clock)
        calls = problem.destination[schedule.refills]
        if stations.near_enough(problem, km[calls, station[schedule.refills]]):
            return Outcome(equipped(problem, schedule))


def _first_duties(problem: Problem, limits: Limits) -> Ints:
    drives, dropoff = problem.drives, problem.dropoff
    latest = dropoff + problem.settings.layover_seconds
    graph = connections(
        drives, dropoff, problem.destination, latest, problem.pickup, problem.origin
    )
    return with_less_deadhead(
        graph, drives, joined(graph, drives, problem.chain_next, limits.clock), None, limits.clock
    )
