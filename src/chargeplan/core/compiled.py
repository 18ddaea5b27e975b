"""Compilation of the hot loops."""

import time
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable
from numba.np import arrayobj

from chargeplan.core.clock import Clock
from chargeplan.core.fingerprint import source_hash

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    return _cached(function, error_model="numpy")


def leaf(function: Function) -> Function:
    """For a small function that makes no array. It then need not count references to those that it
    is given, which can take longer than its work."""
    return _cached(function, error_model="numpy", _nrt=False)


def inlined(function: Function) -> Function:
    """For a function so small that a call would take as long as its work."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, error_model="numpy")(function))


def vectorised(function: Function) -> Function:
    """For a loop of minima, which runs faster if it may ignore NaN."""
    return _cached(function, fastmath={"nnan", "nsz", "reassoc"})


class _Compiled(CPUDispatcher):  # type: ignore[misc]
    """A function as Python calls it. Compiled callers get `inner` in its place, which does without
    the wrapper for Python. That wrapper is a tenth of the compiling."""

    inner: Any = None

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self.inner or self)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it anew for each constant that it is called with."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


def _cached(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options |= {"nopython": True, "no_cfunc_wrapper": True}  # no function is passed as a value
    options["nogil"] = True  # so that `cores.side_by_side` gains
    twin = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    twin.__qualname__ += "_inner"  # which gives it a cache of its own
    outer = _Compiled(function, targetoptions=options)
    outer.inner = _Compiled(twin, targetoptions=options | {"no_cpython_wrapper": True})
    # The setting is global, and other packages' functions must not find our locator in it.
    theirs = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
    try:
        outer.enable_caching()
        outer.inner.enable_caching()
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = theirs
    return cast(Function, outer)


@register_jitable  # type: ignore[untyped-decorator]
def _refuse_shapes(source: Any, target: Any) -> None:
    raise ValueError("cannot assign an array to a slice of another shape")


# Numba's own message spells out the shapes. Its code for text takes 3 s to compile in each process
# that meets `a[:] = b`, and slows the compiling of all the callers.
arrayobj.raise_with_shape_context = _refuse_shapes


class Locator:
    """Keeps compiled code where numba would, but only until its module or one that it imports
    changes. Numba alone looks at the function's own file, and would run stale code of the others."""

    @staticmethod
    def from_function(function: Callable[..., Any], file: str) -> Any:
        stamp = source_hash(function.__module__)
        for place in (
            caching.UserProvidedCacheLocator,
            caching.InTreeCacheLocator,
            caching.UserWideCacheLocator,
        ):
            if locator := place.from_function(function, file):
                name = f"{locator.get_disambiguator()}.{stamp[:8]}"
                locator.get_source_stamp = lambda: stamp
                # Numba opens an old index before it sees its stamp, and fails if a type has moved.
                locator.get_disambiguator = lambda name=name: name
                return locator
        return None


_timespec_get = numba.types.ExternalFunction(
    "timespec_get", numba.intc(numba.types.voidptr, numba.intc)
)


@jit
def now() -> float:
    """Seconds on the C library's clock, by which a compiled loop keeps to its time limit."""
    spec = np.zeros(2, np.int64)
    _timespec_get(spec.ctypes, 1)
    return spec[0] + 1e-9 * spec[1]


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Tells the clocks how long the compiler ran."""

    depth = 0

    def on_start(self, _: object) -> None:
        if self.depth == 0:
            Clock.stopped_at = time.perf_counter()
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0 and Clock.stopped_at:
            spent = time.perf_counter() - Clock.stopped_at
            Clock.compiling, Clock.stopped_at = Clock.compiling + spent, None


event.register("numba:compiler_lock", _Stopwatch())
