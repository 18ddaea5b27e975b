"""A solve that crashes or hangs loses only itself."""

import os
import signal
import time
from functools import partial

import pytest

from chargeplan.core import child
from chargeplan.errors import CheckError, SolverError
from chargeplan.pipeline import supervise
from chargeplan.studies import corridor
from chargeplan.studies.result import Result


def fine():
    return Result("optimal", 1, 1)


def raising(error):
    def solve():
        raise error

    return solve


@pytest.mark.parametrize(
    ("solve", "reason"),
    [
        (lambda: os._exit(3), "crashed"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "ran out of memory"),
        (lambda: time.sleep(600), "ran far past its limit of 0.5 s"),
        (raising(SolverError("The LP solver gave up.")), "gave up"),
        (raising(MemoryError()), "ran out of memory"),
    ],
)
def test_the_sweep_goes_on(monkeypatch, solve, reason):
    monkeypatch.setattr(supervise, "ALLOWANCE_SECONDS", 0)
    limit = 0.5 if "limit" in reason else 60
    results = supervise.supervised([(fine, 60), (solve, limit), (fine, 60)])
    assert [result.status for result in results] == ["optimal", "unknown", "optimal"]
    assert reason in results[1].reason


@pytest.mark.parametrize(
    ("error", "seen"), [(CheckError("wrong"), CheckError), (KeyError("wrong"), RuntimeError)]
)
def test_a_failed_check_or_a_bug_fails_the_job(error, seen):
    with pytest.raises(seen, match="wrong"):
        supervise.supervised([(raising(error), 60)])


@pytest.mark.slow
def test_where_forking_is_unsafe_a_fresh_process_does_the_same(monkeypatch):
    monkeypatch.setattr(child, "FORK", False)
    monkeypatch.setattr(os, "fork", None)
    good = partial(Result, "optimal", 1, 1)
    results = supervise.supervised([(good, 60), (partial(os._exit, 3), 60), (good, 60)])
    assert [result.status for result in results] == ["optimal", "unknown", "optimal"]
    assert (
        corridor.solve(
            corridor.Settings(network="n25", range=15, model="set_cover", method="milp")
        ).objective
        == 5
    )
