"""Algorithms 3.1 and 3.2 of Kınay (2022): size the cheapest sets of stations in turn."""

import numpy as np

from chargeplan.core.arrays import Flags, Ints
from chargeplan.network.routing import Legs, open_labels, route_lengths
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.sizing.methods.response import Response
from chargeplan.studies.sizing.methods.response.options import tied_routes
from chargeplan.studies.sizing.problem import Design, Problem

NONE_FITS = (
    "None of the sets of stations that were tried keeps to `max_stalls`. Raise it or `iterations`,"
    " or use `method: auto`."
)


def solve(problem: Problem, limits: Limits) -> Outcome[Design]:
    master = Program()
    y = master.add_columns(problem.cost, problem.existing, 1, integer=True)
    best: Design | None = None
    for _ in range(problem.settings.iterations):
        stations = _locate(master, y, problem.legs, limits)
        if stations is None or (best and problem.cost @ stations >= best.cost):
            break
        design = _size(problem, stations, limits)
        if design and (
            best is None or (not design.settled, design.cost) < (not best.settled, best.cost)
        ):
            best = design
        if stations.all():
            break
        master.add_row(">", 1, (y[~stations], 1))  # (3.48)
    return Outcome(best, -np.inf, "" if best or limits.clock.cut_short else NONE_FITS)


def _size(problem: Problem, stations: Flags, limits: Limits) -> Design | None:
    options = tied_routes(problem.legs, stations)
    if options is None or not (response := Response(problem, stations, options)).allowed:
        return None
    response.settle(limits.phase(0.5, gap=0))
    return response.design() if response.found < np.inf else None


def _locate(master: Program, y: Ints, legs: Legs, limits: Limits) -> Flags | None:
    """The logic-based Benders algorithm: the cheapest stations left that serve every trip."""
    while not limits.clock.expired:
        x = solve_milp(master, limits.phase(1, gap=0)).x
        if x is None:
            break
        stations = x[y] > 0.5
        missed = np.flatnonzero(np.isinf(route_lengths(legs, stations)))
        if not len(missed):
            return stations
        for cut in _cuts(legs, stations, missed):
            master.add_row(">", 1, (y[cut], 1))
    return None


def _cuts(legs: Legs, stations: Flags, missed: Ints) -> list[Flags]:
    """Each over the closed sites that lie within the trip's detour limit."""
    forward = open_labels(legs.hop, legs.start, stations)
    backward = open_labels(legs.hop_back, legs.finish, stations)
    cuts = []
    for trip in missed:
        origin, destination = legs.origin[trip], legs.destination[trip]
        closed = ~stations & (legs.ahead[origin] + legs.behind[destination] <= legs.longest[trip])
        if np.isinf(forward[origin] + legs.finish[destination])[stations].all():  # (3.41), (3.42)
            cuts += [
                closed & np.isfinite(forward[origin]),
                closed & np.isfinite(backward[destination]),
            ]
        else:  # (3.43)
            cuts.append(closed)
    return list(np.unique(cuts, axis=0))
