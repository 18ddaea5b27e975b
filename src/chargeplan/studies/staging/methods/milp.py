"""The thesis's model in one piece."""

from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.staging.methods.designs import best_lanes
from chargeplan.studies.staging.methods.model import add_assignments, infrastructure, travel_unit
from chargeplan.studies.staging.problem import Design, Problem
from chargeplan.studies.staging.settings import Settings


def solve(problem: Problem, settings: Settings, limits: Limits) -> Outcome[Design]:
    paths = problem.paths
    program, y, z = infrastructure(paths, settings)
    program.clock = limits.clock
    add_assignments(program, y, z, paths, settings.travel_weight)
    solution = solve_milp(program, limits, unit=travel_unit(paths))
    # The lanes are chosen anew, since a `travel_weight` of 1 leaves the model's to chance.
    design = (
        None if solution.x is None else best_lanes(paths, solution.x[y] > 0.5, settings.lane_budget)
    )
    return Outcome(design, solution.bound * travel_unit(paths))
