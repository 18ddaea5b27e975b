"""The sizing problem (3.44) to (3.47): the drivers' ties broken exactly."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.solver.small import solve_small
from chargeplan.studies.sizing.methods.response.options import Options, merged
from chargeplan.studies.sizing.methods.response.tie_bound import load_limits
from chargeplan.studies.sizing.problem import Problem


@dataclass(frozen=True)
class Ties:
    bound: float  # on the stalls, negated for uncooperative drivers
    choice: Ints | None = None  # each trip's option, unless trips were split
    edges: Floats | None = None  # the load that each station must stay below, or reach


def solve_ties(
    problem: Problem, options: Options, limits: Limits, to_beat: float, split: bool
) -> Ties:
    """Looks for a response below `to_beat`. To `split` trips is a quick and close relaxation."""
    options, flow = merged(options, problem.flow) if split else (options, problem.flow)
    sign, counts = 1 if problem.cooperative else -1, np.diff(options.first)
    program, single = Program(), np.repeat(counts == 1, counts)
    taken = program.add_columns(np.zeros(len(single)), single, 1, integer=not split)
    for trip in np.flatnonzero(counts > 1):
        program.add_row("=", 1, (taken[options.first[trip] : options.first[trip + 1]], 1))
    flows = np.repeat(np.repeat(flow, counts), np.diff(options.begin))
    shape = len(options.stations), len(taken)
    arrivals = csc_array((flows, options.stops, options.begin), shape).tocsr()
    _, built, allowed = problem.sizes.at(options.stations)
    least, most = np.maximum(
        problem.capacity.searchsorted(np.array(load_limits(options, flow)[:2])), built
    )
    if (least > allowed).any():
        return Ties(np.inf)
    ladders = []
    for station in range(shape[0]):
        row = arrivals[[station]]
        sizes = np.arange(least[station], min(most[station], allowed[station]) + 1)
        # The planner pays for enough stalls; the drivers can force only those that their cars need.
        edges = problem.capacity[sizes if sign > 0 else (sizes - 1) * (sizes > built[station])]
        # One column for each further stall, which branches far better than one for each size.
        rungs = program.add_columns(np.full(len(sizes) - 1, sign), 0, 1, integer=True)
        for lower, upper in itertools.pairwise(rungs):
            program.add_row(">", 0, (lower, 1), (upper, -1))
        if len(rungs) or sizes[0] < most[station]:
            terms = (taken[row.indices], row.data), (rungs, -np.diff(edges))
            program.add_row("<" if sign > 0 else ">", edges[0], *terms)
        if sign < 0 and sizes[0] == 0 and len(rungs):  # any car at all needs the first stall
            trips = np.repeat(flow / problem.flow.min(), counts)[row.indices] if split else 1
            program.add_row(
                ">", 0, (taken[row.indices], np.minimum(trips, len(problem.flow))), (rungs[0], -1)
            )
            edges[1] = problem.flow.min() / 2
        program.constant += sign * sizes[0]
        ladders.append((rungs, edges))
    if not split and to_beat < np.inf and program.cost.any():
        program.add_row(
            "<", to_beat - 0.5 - program.constant, (np.arange(len(program.cost)), program.cost)
        )
    solution = solve_small(program, limits, to_beat, 1) if split else solve_milp(program, limits)
    bound, x = np.ceil(solution.bound - 1e-6), solution.x
    if not split:  # its last row cuts off all that is no better
        bound = min(bound, to_beat)
    if x is None:
        return Ties(bound)
    choice = None if split else np.flatnonzero(x[taken] > 0.5)
    return Ties(bound, choice, np.array([e[int(x[rungs].sum())] for rungs, e in ladders]))
