"""A linear program that is changed and solved again from its last basis."""

from collections.abc import Sequence
from dataclasses import replace

import mip
import numpy as np

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.clock import Clock
from chargeplan.errors import SolverError
from chargeplan.solver import backend
from chargeplan.solver.program import Program, Row


class OutOfTime(Exception):
    """The clock ran out before the linear program was solved."""


class Lp:
    """The relaxation of a program. `program` stays in step with every change."""

    def __init__(self, program: Program, solver: str) -> None:
        self.program = replace(
            program,
            cost=program.cost.copy(),
            lower=program.lower.copy(),
            upper=program.upper.copy(),
            rows=list(program.rows),
        )
        self._solver = solver
        self._load()

    def _load(self) -> None:
        self._model = backend.load(self.program, self._solver, integer=False)
        self._variables = list(self._model.vars)

    def add_rows(self, rows: Sequence[Row]) -> None:
        self.program.rows += rows
        backend.add_rows(self._model, self._variables, rows)

    def drop_rows(self, unwanted: Flags) -> None:
        self.program.rows = [row for row, drop in zip(self.program.rows, unwanted) if not drop]
        self._model.remove([self._model.constrs[at] for at in np.flatnonzero(unwanted).tolist()])

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        for at in np.flatnonzero(lower != self.program.lower).tolist():
            self._variables[at].lb = float(lower[at])
        for at in np.flatnonzero(upper != self.program.upper).tolist():
            self._variables[at].ub = float(upper[at])
        self.program.lower[:], self.program.upper[:] = lower, upper

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        changed = self.program.cost[columns] != costs
        for at, cost in zip(columns[changed].tolist(), costs[changed].tolist()):
            self._variables[at].obj = cost
        self.program.cost[columns] = costs

    def solve(self, clock: Clock) -> float:
        """The optimal value, which is infinite if no point is feasible."""
        for _ in range(2):
            if clock.expired:
                raise OutOfTime
            with backend.quiet():
                status = self._optimize(clock)
            if status == mip.OptimizationStatus.OPTIMAL:
                return float(self._model.objective_value) + self.program.constant
            if status == mip.OptimizationStatus.INFEASIBLE and not clock.expired:
                return np.inf
            if not clock.expired:
                self._load()  # a basis can go bad, so start afresh
        if clock.expired:
            raise OutOfTime
        raise SolverError(f"The LP solver ended with {status.name}. Try the other `solver.name`.")

    def _optimize(self, clock: Clock) -> mip.OptimizationStatus:
        if self._solver == "highs":  # its limit counts all the runs of a model together
            return self._model.optimize()
        return self._model.optimize(relax=True, max_seconds=clock.limit + 1)

    @property
    def x(self) -> Floats:
        return np.array(list(map(self._model.solver.var_get_x, self._variables)))

    @property
    def reduced_costs(self) -> Floats:
        return np.array(list(map(self._model.solver.var_get_rc, self._variables)))

    @property
    def duals(self) -> Floats:
        return np.array([row.pi for row in self._model.constrs], float)
