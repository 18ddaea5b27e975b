"""Compilation of the hot loops.

Numba's cache notices a change only in a function's own file, so a compiled function calls only
compiled functions of the same file.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from chargeplan.clock import Clock

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))


def vectorised(function: Function) -> Function:
    """For a loop of minima, which runs faster if it may ignore NaN."""
    return cast(Function, numba.njit(cache=True, fastmath={"nnan", "nsz", "reassoc"})(function))


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Tells the clocks how long the compiler ran."""

    depth = 0
    since = 0.0

    def on_start(self, _: object) -> None:
        if self.depth == 0:
            self.since = time.perf_counter()
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            Clock.compiling += time.perf_counter() - self.since


event.register("numba:compiler_lock", _Stopwatch())
