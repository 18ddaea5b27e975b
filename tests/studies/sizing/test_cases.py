"""Published counts, simulated queues, hand-solved cases, and the check."""

import heapq
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from chargeplan.errors import CheckError, InputError
from chargeplan.network import read_network
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import cheapest_cover
from chargeplan.siting.queues import long_wait_probability
from chargeplan.siting.search import search
from chargeplan.solver.settings import Limits
from chargeplan.studies.result import Plan
from chargeplan.studies.sizing import Settings, solve
from chargeplan.studies.sizing.check import check
from chargeplan.studies.sizing.problem import Problem
from tests.support import edit, network_of, staged

FEWEST = {
    ("n25", 15): (167, [7, 7, 5, 4]),
    ("n25", 20): (108, [5, 5, 3, 2]),
    ("n25", 25): (57, [3, 3, 2, 2]),
    ("ca339", 200): (502, [6, 5, 3, 3]),
    ("ca339", 250): (335, [4, 2, 2, 2]),
}
LINE = [("a", "b", 40), ("b", "c", 20), ("c", "d", 40)]
BOTH_WAYS = pd.DataFrame({"origin": ["a", "d"], "destination": ["d", "a"], "flow": [6, 6]})


@pytest.mark.parametrize(("name", "km"), FEWEST)
def test_trips_and_fewest_stations(name, km, request):

    if name == "ca339":
        request.getfixturevalue("mirror")
    network = read_network(**{"builtin" if name == "n25" else "dataset": name})
    expanded = staged("sizing", Settings(range=km), network)["expanded"]
    fewest = []
    for detour in (0, 0.1, 0.25, 0.5):
        problem = Problem.build(network, expanded, Settings(range=km, detour=detour))
        goal = cheapest_cover(Fleet(problem.legs), problem.existing, np.ones(len(problem.cost)))
        outcome = search(Fleet(problem.legs), goal, Limits.start(problem.settings.solver, 0))
        assert outcome.bound == outcome.solution.sum()
        fewest.append(outcome.bound)
    assert (len(expanded["trips"]), fewest) == FEWEST[name, km]


def test_erlang_c_by_hand_and_at_scale():
    assert long_wait_probability(1, 0.5, 0) == pytest.approx(0.5)
    assert long_wait_probability(2, 1, 1) == pytest.approx(np.exp(-1) / 3)
    # Halfin and Whitt's limit for one standard deviation of spare stalls is 0.2234.
    assert long_wait_probability(10_100, 10_000, 0) == pytest.approx(0.2234, abs=0.003)


def simulated_late_share(stalls, arrivals_per_hour, random, cars=400_000):
    free, late = [0.0] * stalls, 0
    arrivals = np.cumsum(random.exponential(60 / arrivals_per_hour, cars)).tolist()
    for arrival, charge in zip(arrivals, random.exponential(30, cars).tolist()):
        start = max(arrival, free[0])
        late += start - arrival > 10
        heapq.heapreplace(free, start + charge)
    return late / cars


def test_simulated_queues_keep_the_service_level():
    stations = solve(Settings(range=25), read_network(builtin="n25")).tables["stations"]
    random, clear_misses = np.random.default_rng(0), 0
    for station in stations.itertuples():
        late = simulated_late_share(station.stalls, station.arrivals_per_hour, random)
        assert late == pytest.approx(station.wait_probability, abs=0.015)
        assert station.wait_probability <= 0.1
        by_formula = long_wait_probability(station.stalls - 1, station.arrivals_per_hour / 2, 1 / 3)
        assert by_formula > 0.1
        if by_formula > 0.115:  # beyond the simulation's noise
            assert simulated_late_share(station.stalls - 1, station.arrivals_per_hour, random) > 0.1
            clear_misses += 1
    assert clear_misses


def two_stations(drivers):
    """Each trip may stop at b or c. Six cars an hour need 6 stalls, and twelve need 10."""
    network = network_of(LINE, existing=[False, True, True, False], candidate=False)
    settings = Settings(range=100, drivers=drivers, stall_cost=1, max_wait_minutes=5)
    return network, settings, solve(settings, network, BOTH_WAYS)


def test_cooperative_drivers_pool_and_uncooperative_ones_split():
    assert sorted(two_stations("cooperative")[2].tables["stations"]["stalls"]) == [0, 10]
    assert sorted(two_stations("uncooperative")[2].tables["stations"]["stalls"]) == [6, 6]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"range": 45}, "from a to d: no site|from a to d: the sites"),
        ({"range": 100, "max_stalls": 2}, "from a to d alone needs 6 stalls"),
        ({"range": 70, "max_stalls": 6}, "station [bc] needs 9"),
    ],
)
def test_infeasible_names_the_trip_or_station(settings, reason):
    result = solve(Settings(**settings), network_of(LINE), BOTH_WAYS)
    assert result.status == "infeasible"
    assert pd.Series([result.reason]).str.contains(reason).all(), result.reason


def test_yearly_flows_get_a_message():
    with pytest.raises(InputError, match="Set `flow_scale`"):
        solve(Settings(range=100), network_of(LINE), BOTH_WAYS.assign(flow=1e6))


@pytest.mark.parametrize(
    ("damage", "other", "complaint"),
    [
        (edit("stations", "stalls", lambda stalls: stalls - 1), {}, "misses the service level"),
        (edit("stations", "arrivals_per_hour", lambda cars: cars - 1), {}, "other arrivals"),
        (edit("routes", "stops", lambda _: ["b", "c"]), {}, "needless stop"),
        (lambda plan: replace(plan, objective=11), {}, "it costs 12"),
        (lambda plan: plan, {"max_stalls": 5}, "passes `max_stalls`"),
        (lambda plan: plan, {"max_stalls": 7}, "can overfill"),
    ],
)
def test_the_check_rejects_a_damaged_plan(damage, other, complaint):
    network, settings, result = two_stations("uncooperative")
    plan = Plan(result.objective, result.measures, result.tables)
    with pytest.raises(CheckError, match=complaint):
        check(network, {"trips": BOTH_WAYS}, settings.model_copy(update=other), damage(plan))


def test_the_check_knows_a_response_that_is_too_kind():
    network, settings, result = two_stations("cooperative")
    plan = Plan(result.objective, result.measures, result.tables)
    with pytest.raises(CheckError, match="costlier response"):
        check(
            network,
            {"trips": BOTH_WAYS},
            settings.model_copy(update={"drivers": "uncooperative"}),
            plan,
        )


@pytest.mark.parametrize("flow", [2e-6, 1e-8])
def test_a_tiny_flow_beside_uncooperative_drivers(flow):
    links = [("o", "a", 6), ("a", "b", 1), ("b", "d", 6), ("p", "c", 7), ("c", "q", 7)]
    network = network_of(links, "abcdopq", candidate=False, existing=[True] * 3 + [False] * 4)
    trips = pd.DataFrame({"origin": ["o", "p"], "destination": ["d", "q"], "flow": [0.2, flow]})
    result = solve(Settings(range=10, drivers="uncooperative"), network, trips)
    assert (result.status, result.measures["stalls"]) == ("optimal", 2)
