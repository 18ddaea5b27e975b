"""Running each measurement in a process of its own, so that its peak memory is its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from chargeplan.core.cores import using
from chargeplan.studies.result import Result


def measured(work: Callable[[], Result | Mapping[str, Any]], **labels: Any) -> dict[str, Any]:
    """Prints and returns one row: the labels, what `work` returns, and the peak memory."""
    ours, theirs = multiprocessing.Pipe()

    def child() -> None:
        outcome = work()
        peak = max(
            resource.getrusage(who).ru_maxrss
            for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        )
        row = outcome.summary() if isinstance(outcome, Result) else dict(outcome)
        theirs.send(row | {"gb": peak / (1e9 if sys.platform == "darwin" else 1e6)})

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    theirs.close()
    row = labels | ours.recv()
    process.join()
    print(
        *(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in row.items()),
        flush=True,
    )
    return row


def on_one_core_and_two(work: Callable[[], Result]) -> None:
    """The times are of the whole, from reading to the check."""

    def timed(cores: int) -> dict[str, Any]:
        with using(cores):
            began, result = time.perf_counter(), work()
        row = {name: result.summary()[name] for name in ("objective", "bound", "gap", "reason")}
        return row | {"wall": time.perf_counter() - began}

    for cores in (1, 2):
        measured(partial(timed, cores), cores=cores)


def main(*experiments: Callable[[], None]) -> None:
    """Runs the experiments named on the command line, or all."""
    by_name = {experiment.__name__: experiment for experiment in experiments}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        sys.exit(f"No experiment {', '.join(unknown)}. Choose from {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        print(f"\n# {name}", flush=True)
        by_name[name]()
