"""The single-level model DLP of Kınay (2022), for cooperative drivers."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.siting.arc_flows import END, Arcs, add_flow, usable_arcs
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program, check_size
from chargeplan.solver.settings import Limits
from chargeplan.studies.sizing.methods.response import Response
from chargeplan.studies.sizing.methods.response.options import tied_routes
from chargeplan.studies.sizing.problem import Design, Problem


def solve(problem: Problem, limits: Limits) -> Outcome[Design]:
    program = Program(clock=limits.clock)
    y = program.add_columns(problem.cost, problem.existing, 1, integer=True)
    arcs: list[Arcs] = []
    size = 0
    for trip in range(len(problem.flow)):
        arcs.append(usable_arcs(problem.legs, trip))
        check_size(size := size + len(arcs[-1].length))
        program.mind_the_clock()
    one = program.add_columns([0], 1, 1)
    flows = [_add_trip(program, y, one, *trip) for trip in zip(arcs, problem.legs.longest)]
    for site in range(len(y)):
        arriving = [(x[a.head == site], flow) for x, a, flow in zip(flows, arcs, problem.flow)]
        most = problem.capacity.searchsorted(sum(flow for x, flow in arriving if len(x)))
        sizes = np.arange(1, min(most, problem.sizes.most[site]) + 1)
        added = (sizes - problem.sizes.built[site]).clip(0)
        built = program.add_columns(added, 0, 1, integer=True)  # (3.27) to (3.31)
        program.add_row("<", 0, (built, 1), (y[site], -1))
        if any(len(x) for x, _ in arriving):
            program.add_row("<", 0, *arriving, (built, -problem.capacity[sizes]))
    solution = solve_milp(program, limits.phase(0.9), unit=problem.settings.stall_cost)
    options = None if solution.x is None else tied_routes(problem.legs, solution.x[y] > 0.5)
    if solution.x is None or options is None:
        return Outcome(None, solution.bound)
    # The solver tells lengths apart less finely than drivers do, so their routes are found anew.
    response = Response(problem, solution.x[y] > 0.5, options)
    response.search(100, np.random.default_rng(limits.seed), limits.clock)
    response.settle(limits.phase(1, gap=0))
    return Outcome(response.design() if response.found < np.inf else None, solution.bound)


def _add_trip(program: Program, y: Ints, one: Ints, arcs: Arcs, longest: float) -> Ints:
    """The trip's route, and the duals that make it a shortest one (3.12) to (3.22). At an optimum
    γ is 0 at an open site and may be at its limit at a closed one, so it is written out."""
    x = program.add_columns(np.zeros(len(arcs.length)), 0, 1, integer=True)
    add_flow(program, arcs, x, y, one)
    sites, lengths = np.union1d(arcs.tail, arcs.head), arcs.length / longest
    to_go = program.add_columns(np.zeros(len(sites)), 0, 1)  # θ; the first is the origin's
    for tail, head, length in zip(sites.searchsorted(arcs.tail), arcs.head, lengths):
        if head == END:
            program.add_row("<", length, (to_go[tail], 1))
        else:
            program.add_row(
                "<",
                length + 1,
                (to_go[tail], 1),
                (to_go[sites.searchsorted(head)], -1),
                (y[head], 1),
            )
    program.add_row("<", 0, (x, lengths), (to_go[0], -1))
    return x
