"""The thesis's arc-flow models in one piece: P1, and A.1 and A.2."""

import numpy as np

from chargeplan.core.arrays import Flags, Ints
from chargeplan.network.routing import NO_LIMIT
from chargeplan.siting.arc_flows import add_flow, usable_arcs
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import Goal, fixed_part, rescaled, site_program
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program, check_size
from chargeplan.solver.settings import Limits


def solve(fleet: Fleet, goal: Goal, limits: Limits, start: Flags | None = None) -> Outcome[Flags]:
    scaled, unit = rescaled(fleet, goal)
    program, y = site_program(scaled, fixed_part(fleet, scaled))
    program.clock = limits.clock
    trips = np.flatnonzero(fleet.servable).tolist()
    program.constant += scaled.missed.sum()
    size = 0
    for trip in trips:
        size += len(usable_arcs(*fleet.find(trip)).length)
        check_size(size)
        program.mind_the_clock()
    for trip in trips:
        _add_trip(program, y, fleet, scaled, trip)
    # Every integer column after y is a θ, which is 1 wherever there is a start.
    first = None if start is None else np.r_[start, np.ones(len(program.cost) - len(y))]
    solution = solve_milp(program, limits, first, unit)
    return Outcome(None if solution.x is None else solution.x[y] > 0.5, solution.bound * unit)


def _add_trip(program: Program, y: Ints, fleet: Fleet, goal: Goal, trip: int) -> None:
    arcs = usable_arcs(*fleet.find(trip))
    served = program.add_columns([-goal.missed[trip]], goal.serve_all, 1, integer=True)  # θ
    x = program.add_columns(goal.per_km[trip] * arcs.length, upper=1)
    add_flow(program, arcs, x, y, served)
    if fleet.longest[trip] < NO_LIMIT:
        program.add_row("<", 0, (x, arcs.length / fleet.longest[trip]), (served, -1))  # (A.3)
