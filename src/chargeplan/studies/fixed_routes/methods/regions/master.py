"""The linear program of one part of the designs, whose tolls are found by a first-order method."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.first_order import approach
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program, Row
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.branch_and_price.master import equipment
from chargeplan.studies.fixed_routes.methods.regions.pool import Pool
from chargeplan.studies.fixed_routes.problem import Problem

STEPS = 300  # of the method, between two searches for schedules
ACTIVE = 100  # schedules of a truck that the method sees at once
NEAR = 0.01  # to its value, from where on a rough search for schedules would soon stall
SCALE = 0.3  # the size of a toll, as a share of what the dearest charger and a site cost


class Designs:
    """The sites `y`, the chargers `z`, and whether a site has any of a kind."""

    def __init__(self, problem: Problem) -> None:
        self.program, self.y, self.z = equipment(problem)
        self.program.upper[self.z] = problem.most_chargers.clip(max=len(problem.routes))
        self.offered = self.program.add_columns(np.zeros(self.z.shape), 0, 1)
        for (site, kind), column in np.ndenumerate(self.offered):
            self.program.add_row("<", 0, (column, 1), (self.y[site], -1))
            self.program.add_row("<", 0, (column, 1), (self.z[site, kind], -1))


class Point(NamedTuple):
    design: Floats
    tolls: Floats
    duals: Floats  # of the design's rows


class Master:
    def __init__(
        self, pool: Pool, designs: Designs, program: Program, start: Point, limits: Limits
    ) -> None:
        self.pool, self.program, self.clock = pool, program, limits.clock
        self._lp, (self.rows, self.rhs) = Lp(program), _at_least(program)
        self.allowed = (program.upper[designs.z] * program.upper[designs.y, None] > 0).ravel()
        self.earner = np.r_[
            np.tile(designs.y, pool.trucks),
            np.tile(designs.offered.ravel(), pool.trucks),
            designs.z.ravel().repeat(pool.day),
        ]
        open_ = program.upper[self.earner] > 0
        duals = np.r_[start.duals, np.zeros(len(self.rhs) - len(start.duals))]
        self.point = Point(
            start.design.clip(program.lower, program.upper), start.tolls * open_, duals
        )
        problem = pool.problem
        self._scale = SCALE * max(problem.charger_cost.max() + problem.site_cost.mean(), 1e-3)
        self._wages, self._z = np.empty(0), designs.z
        self.value, self._near = np.inf, False

    def equipment(self, tolls: Floats) -> float:
        """The least that a design costs, less what it earns."""
        earned = np.bincount(self.earner, tolls, len(self.program.cost))
        self._lp.set_costs(np.arange(len(earned)), self.program.cost - earned)
        return self._lp.solve(self.clock)

    def step(self) -> float:
        """Moves the tolls, adds schedules, and returns the `estimate`."""
        self._improve()
        used = self.point.design[self._z].sum(axis=0) > 0.05
        if (allowed := self.allowed & np.tile(used, len(self._z))).any():
            self.pool.extend(
                self.point.tolls, allowed, self.clock, not self._near or used.sum() > 1
            )
        estimate = self.estimate()
        self._near |= abs(self.value - estimate) < NEAR * estimate
        return estimate

    def estimate(self) -> float:
        """What the bound would be if no better schedules existed than the known ones."""
        tolls = self.point.tolls
        return self.equipment(tolls) + float(self.pool.priced(tolls, self.allowed)[1].sum())

    def bound(self, slack: float) -> float:
        """The Lagrangian bound, which holds at any tolls, less up to `slack`."""
        pool, tolls = self.pool, self.point.tolls
        floors = pool.floors(tolls, self.allowed, slack / pool.trucks, self.clock)
        return self.equipment(tolls) + float(floors.sum())

    def _improve(self) -> None:
        pool, program, (design, tolls, duals) = self.pool, self.program, self.point
        values, least = pool.priced(tolls, self.allowed)
        above = np.where((pool.share > 0) & (values < np.inf), 0, values - least[pool.truck])
        count = min(ACTIVE * pool.trucks, np.isfinite(values).sum())
        active = np.sort(np.argpartition(above, count - 1)[:count])
        pays, used = pool.pays[active], tolls > 0
        used[pays.indices] = True
        due, width = np.flatnonzero(used), len(design)
        matrix = self._matrix(pays, pool.truck[active], due, np.cumsum(used) - 1)
        wages = self._wages if len(self._wages) else least
        rhs = np.r_[self.rhs, np.ones(pool.trucks), np.zeros(len(due))]
        rows = np.arange(len(rhs)) - len(duals)
        cost = np.r_[program.cost, pool.cost[active]]
        x, y = approach(
            matrix,
            cost,
            (np.r_[program.lower, np.zeros(count)], np.r_[program.upper, np.full(count, np.inf)]),
            rhs,
            (rows >= 0) & (rows < pool.trucks),
            (np.r_[design, pool.share[active]], np.r_[duals, wages, tolls[due]]),
            SCALE * self._scale,
            STEPS,
        )
        pool.share[:], tolls = 0, np.zeros(len(tolls))
        duals, self._wages, tolls[due] = np.split(y, [len(duals), len(duals) + pool.trucks])
        pool.share[active], self.point = x[width:], Point(x[:width], tolls, duals)
        self.value = float(cost @ x + y @ (rhs - matrix @ x))

    def _matrix(
        self, pays: sparse.csr_array, truck: Ints, due: Ints, place: Ints
    ) -> sparse.csc_array:
        """Its rows are the design's, each truck's, and the tolls that are `due`."""
        own, (first, width), count = self.rows, self.rows.shape, len(truck)
        tolled, columns = first + self.pool.trucks, width + np.arange(count)
        rows = np.r_[own.row, first + truck, tolled + place[due], tolled + place[pays.indices]]
        columns = np.r_[own.col, columns, self.earner[due], columns.repeat(np.diff(pays.indptr))]
        weights = np.r_[own.data, np.ones(count + len(due)), -pays.data]
        return sparse.csc_array((weights, (rows, columns)), (tolled + len(due), width + count))


def _at_least(program: Program) -> tuple[sparse.coo_array, Floats]:
    """Its rows, none of which is an equation, as `matrix @ x >= rhs`. Each has 1 as its largest weight."""
    rows: list[Row] = program.rows
    sizes, weights = [len(r.columns) for r in rows], np.concatenate([r.weights for r in rows])
    row, largest = np.arange(len(rows)).repeat(sizes), np.full(len(rows), 1e-9)
    np.maximum.at(largest, row, abs(weights))
    factor = np.array([1 if r.sense == ">" else -1 for r in rows]) / largest
    places = row, np.concatenate([r.columns for r in rows])
    matrix = sparse.coo_array((weights * factor[row], places), (len(rows), len(program.cost)))
    return matrix, factor * [r.rhs for r in rows]
