"""Solving a mixed-integer program within its limits."""

import multiprocessing
import os
import tempfile
from multiprocessing.connection import Connection
from pathlib import Path

import mip
import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.core.errors import ChargeplanError, SolverError
from chargeplan.solver import backend
from chargeplan.solver.program import Program, Solution
from chargeplan.solver.progress import REPORT_SECONDS, Progress
from chargeplan.solver.settings import Limits
from chargeplan.solver.solver_log import standing

GRACE_SECONDS = 5.0
NOTHING = Solution(None, -np.inf)


def solve_milp(
    program: Program, limits: Limits, start: Floats | None = None, unit: float | None = None
) -> Solution:
    """Solves in a child process, because CBC can overrun its time limit or crash.

    If the program is the whole problem, give the `unit` of its objective, for the progress lines.
    """
    if "fork" not in multiprocessing.get_all_start_methods():
        return _solve(program, limits, start)
    if unit is None:
        return _solve_apart(program, limits, start, Progress(limits.clock), None)
    with tempfile.NamedTemporaryFile(prefix="chargeplan-", suffix=".log") as log:
        try:
            return _solve_apart(
                program, limits, start, Progress(limits.clock, unit), Path(log.name)
            )
        finally:
            with Path(os.environ.get(backend.LOG, os.devnull)).open("ab") as kept:
                kept.write(log.read())


def _solve_apart(
    program: Program, limits: Limits, start: Floats | None, progress: Progress, log: Path | None
) -> Solution:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_report, args=(theirs, program, limits, start, log))
    child.start()
    theirs.close()
    try:
        answer = _wait(ours, progress, log)
    except EOFError:
        answer = SolverError(
            "The solver crashed or ran out of memory. Try `method: auto`, or the other `solver.name`."
        )
    finally:
        child.kill()
        child.join()
        ours.close()
    if isinstance(answer, Solution):
        return answer
    raise answer


def _wait(pipe: Connection, progress: Progress, log: Path | None) -> Solution | ChargeplanError:
    patience = Clock(1.1 * progress.clock.left + GRACE_SECONDS)
    while not pipe.poll(min(patience.left, REPORT_SECONDS)):
        if patience.expired:
            return NOTHING
        progress.show(*(standing(log) if log else (np.inf, -np.inf)))
    return pipe.recv()


def _report(
    pipe: Connection, program: Program, limits: Limits, start: Floats | None, log: Path | None
) -> None:
    if log:
        os.environ[backend.LOG] = str(log)
    try:
        pipe.send(_solve(program, limits, start, log is not None))
    except ChargeplanError as error:
        pipe.send(error)


def _solve(
    program: Program, limits: Limits, start: Floats | None, verbose: bool = False
) -> Solution:
    solution = _attempt(program, limits, start, verbose, preprocess=True)
    if solution.bound == np.inf and limits.solver == "cbc":
        # CBC's preprocessing has called feasible models infeasible (coin-or/Cbc#740).
        return _attempt(program, limits, start, verbose, preprocess=False)
    return solution


def _attempt(
    program: Program, limits: Limits, start: Floats | None, verbose: bool, preprocess: bool
) -> Solution:
    model = backend.load(program, limits.solver, integer=True)
    if limits.clock.expired:
        return NOTHING
    if program.constant:  # as a column, so that the solver's relative gap is ours
        model.add_var(lb=1, ub=1, obj=program.constant)
    model.verbose = int(verbose)
    model.max_mip_gap = 0.9 * limits.gap
    if limits.solver == "cbc":
        model.seed = limits.seed % 2**31 or 1  # CBC takes 0 for the time of day
        model.preprocess = -1 if preprocess else 0
    if start is not None:
        model.start = [
            (model.vars[at], start[at]) for at in np.flatnonzero(program.integer).tolist()
        ]
    with backend.quiet():
        status = model.optimize(max_seconds=limits.clock.left)
    statuses = mip.OptimizationStatus
    if status in (statuses.INFEASIBLE, statuses.INT_INFEASIBLE):
        return NOTHING if limits.clock.expired else Solution(None, np.inf)
    if status not in (statuses.OPTIMAL, statuses.FEASIBLE):
        if status in (statuses.NO_SOLUTION_FOUND, statuses.TRUNCATED) or limits.clock.expired:
            return NOTHING  # the bound that comes without a solution can be 1.8e308
        raise SolverError(f"The solver ended with {status.name}. Try the other `solver.name`.")
    x = np.array([variable.x for variable in model.vars][: len(program.cost)], float)
    value = model.objective_value
    bound = model.objective_bound if program.integer.any() else value
    if program.integer.any() and bound is not None:
        # When it stops on the gap, CBC can report the solution's own value as the bound.
        bound = min(bound, value - model.max_mip_gap * abs(value))
    x = np.where(program.integer, x.round(), x)
    return Solution(x, min(bound, value) if bound is not None and abs(bound) < 1e30 else -np.inf)
