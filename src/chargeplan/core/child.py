"""Running code in a child process, which can be stopped if it overruns and may crash alone."""

import logging
import multiprocessing
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection
from types import SimpleNamespace
from typing import Any, Self

import psutil

from chargeplan.core.errors import ChargeplanError

# On macOS, a fork can crash in the system's libraries. Python's own `spawn` would run the user's
# script again, so the child is a plain command there, and costs its imports.
FORK = sys.platform == "linux"
Work = Callable[[], Iterator[Any]]


class Child:
    """The values that `work` yields in another process."""

    def __init__(self, work: Work) -> None:
        self._inline = work() if sys.platform == "win32" else None  # which cannot pass a pipe on
        if self._inline:
            return
        self._pipe, theirs = multiprocessing.Pipe()
        self._process: Any
        if FORK:
            self._process = multiprocessing.get_context("fork").Process(
                target=_serve, args=(theirs, work)
            )
            self._process.start()
        else:
            command = [sys.executable, "-P", "-m", "chargeplan.core.child", str(theirs.fileno())]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()])
        theirs.close()
        if not FORK:
            self._pipe.send((work, logging.getLogger("chargeplan").getEffectiveLevel()))

    def receive(self, seconds: float) -> Any:
        """Raises what `work` raised, `TimeoutError` after so long, and `EOFError` if it has died."""
        if self._inline:
            return next(self._inline)
        deadline = time.monotonic() + seconds
        while self._pipe.poll(max(deadline - time.monotonic(), 0)):
            try:
                answer = self._pipe.recv()
            except ConnectionError:
                raise EOFError from None
            if isinstance(answer, Exception):
                raise answer
            if not isinstance(answer, logging.LogRecord):
                return answer
            logging.getLogger(answer.name).handle(answer)
        raise TimeoutError

    def was_killed(self) -> bool:
        """Waits for its end. The system kills a process when memory runs out."""
        code = (self._process.join() or self._process.exitcode) if FORK else self._process.wait()
        return bool(code == -signal.SIGKILL)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self._inline:
            self._process.kill()
            self.was_killed()
            self._pipe.close()

    def stop_its_children(self) -> None:
        if self._inline or (self._process.exitcode if FORK else self._process.poll()) is not None:
            return  # its id may be another's by now
        with suppress(psutil.Error):
            for child in psutil.Process(self._process.pid).children(recursive=True):
                child.kill()


def _serve(pipe: Connection, work: Work) -> None:
    try:
        for answer in work():
            pipe.send(answer)
    except (ChargeplanError, OSError, MemoryError) as error:
        pipe.send(error)
    except KeyboardInterrupt:
        pass  # the parent has it too
    except Exception:  # a bug of ours, which must not pass for a hard case
        pipe.send(RuntimeError(traceback.format_exc()))


if __name__ == "__main__":
    parent = Connection(int(sys.argv[1]))
    given, level = parent.recv()
    logging.getLogger("chargeplan").setLevel(level)
    logging.getLogger("chargeplan").addHandler(
        QueueHandler(SimpleNamespace(put_nowait=parent.send))
    )
    _serve(parent, given)
