"""A linear program that is changed and solved again from its last basis."""

import itertools
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import mip
import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.errors import SolverError
from chargeplan.solver import backend
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.program import Program, Row, row


class Lp:
    """The relaxation of a program. The costs and bounds in `program` follow every change."""

    def __init__(self, program: Program, solver: str) -> None:
        self.program = replace(
            program,
            cost=program.cost.copy(),
            lower=program.lower.copy(),
            upper=program.upper.copy(),
            rows=list(program.rows),
        )
        self._solver, self._widened = solver, False
        self._late: list[tuple[int, int, float]] = []  # entries of added columns, by row
        self._load()

    def _load(self) -> None:
        self._merge_late()
        self._model = backend.load(self.program, self._solver, integer=False)
        self._variables, self._spent = list(self._model.vars), 0.0

    def add_rows(self, rows: Sequence[Row]) -> None:
        self.program.rows += rows
        backend.add_rows(self._model, self._variables, rows)

    def add_columns(self, costs: Sequence[float], entries: Sequence[Mapping[int, float]]) -> None:
        """Continuous columns from 0 up, each with its weights by row."""
        rows, self._widened = self._model.constrs, True
        for column, cost, weights in zip(self.program.add_columns(costs).tolist(), costs, entries):
            self._late += [(at, column, weight) for at, weight in weights.items()]
            held = mip.Column([rows[at] for at in weights], list(weights.values()))
            self._variables.append(self._model.add_var(obj=cost, column=held))

    def _merge_late(self) -> None:
        for at, group in itertools.groupby(sorted(self._late), lambda entry: entry[0]):
            old, (_, columns, weights) = self.program.rows[at], zip(*group)
            self.program.rows[at] = row(
                old.sense, old.rhs, (old.columns, old.weights), (columns, weights)
            )
        self._late = []

    def drop_rows(self, unwanted: Flags) -> None:
        self._merge_late()
        self.program.rows = [old for old, drop in zip(self.program.rows, unwanted) if not drop]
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
            began = time.monotonic()
            status = self._model.optimize(max_seconds=self._spent + clock.left + 1)
            self._spent += time.monotonic() - began
            return status
        # New columns leave the basis feasible, and all other changes leave it dual feasible.
        self._model.lp_reopt_method = mip.LP_Method.PRIMAL if self._widened else mip.LP_Method.AUTO
        self._widened = False
        return self._model.optimize(relax=True, max_seconds=clock.left + 1)

    @property
    def x(self) -> Floats:
        return np.array(list(map(self._model.solver.var_get_x, self._variables)))

    @property
    def reduced_costs(self) -> Floats:
        return np.array(list(map(self._model.solver.var_get_rc, self._variables)))

    @property
    def duals(self) -> Floats:
        return np.array(list(map(self._model.solver.constr_get_pi, self._model.constrs)), float)
