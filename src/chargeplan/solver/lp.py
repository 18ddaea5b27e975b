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
from chargeplan.solver.lp_answer import SIGNS, Answer, is_optimal, second_opinion
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.program import Program, Row, row


class Lp:
    """The relaxation of a program. The costs and bounds in `program` follow every change.

    If no bound rests on its value, it need not be `proving`, and a nearly optimal answer stands.
    """

    def __init__(self, program: Program, solver: str, proving: bool = True) -> None:
        self.program = replace(
            program,
            cost=program.cost.copy(),
            lower=program.lower.copy(),
            upper=program.upper.copy(),
            rows=list(program.rows),
        )
        self._solver, self._widened, self._proving = solver, False, proving
        self._late: list[tuple[int, int, float]] = []  # entries of added columns, by row
        self._answer, self._doubted = Answer(np.inf), False
        self._load()

    def _load(self) -> None:
        self._merge_late()
        self._model = backend.load(self.program, self._solver, integer=False)
        self._variables, self._spent = list(self._model.vars), 0.0
        self._signs = np.array([SIGNS[each.sense] for each in self.program.rows])

    def add_rows(self, rows: Sequence[Row]) -> None:
        self.program.rows += rows
        self._signs = np.append(self._signs, [SIGNS[each.sense] for each in rows])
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
        self._signs = self._signs[~unwanted]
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
        """The optimal value, which is infinite if no point is feasible.

        CBC can call a badly scaled program solved or infeasible when it is not. Once it is caught
        at the first, it is no longer believed on the second.
        """
        self._answer = self._attempt(clock)
        feasible = self._answer.value < np.inf
        if not self._proving:
            return self._answer.value
        if not is_optimal(self._answer, self.program, self._signs) if feasible else self._doubted:
            self._doubted = True
            self._merge_late()
            self._answer = second_opinion(self.program, clock)
        return self._answer.value

    def _attempt(self, clock: Clock) -> Answer:
        for _ in range(2):
            if clock.expired:
                raise OutOfTime
            with backend.quiet():
                status = self._optimize(clock)
            if status == mip.OptimizationStatus.OPTIMAL:
                return self._read()
            if status == mip.OptimizationStatus.INFEASIBLE and not clock.expired:
                return Answer(np.inf)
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

    def _read(self) -> Answer:
        solver = self._model.solver
        return Answer(
            float(self._model.objective_value) + self.program.constant,
            np.fromiter(map(solver.var_get_x, self._variables), float),
            np.fromiter(map(solver.var_get_rc, self._variables), float),
            np.fromiter(map(solver.constr_get_pi, self._model.constrs[:]), float),
        )

    @property
    def x(self) -> Floats:
        return self._answer.x.copy()

    @property
    def reduced_costs(self) -> Floats:
        return self._answer.reduced_costs.copy()

    @property
    def duals(self) -> Floats:
        return self._answer.duals.copy()
