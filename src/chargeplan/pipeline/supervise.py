"""Solving scenarios in a worker process, so that one which crashes or hangs loses only itself."""

import multiprocessing
import signal
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil

from chargeplan.core.errors import ChargeplanError, SolverError
from chargeplan.studies.result import Result

ALLOWANCE_SECONDS = 600.0  # for compiling and checking, which the time limit does not count
LONGEST_WAIT = 2e6  # seconds; the system call takes no more
Solve = tuple[Callable[[], Result], float]  # with its time limit


def patience(max_seconds: float) -> float:
    return min(2 * max_seconds + ALLOWANCE_SECONDS, LONGEST_WAIT)


def supervised(solves: Sequence[Solve]) -> list[Result]:
    if "fork" not in multiprocessing.get_all_start_methods():
        return [_attempt(solve) for solve, _ in solves]
    results: list[Result] = []
    while len(results) < len(solves):
        results += _one_worker(solves[len(results) :])
    return results


def _one_worker(solves: Sequence[Solve]) -> Iterator[Result]:
    """The results up to the first solve that the worker does not survive."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(theirs, solves))
    worker.start()
    theirs.close()
    try:
        for _, limit in solves:
            if not ours.poll(patience(limit)):
                overrun = f"The solve ran far past its limit of {limit:g} s, and was stopped."
                yield Result(
                    "unknown",
                    seconds=patience(limit),
                    reason=f"{overrun} Try `method: auto`, or a smaller case.",
                )
                return
            answer = ours.recv()
            if not isinstance(answer, Result):
                raise answer
            yield answer
    except EOFError:
        worker.join()
        cause = "ran out of memory" if worker.exitcode == -signal.SIGKILL else "crashed"
        yield Result(
            "unknown", reason=f"The solve {cause}. Try the other `solver.name`, or a smaller case."
        )
    finally:
        with suppress(psutil.Error):
            for child in (
                psutil.Process(worker.pid).children(recursive=True) if worker.is_alive() else ()
            ):
                child.kill()
        worker.kill()
        worker.join()
        ours.close()


def _work(pipe: Connection, solves: Sequence[Solve]) -> None:
    try:
        for solve, _ in solves:
            pipe.send(_attempt(solve))
    except (ChargeplanError, OSError) as error:
        pipe.send(error)
    except Exception:  # a bug of ours, which must not pass for a hard case
        pipe.send(RuntimeError(traceback.format_exc()))


def _attempt(solve: Callable[[], Result]) -> Result:
    try:
        return solve()
    except SolverError as error:
        return Result("unknown", reason=str(error))
    except MemoryError:
        return Result("unknown", reason="The solve ran out of memory. Try a smaller case.")
