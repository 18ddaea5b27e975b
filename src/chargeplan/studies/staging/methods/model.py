"""The model P_r of Kınay (2022), in the two halves that Benders decomposition separates."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.program import Program, check_size
from chargeplan.studies.staging.methods.designs import fixed_part
from chargeplan.studies.staging.problem import Paths
from chargeplan.studies.staging.settings import Settings


def travel_unit(paths: Paths) -> float:
    """A unit of travel that suits an LP solver's tolerances."""
    return float(paths.flow @ paths.length) / 1000 or 1.0


def infrastructure(paths: Paths, settings: Settings) -> tuple[Program, Ints, Ints]:
    """The facilities y and lanes z, with (4.2), (4.6), and what the trips' own paths cost."""
    travel = paths.flow * paths.length / travel_unit(paths)
    fixed = fixed_part(paths, settings.lane_budget, settings.travel_weight)
    program = Program(constant=travel.sum(), fixed=fixed / travel_unit(paths))
    y = program.add_columns(np.zeros(len(paths.existing)), paths.existing, 1, integer=True)
    z = program.add_columns((settings.travel_weight - 1) * travel, 0, 1, integer=True)
    program.add_row("=", settings.facilities + paths.existing.sum(), (y, 1))
    program.add_row("<", settings.lane_budget, (z, paths.cost))
    for reach in np.unique(np.isfinite(paths.distance.T), axis=0):
        if not reach.all():
            program.add_row(">", 1, (y[reach], 1))
    return program, y, z


def add_assignments(program: Program, y: Ints, z: Ints, paths: Paths, weight: float) -> None:
    """w and u, with (4.3) to (4.5), (4.9) and (4.10). A minimum meets (4.8) by itself."""
    depth = np.zeros(len(paths.parent) + 1, int)
    for branch, parent in enumerate(paths.parent):
        depth[branch] = depth[parent] + 1
    check_size(int(depth[paths.tip].sum()) + paths.tip.size)
    for end, flow in enumerate(paths.weight / travel_unit(paths)):
        sites = np.argsort(paths.rank[:, end])[: np.isfinite(paths.distance[:, end]).sum()]
        w = program.add_columns(flow * paths.distance[sites, end])
        program.add_row("=", 1, (w, 1))
        routes = [_arcs(paths, paths.tip[site, end]) for site in sites]
        arcs = np.concatenate(routes)
        u = program.add_columns((weight - 1) * flow * paths.length[arcs])
        for rank, site in enumerate(sites):
            program.add_row("<", 0, (w[rank], 1), (y[site], -1))
            program.add_row("<", 1, (w[rank + 1 :], 1), (y[site], 1))
        for on_lane, assigned, arc in zip(u, np.repeat(w, list(map(len, routes))), arcs):
            program.add_row("<", 0, (on_lane, 1), (assigned, -1))
            program.add_row("<", 0, (on_lane, 1), (z[arc], -1))


def _arcs(paths: Paths, branch: int) -> Ints:
    arcs = []
    while branch >= 0:
        arcs.append(paths.arc[branch])
        branch = paths.parent[branch]
    return np.array(arcs, np.int64)
