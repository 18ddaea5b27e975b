"""More cores change the time, and nothing else."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from chargeplan import studies
from chargeplan.core import cores
from chargeplan.core.clock import Clock
from tests.support import staged

N25 = {"network": "n25", "demand": {"random": 40}}
YEARS = [{"year": 2030, "stations": 2}, {"year": 2031, "stations": 2}]
CASES = {
    "corridor": N25 | {"range": 12, "stations": 9},
    "corridor years": N25 | {"range": 12, "model": "max_cover", "detour": 0.2, "years": YEARS},
    "sizing": N25 | {"range": 22},
    "ride_hail": {"trips": {"synthetic": 150}, "battery_kwh": 15},
    "buses": {"feed": {"synthetic": 1}, "step_minutes": 60},
}
SMALL_PIECES = {
    "siting.length_cuts.TRIPS": 5,
    "siting.rollout.covers.FEW": 5,
    "studies.ride_hail.matching.BATCH": 30,
    "studies.ride_hail.matching.deadhead.SPAN": 40,
    "studies.ride_hail.methods.auto.reassignment.BATCH": 6,
    "studies.ride_hail.methods.auto.CLOSING_TRIPS": 0,
    "studies.buses.methods.auto.relaxation.BATCH": 2,
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_tables_are_the_same_on_any_number_of_cores(case, monkeypatch):
    pools = []
    monkeypatch.setattr(
        cores, "ThreadPoolExecutor", lambda count: pools.append(count) or ThreadPoolExecutor(count)
    )
    for name, value in SMALL_PIECES.items():
        monkeypatch.setattr(f"chargeplan.{name}", value)
    study = studies.find(case.split()[0])
    settings = study.settings(**CASES[case])
    alone = study.solve(settings, staged(study.name, settings))
    assert not pools
    with cores.using(3):
        shared = study.solve(settings, staged(study.name, settings))
    assert pools
    assert (shared.status, shared.objective, shared.bound) == (
        alone.status,
        alone.objective,
        alone.bound,
    )
    for name, table in alone.tables.items():
        pd.testing.assert_frame_equal(shared.tables[name], table, check_exact=True)


def test_pieces_run_at_once_and_come_back_in_order():
    both = threading.Barrier(2, timeout=30)
    with cores.using(4):
        found = cores.side_by_side(lambda at: (both.wait() < 2, at, cores.available()), "ab")
    assert found == [(True, "a", 2), (True, "b", 2)]


def test_a_piece_that_uses_up_its_seconds_is_noticed():
    clock = Clock(1000)
    with cores.using(2):
        cores.together(lambda: time.sleep(2 * clock.at_most(0.01).left), lambda: clock.left)
    assert clock.cut_short
