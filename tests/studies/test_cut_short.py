"""A run that time has changed says so, though it ends long before its limit."""

import itertools
import re
from types import SimpleNamespace

import pytest

from chargeplan import studies
from chargeplan.core import clock
from chargeplan.core.clock import Clock
from chargeplan.core.paths import ROOT
from chargeplan.solver import milp
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits, SolverSettings
from chargeplan.studies.result import CUT_SHORT
from tests.support import assert_same, staged


@pytest.fixture
def time(monkeypatch):
    """It moves only when the test moves it."""
    hands = SimpleNamespace(now=0.0, perf_counter=lambda: hands.now)
    monkeypatch.setattr(clock, "time", hands)
    return hands


@pytest.mark.parametrize(
    "phase", [lambda c: c.share(0.1), lambda c: c.at_most(10), lambda c: c.share(0.5).share(0.2)]
)
def test_a_phase_tells_the_whole_that_it_ran_out(phase, time):
    part = phase(whole := Clock(100))
    time.now = 9
    assert not (part.expired or whole.cut_short)
    time.now = 11
    assert not whole.cut_short  # the phase may have ended long ago
    assert part.expired and whole.cut_short and not whole.expired


@pytest.mark.parametrize(("used", "cut"), [(9, False), (10, True)])
def test_a_loop_that_keeps_its_own_time_is_watched(used, cut, time):
    whole = Clock(100)
    assert whole.share(0.1).left == pytest.approx(10)
    time.now = used
    assert not whole.expired
    time.now = 50
    assert whole.cut_short == cut


def test_a_solver_that_stops_a_little_early_counts(time, monkeypatch):
    program, limits = Program(), Limits.start(SolverSettings(), 0)
    program.add_columns([1.0], 1, 2, integer=True)
    milp.solve_milp(program, limits.phase(0.5))
    assert not limits.clock.cut_short
    monkeypatch.setattr(milp, "_wait", lambda *_: milp.NOTHING)
    milp.solve_milp(program, limits.phase(0.5))
    assert limits.clock.cut_short


def test_no_method_makes_a_clock_that_tells_nobody():
    source = ROOT / "src" / "chargeplan"
    files = [*(source / "studies").rglob("*.py"), *(source / "siting").rglob("*.py")]
    made = {call for file in files for call in re.findall(r"\bClock\(.*?\)", file.read_text())}
    assert len(files) > 100 and made <= {"Clock(1e6)"}  # which never runs out


N25 = {"network": "n25", "demand": {"random": 12}}
YEARS = [{"year": 2030, "stations": 2}, {"year": 2031, "stations": 1}]
# pricing gives no phase a share, and overstay only its replay by MILP.
CASES = {
    "spacing": {"network": "sioux_falls", "max_km": 15, "budget": 3},
    "corridor": N25 | {"range": 12},
    "corridor years": N25 | {"range": 12, "model": "max_cover", "detour": 0.2, "years": YEARS},
    "sizing": N25 | {"range": 22, "top_trips": 4, "method": "decomposition", "iterations": 2},
    "staging": {
        "network": "sioux_falls",
        "demand": {"random": 3},
        "facilities": 2,
        "lane_budget": 12,
        "frontier": True,
        "method": "benders",
    },
    "fixed_routes": {"stops": {"synthetic": 2}, "sites": {"nearest": 1}},
    "fleet_game": {"places": {"synthetic": 5}, "planner": "central", "step_hours": 0.75},
    "ride_hail": {"trips": {"synthetic": 80}, "battery_kwh": 12},
    "buses": {"feed": {"synthetic": 1}, "step_minutes": 60},
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.thorough
def test_a_run_with_a_starved_phase_is_the_same_or_says_so(case, monkeypatch):
    study = studies.find(case.split()[0])
    settings = study.settings(**CASES[case], solver={"max_seconds": 1e5})
    inputs, share = staged(study.name, settings), Clock.share

    def starving(phase):
        count = itertools.count()
        monkeypatch.setattr(
            Clock, "share", lambda own, part: share(own, part * (next(count) != phase))
        )
        return study.solve(settings, inputs), next(count)

    ample, phases = starving(None)
    assert CUT_SHORT not in ample.reason
    results = [starving(phase)[0] for phase in {0, phases - 1}]
    silent = [each for each in results if "`solver.max_seconds`" not in each.reason]
    assert len(silent) < len(results)
    for result in silent:
        assert (result.status, result.objective) == (ample.status, ample.objective)
        for name, table in ample.tables.items():
            assert_same(result.tables[name], table)
