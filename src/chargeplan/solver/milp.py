"""Solving a mixed-integer program within its limits."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mip
import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.child import Child
from chargeplan.core.clock import Clock
from chargeplan.core.errors import SolverError
from chargeplan.solver import backend
from chargeplan.solver.program import Program, Solution
from chargeplan.solver.progress import REPORT_SECONDS, Progress
from chargeplan.solver.scipy_milp import SCIPY, solve_by_scipy
from chargeplan.solver.settings import Limits
from chargeplan.solver.solver_log import standing

GRACE_SECONDS = 3.0
NOTHING = Solution(None, -np.inf, stopped=True)
Status = mip.OptimizationStatus


def solve_milp(
    program: Program, limits: Limits, start: Floats | None = None, unit: float | None = None
) -> Solution:
    """Solves in a child process, because CBC can overrun its time limit or crash.

    If the program is the entire problem, give the `unit` of its objective, for the progress lines.
    """
    solution = _supervised(program, limits, start, unit)
    if solution.stopped:
        limits.clock.note_cut()
    return replace(solution, bound=solution.bound + program.fixed)


def _supervised(
    program: Program, limits: Limits, start: Floats | None, unit: float | None
) -> Solution:
    if not (seconds := limits.clock.left):
        return NOTHING
    if limits.solver == SCIPY:  # it keeps to its time, and its threads would not survive a fork
        return solve_by_scipy(program, limits)
    with tempfile.NamedTemporaryFile(prefix="chargeplan-", suffix=".log") as file:
        log, unclocked = Path(file.name), replace(program, clock=None)
        try:
            with Child(partial(_in_child, unclocked, limits, seconds, start, log)) as child:
                progress = Progress(limits.clock, unit or 1, program.fixed)
                return _wait(child, progress, log if unit else None)
        except (EOFError, MemoryError):
            raise SolverError(
                "The solver crashed or ran out of memory. Try `method: auto`, or the other `solver.name`."
            ) from None
        finally:
            with Path(os.environ.get(backend.LOG, os.devnull)).open("ab") as kept:
                kept.write(file.read() if unit else b"")


def _wait(child: Child, progress: Progress, log: Path | None) -> Solution:
    deadline = time.monotonic() + 1.1 * progress.clock.left + GRACE_SECONDS
    while (left := deadline - time.monotonic()) > 0:
        with suppress(TimeoutError):
            return child.receive(min(left, REPORT_SECONDS))
        best, bound = standing(log) if log else (np.inf, -np.inf)
        progress.show(best + progress.fixed, bound + progress.fixed)
    return NOTHING


def _in_child(
    program: Program, limits: Limits, seconds: float, start: Floats | None, log: Path
) -> Iterator[Solution]:
    os.environ[backend.LOG] = str(log)
    yield _solve(program, replace(limits, clock=Clock(seconds)), start, log)


def _solve(program: Program, limits: Limits, start: Floats | None, log: Path) -> Solution:
    solution = _attempt(program, limits, start, log, preprocess=True)
    if solution.bound == np.inf and limits.solver == "cbc":
        # CBC's preprocessing has called feasible models infeasible (coin-or/Cbc#740).
        return _attempt(program, limits, start, log, preprocess=False)
    return solution


def _attempt(
    program: Program, limits: Limits, start: Floats | None, log: Path, preprocess: bool
) -> Solution:
    model = _model(program, limits, start, preprocess)
    if not (seconds := limits.clock.left):
        return NOTHING
    began = time.monotonic()
    with backend.quiet():
        status = model.optimize(max_seconds=seconds)
    # CBC can take an LP that it has interrupted for an infeasible one. So no verdict is believed
    # that comes as the time ends, by a clock of its own that may be a little ahead of ours.
    stopped = time.monotonic() - began > 0.95 * seconds or limits.clock.expired
    if status in (Status.INFEASIBLE, Status.INT_INFEASIBLE):
        return NOTHING if stopped else Solution(None, np.inf)
    if status not in (Status.OPTIMAL, Status.FEASIBLE):
        if status in (Status.NO_SOLUTION_FOUND, Status.TRUNCATED) or stopped:
            return NOTHING  # the bound that comes without a solution can be 1.8e308
        raise SolverError(f"The solver ended with {status.name}. Try the other `solver.name`.")
    x = np.array([variable.x for variable in model.vars][: len(program.cost)], float)
    x, value = np.where(program.integer, x.round(), x), model.objective_value
    finished = status == Status.OPTIMAL and not stopped
    if not program.integer.any():
        return Solution(x, value if finished else -np.inf, not finished)
    bound = model.objective_bound
    if finished:
        # When it stops on the gap, CBC can report the solution's own value as the bound.
        return Solution(
            x, min(value - model.max_mip_gap * abs(value), value if bound is None else bound)
        )
    logged = standing(log)[1] if limits.solver == "cbc" else bound
    return Solution(x, unfinished_bound(value, bound, logged), stopped)


def unfinished_bound(value: float, reported: float | None, logged: float | None) -> float:
    """What a solve that was stopped has proven.

    CBC reports the lesser of the solution's value and a figure that is still 0, or unset, while it
    works on the root. So its report counts only below that value, and as far as its log confirms it.
    """
    if reported is None or logged is None or not abs(reported) < 1e30:
        return -np.inf
    return min(reported, logged) if reported < value - 1e-9 * abs(value) else -np.inf


def _model(program: Program, limits: Limits, start: Floats | None, preprocess: bool) -> Any:
    model = backend.load(program, limits.solver)
    # As a column, and without the fixed part, so that the solver's relative gap is ours.
    if constant := program.constant - program.fixed:
        model.add_var(lb=1, ub=1, obj=constant)
    model.verbose = 1
    model.max_mip_gap = 0.9 * limits.gap
    if limits.solver == "cbc":
        model.seed = limits.seed % 2**31 or 1  # CBC takes 0 for the time of day
        model.preprocess = -1 if preprocess else 0
    if start is not None:
        model.start = [
            (model.vars[at], start[at]) for at in np.flatnonzero(program.integer).tolist()
        ]
    return model
