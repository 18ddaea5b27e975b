"""A linear program that is changed and solved again from its last basis, by HiGHS."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import highspy
import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.errors import SolverError
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.program import NOISE, Program, Row, row_limits

Status = highspy.HighsModelStatus
DUAL, PRIMAL = 1, 4  # HiGHS's numbers for the two simplex methods
OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "small_matrix_value": NOISE}
# If the last basis leads nowhere, these start afresh in turn.
SECOND_TRIES = ({"presolve": "off"}, {"presolve": "on"}, {"solver": "ipm"})


class Lp:
    """The relaxation of a program. The costs and bounds in `program` follow every change, and so
    do its rows, but for the weights of added columns."""

    def __init__(self, program: Program) -> None:
        self.program = replace(
            program,
            cost=program.cost.copy(),
            lower=program.lower.copy(),
            upper=program.upper.copy(),
            rows=[],
        )
        self._highs = highspy.Highs()
        self._set(OPTIONS)
        self._widened = False
        self._answer = highspy.HighsSolution()
        self._add_columns(program.cost, program.lower, program.upper, [])
        self.add_rows(program.rows)

    def add_rows(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        self.program.rows += rows
        starts = np.cumsum([0, *(len(each.columns) for each in rows)], dtype=np.int32)
        columns = np.concatenate([each.columns for each in rows], dtype=np.int32)
        weights = np.concatenate([each.weights for each in rows], dtype=float)
        matrix = len(weights), starts[:-1], columns, weights
        _done(self._highs.addRows(len(rows), *row_limits(rows), *matrix))

    def add_columns(self, costs: Sequence[float], entries: Sequence[Mapping[int, float]]) -> None:
        """Continuous columns from 0 up, each with its weights by row."""
        new, program = self.program.add_columns(costs), self.program
        self._add_columns(program.cost[new], program.lower[new], program.upper[new], entries)
        self._widened = True

    def _add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: Sequence[Mapping[int, float]]
    ) -> None:
        starts = np.cumsum([0, *map(len, entries)], dtype=np.int32)
        rows = np.fromiter((at for weights in entries for at in weights), np.int32)
        weights = np.fromiter((each for weights in entries for each in weights.values()), float)
        _done(self._highs.addCols(len(cost), cost, lower, upper, len(rows), starts, rows, weights))

    def drop_rows(self, unwanted: Flags) -> None:
        self.program.rows = [old for old, drop in zip(self.program.rows, unwanted) if not drop]
        _done(self._highs.deleteRows(int(unwanted.sum()), np.flatnonzero(unwanted)))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        at = np.flatnonzero((lower != self.program.lower) | (upper != self.program.upper))
        self.program.lower[:], self.program.upper[:] = lower, upper
        if len(at):
            bounds = self.program.lower[at], self.program.upper[at]
            _done(self._highs.changeColsBounds(len(at), at, *bounds))

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        at = columns[self.program.cost[columns] != costs]
        self.program.cost[columns] = costs
        if len(at):
            _done(self._highs.changeColsCost(len(at), at, self.program.cost[at]))

    def solve(self, clock: Clock) -> float:
        """The optimal value, which is infinite if no point is feasible."""
        # New columns leave the basis feasible, and all other changes leave it dual feasible.
        self._set({"simplex_strategy": PRIMAL if self._widened else DUAL})
        self._widened = False
        value = self._run(clock)
        for options in SECOND_TRIES:
            if value is None:
                self._highs.clearSolver()
                self._set({"simplex_strategy": DUAL, **options})
                value = self._run(clock)
                self._set(OPTIONS | {"solver": "simplex"})
        if value is None:
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            raise SolverError(f"A linear program could not be solved: {status}.")
        return value

    def _run(self, clock: Clock) -> float | None:
        status = Status.kTimeLimit
        while status == Status.kTimeLimit:
            if clock.expired:
                raise OutOfTime
            # Its limit counts all the runs of a model together.
            self._set({"time_limit": self._highs.getRunTime() + clock.left + 0.01})
            self._highs.run()
            status = self._highs.getModelStatus()
        if status in (Status.kOptimal, Status.kModelEmpty):
            self._answer = self._highs.getSolution()
            return float(self._highs.getObjectiveValue()) + self.program.constant
        return np.inf if status == Status.kInfeasible else None

    def _set(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            _done(self._highs.setOptionValue(name, value))

    @property
    def x(self) -> Floats:
        return np.array(self._answer.col_value)

    @property
    def reduced_costs(self) -> Floats:
        return np.array(self._answer.col_dual)

    @property
    def duals(self) -> Floats:
        return np.array(self._answer.row_dual)


def _done(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("A linear program has a number that is too large to solve it.")
