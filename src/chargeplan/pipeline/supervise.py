"""Solving scenarios in a worker process, so that one which crashes or hangs loses only itself."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from chargeplan.core.child import Child
from chargeplan.core.errors import SolverError
from chargeplan.studies.result import Result

ALLOWANCE_SECONDS = 600.0  # for compiling and checking, which the time limit does not count
LONGEST_WAIT = 2e6  # seconds; the system call takes no more
Solve = tuple[Callable[[], Result], float]  # with its time limit


def patience(max_seconds: float) -> float:
    return min(2 * max_seconds + ALLOWANCE_SECONDS, LONGEST_WAIT)


def supervised(solves: Sequence[Solve]) -> list[Result]:
    results: list[Result] = []
    while len(results) < len(solves):
        results += _one_worker(solves[len(results) :])
    return results


def _one_worker(solves: Sequence[Solve]) -> Iterator[Result]:
    """The results up to the first solve that the worker does not survive."""
    with Child(partial(map, _attempt, [solve for solve, _ in solves])) as worker:
        try:
            for _, limit in solves:
                yield worker.receive(patience(limit))
        except TimeoutError:
            overrun = f"The solve ran far past its limit of {limit:g} s, and was stopped."
            reason = f"{overrun} Try `method: auto`, or a smaller case."
            yield Result("unknown", seconds=patience(limit), reason=reason)
        except EOFError:
            cause = "ran out of memory" if worker.was_killed() else "crashed"
            yield Result(
                "unknown",
                reason=f"The solve {cause}. Try the other `solver.name`, or a smaller case.",
            )
        finally:
            worker.stop_its_children()


def _attempt(solve: Callable[[], Result]) -> Result:
    try:
        return solve()
    except SolverError as error:
        return Result("unknown", reason=str(error))
    except MemoryError:
        return Result("unknown", reason="The solve ran out of memory. Try a smaller case.")
