"""The processes that do the workflow's jobs.

Importing pandas, numba and matplotlib takes longer than most jobs do, so a worker stays for the
next job. It reads pickled jobs from its input, and answers each with a line.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from chargeplan.core.errors import ChargeplanError
from chargeplan.core.lazy import load
from chargeplan.io.atomic import explained
from chargeplan.pipeline.terminal import job_log, leave_error
from chargeplan.pipeline.usage import Usage, measured

MAX_BYTES = 1e9  # a worker that holds more after a job makes way for a fresh one
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job(NamedTuple):
    function: str  # module:name
    arguments: tuple[Any, ...]


class JobFailed(Exception):
    """Its message is in its log."""


class _Worker:
    def __init__(self, python: str, modules: Iterable[str] = ()) -> None:
        self.python, self.modules = python, dict.fromkeys(modules)
        # With -P, a user's csv.py in the working folder does not hide the standard one.
        command = [python, "-P", "-m", "chargeplan.pipeline.workers", *self.modules]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | _ONE_THREAD
        )

    def do(self, job: Job, log: Path) -> list[bytes]:
        """The words of its answer. There are none if it died."""
        assert self.process.stdin and self.process.stdout
        self.modules[job.function.split(":")[0]] = None
        with suppress(BrokenPipeError):
            pickle.dump((*job, log), self.process.stdin)
            self.process.stdin.flush()
        return self.process.stdout.readline().split()


class Workers:
    """As many workers as there are jobs at once. They end when this process does."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._lock = threading.Lock()

    def warm_up(self, *modules: str) -> None:
        """Starts a worker that imports these modules while others are at work."""
        self._idle.append(_Worker(sys.executable, modules))

    def run(self, job: Job, log: str, environment: str | None = None) -> Usage:
        """Does a job in an idle worker, preferably one that has its module loaded."""
        python = str(Path(environment, "bin", "python")) if environment else sys.executable
        with self._lock:
            idle = [worker for worker in self._idle if worker.python == python]
            idle.sort(key=lambda worker: job.function.split(":")[0] not in worker.modules)
            worker = self._idle.pop(self._idle.index(idle[0])) if idle else _Worker(python)
        with measured(worker.process.pid) as usage:
            answer = worker.do(job, Path(log))
        if b"staying" in answer:
            self._idle.append(worker)
        else:
            worker.process.wait()
        if not answer:
            leave_error(
                Path(log), f"The job of {log} crashed or ran out of memory. Try fewer `--cores`."
            )
        if b"done" not in answer:
            raise JobFailed(f"See {log}.")
        return usage


def _serve(modules: list[str]) -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # nothing that a library prints may pass for an answer
    gc.disable()  # collecting during the imports would slow each start by a fifth
    for module in modules:
        import_module(module)
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()
    while True:
        done = _attempt(*pickle.load(sys.stdin.buffer))
        staying = psutil.Process().memory_info().rss < MAX_BYTES
        print("done" if done else "failed", "staying" * staying, file=answers)
        if not staying:
            return


def _attempt(function: str, arguments: tuple[Any, ...], log: Path) -> bool:
    try:
        with job_log(log):
            load(function)(*arguments)
        return True
    except (ChargeplanError, OSError) as error:
        leave_error(log, explained(error))
    except MemoryError:
        leave_error(log, f"The job of {log} ran out of memory. Use less data, or fewer `--cores`.")
    except Exception:
        leave_error(
            log, f"This is a bug in chargeplan. Please report it.\n{traceback.format_exc()}"
        )
    return False


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        _serve(sys.argv[1:])
    os._exit(0)  # unloading the libraries would only take time
