"""What one job costs a worker and its child processes, for Snakemake's benchmark files."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import psutil

MEGABYTE = 2**20  # as Snakemake counts
MEMORY = ("rss", "vms", "uss", "pss")
PAUSES = 0.1, 1.0  # the least and the most seconds between samples


@dataclass
class Usage:
    cpu_seconds: float = 0
    read_mb: float = 0
    written_mb: float = 0
    peak_mb: dict[str, float] = field(default_factory=lambda: dict.fromkeys(MEMORY, 0.0))


@contextmanager
def measured(pid: int) -> Iterator[Usage]:
    """The worker's counters run on from job to job, so a job gets their difference."""
    worker, usage, done = psutil.Process(pid), Usage(), threading.Event()
    start, before = time.monotonic(), _counters(worker)

    def watch() -> None:
        while not done.wait(min(max((time.monotonic() - start) / 10, PAUSES[0]), PAUSES[1])):
            _sample(worker, usage)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield usage
    finally:
        done.set()
        watcher.join()
        _sample(worker, usage)
        spent = (max(now - then, 0) for then, now in zip(before, _counters(worker)))
        usage.cpu_seconds, usage.read_mb, usage.written_mb = spent


def _counters(worker: psutil.Process) -> tuple[float, float, float]:
    """They include the children that have ended."""
    seconds = read = written = 0.0
    with suppress(psutil.Error, AttributeError, NotImplementedError, ValueError):  # I/O is Linux's
        seconds = sum(worker.cpu_times()[:4])
        moved = worker.io_counters()
        read, written = moved.read_bytes / MEGABYTE, moved.write_bytes / MEGABYTE
    return seconds, read, written


def _sample(worker: psutil.Process, usage: Usage) -> None:
    found = []
    with suppress(psutil.Error, OSError):
        for process in (worker, *worker.children(recursive=True)):
            with suppress(psutil.Error, OSError):
                found.append(_memory(process))
    for kind, peak in usage.peak_mb.items():
        usage.peak_mb[kind] = max(peak, sum(getattr(each, kind, 0) for each in found) / MEGABYTE)


def _memory(process: psutil.Process) -> object:
    try:
        return process.memory_full_info()
    except psutil.AccessDenied:  # macOS shows it only to root
        return process.memory_info()
