"""Loading a program into python-mip, and keeping the solver's chatter off the terminal."""

import ctypes
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any

import mip

from chargeplan.core.errors import InputError
from chargeplan.solver.program import NOISE, Program, Row

LOG = "CHARGEPLAN_SOLVER_LOG"  # a file for what the solver prints; by default it is dropped


def load(program: Program, solver: str) -> Any:
    # python-mip would silently use CBC for a solver that it cannot find.
    if solver == "highs" and not find_spec("highsbox"):
        raise InputError('HiGHS is not installed. Run `pip install ".[highs]"`, or use cbc.')
    with quiet():
        model = mip.Model(solver_name={"cbc": mip.CBC, "highs": mip.HIGHS}[solver])
    if solver == "cbc":
        # cffi locks while it first looks a function up. A model that the garbage collector frees
        # while cffi holds that lock would wait for ever, so its destructor is looked up now.
        _ = mip.cbc.cbclib.Cbc_deleteModel
    model.verbose = 0
    model.threads = 1
    columns = (program.lower, program.upper, program.cost, program.integer)
    for lower, upper, cost, integral in zip(*(values.tolist() for values in columns)):
        program.mind_the_clock()
        model.add_var(
            lb=lower, ub=upper, obj=cost, var_type=mip.INTEGER if integral else mip.CONTINUOUS
        )
    variables = list(model.vars)
    for first in range(0, len(program.rows), 1000):
        program.mind_the_clock()
        add_rows(model, variables, program.rows[first : first + 1000])
    return model


def add_rows(model: Any, variables: list[Any], rows: Sequence[Row]) -> None:
    for row in rows:
        pairs = zip(map(variables.__getitem__, row.columns.tolist()), row.weights.tolist())
        terms = dict(pairs)
        if terms and min(map(abs, terms.values())) < NOISE:
            least = NOISE * min(max(map(abs, terms.values())), 1)
            terms = {column: weight for column, weight in terms.items() if abs(weight) >= least}
        model.add_constr(mip.LinExpr(expr=terms, const=-row.rhs, sense=row.sense))


_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@contextmanager
def quiet() -> Iterator[None]:
    """CBC prints its LP log to the process's standard output whatever it is told."""
    with suppress(AttributeError, ValueError):
        sys.stdout.flush()
    terminal = os.dup(1)
    log = os.open(os.environ.get(LOG, os.devnull), os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
    try:
        os.dup2(log, 1)
        yield
    finally:
        _C_LIBRARY.fflush(None)
        os.dup2(terminal, 1)
        os.close(terminal)
        os.close(log)
