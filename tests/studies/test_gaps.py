"""`solver.gap` is a share of what the plan can change, and not of what holds anyway."""

import pandas as pd
import pytest

from chargeplan.solver.settings import Limits, SolverSettings
from chargeplan.studies import corridor, overstay, spacing, staging, study
from chargeplan.studies.result import Plan, graded
from tests.studies.buses import feeds
from tests.support import network_of

LOOSE = {"solver": {"gap": 0.1}}


@pytest.mark.parametrize(
    ("objective", "bound", "fixed", "status", "gap"),
    [
        (1000, 1040, 1000, "feasible", 1),  # it gains none of what is at stake
        (1000, 1000, 1000, "optimal", 0),
        (1020, 1040, 1000, "feasible", 1),
        (1040, 1042, 1000, "optimal", 0.05),
        (1040, 1050, 1000, "feasible", 0.25),
        (0.2, 0.25, 0, "feasible", 0.25),
    ],
)
def test_the_status_goes_by_the_gap_that_is_reported(objective, bound, fixed, status, gap):
    plan = Plan(objective, {}, {}, maximised=True, fixed=fixed)
    result = graded(plan, -bound, Limits.start(SolverSettings(gap=0.1), 0))
    assert (result.status, result.summary()["gap"]) == (status, pytest.approx(gap))


@pytest.mark.parametrize(("budget", "built"), [(1, ["31"]), (4, ["11", "31"])])
def test_spacing_closes_short_gaps_on_a_long_road(budget, built):
    lengths = [45] * 10 + [30, 25] + [45] * 18 + [35, 40] + [45] * 10
    road = network_of(
        [(k, k + 1, km) for k, km in enumerate(lengths)],
        existing=[k not in (11, 31) for k in range(len(lengths) + 1)],
    )
    result = spacing.solve(spacing.Settings(max_km=50, budget=budget, **LOOSE), road)
    assert result.tables["stations"].query("not existing")["node"].tolist() == built
    assert (result.status, result.gap) == ("optimal", 0)


def busy_and_quiet(busy, **more):
    """The same quiet trips on a ring, beside a busy road whose stations stand."""
    ring = [(f"r{k}", f"r{(k + 1) % 14}", 30 + 7 * (k % 4)) for k in range(14)]
    links = [*ring, ("r0", "r5", 95), ("r0", "a", 500), ("a", "b", 80), ("b", "c", 80)]
    nodes = [*(f"r{k}" for k in range(14)), "a", "b", "c"]
    trips = [(f"r{k}", f"r{(k + 4 + k % 3) % 14}", 1 + 5 * k % 7) for k in range(14)]
    demand = pd.DataFrame([*trips, ("a", "c", busy)], columns=["origin", "destination", "flow"])
    network = network_of(links, nodes, existing=[len(node) == 1 for node in nodes])
    return corridor.solve(corridor.Settings(**more), network, demand)


YEARS = [{"year": 2030, "stations": 2}, {"year": 2031, "stations": 2, "flow_scale": 2}]
FLEET = [{"range": 100, "share": 0.5}, {"range": 130, "share": 0.5}]
COVER = {"model": "max_cover", "detour": 0.1}


@pytest.mark.parametrize(
    "given",
    [
        *(COVER | {"range": 100, "stations": 4, "method": m} for m in ("auto", "benders", "milp")),
        *({"range": 100, "stations": 9, "method": m} for m in ("auto", "benders", "milp")),
        {"range": 100, "cost_weight": 2},
        COVER | {"vehicles": FLEET, "stations": 4},
        COVER | {"vehicles": FLEET, "years": YEARS},
        COVER | {"range": 100, "stations": 4, "many": True},
    ],
    ids=str,
)
def test_corridor_is_not_content_with_the_flow_that_existing_stations_serve(given, monkeypatch):
    given = dict(given)
    if given.pop("many", False):
        monkeypatch.setattr("chargeplan.studies.corridor.methods.auto.MANY_TRIPS", 0)
    exact = given | {"method": "auto", "solver": {"gap": 0}}
    quiet, best = busy_and_quiet(1e-6, **exact), busy_and_quiet(1e5, **exact)
    loose = busy_and_quiet(1e5, **given, **LOOSE)
    assert (best.status, loose.status) == ("optimal", "optimal") and loose.gap <= 0.1
    assert abs(loose.objective - loose.bound) <= 0.1 * quiet.objective
    assert abs(loose.objective - best.objective) <= 0.1 * quiet.objective


def plans_of(monkeypatch):
    plans = []
    monkeypatch.setattr(
        study, "graded", lambda plan, *rest: plans.append(plan) or graded(plan, *rest)
    )
    return plans


@pytest.mark.parametrize("method", ["auto", "benders", "milp"])
def test_staging_leaves_out_the_trips_own_travel(method, monkeypatch):
    """Both ends of the one trip are 5 km from the best site, and the trip itself is 1,000 km."""
    monkeypatch.setattr("chargeplan.studies.staging.methods.auto.frontier.MAX_WORK", 0)
    plans = plans_of(monkeypatch)
    links = [("a", "b", 1000), ("a", "far", 30), ("a", "near", 5), ("b", "off", 40), ("b", "by", 5)]
    nodes = ["a", "b", "far", "off", "near", "by"]
    network = network_of(links, nodes, candidate=[False, False, True, True, True, True])
    demand = pd.DataFrame({"origin": ["a"], "destination": ["b"], "flow": [1]})
    settings = staging.Settings(
        facilities=2, lane_budget=0, travel_weight=1, method=method, **LOOSE
    )
    result = staging.solve(settings, network, demand)
    assert (result.status, result.objective, plans[0].fixed) == ("optimal", 1010, 1010)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_overstay_leaves_out_the_demand_charge_of_the_base_load(method, tmp_path):
    times = pd.date_range("2019-04-15", periods=48, freq="h")
    pd.DataFrame({"time": times, "kw": 50_000}).to_csv(tmp_path / "base.csv", index=False)
    given = {"sessions": {"synthetic": 8}, "period": ["2019-04-15", "2019-04-16"], "replay": False}
    given |= {"step_minutes": 60, "method": method, **LOOSE}
    bare = overstay.solve(overstay.Settings(**given))
    result = overstay.solve(overstay.Settings(**given, base_load=str(tmp_path / "base.csv")))
    assert result.objective > 50 * bare.objective
    assert result.status == "optimal"
    assert result.objective - result.bound <= 0.11 * bare.objective


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_prices_below_zero_may_take_overstay_below_its_fixed_part(method, tmp_path):
    times = pd.date_range("2019-04-15", periods=96, freq="h")
    pd.DataFrame({"time": times, "price": -0.3}).to_csv(tmp_path / "prices.csv", index=False)
    tariff = {"prices": str(tmp_path / "prices.csv"), "demand_charge": 0.1}
    given = {"sessions": {"synthetic": 8}, "period": ["2019-04-15", "2019-04-16"], "replay": False}
    given |= {"step_minutes": 60, "method": method, "base_load": 5, "charger_cost": 100}
    result = overstay.solve(overstay.Settings(**given, tariff=tariff))
    assert result.status == "optimal" and result.objective < 0


@pytest.mark.slow
def test_buses_leave_out_the_blocks_that_stay_on_diesel(tmp_path, monkeypatch):
    """Two of four blocks stay on diesel. The shortest have 40 and 46 km, and 8 empty km each."""
    plans = plans_of(monkeypatch)
    trips = [
        trip
        for at, start in enumerate([360, 365, 370, 800])
        for trip in feeds.shuttle(f"b{at}", start, 2, km=20 + 3 * at)
    ]
    given = {"places": {"A": 4, "B": 12}, "electrify": 2, "diesel_price_per_km": 100}
    best, loose = (feeds.plan(tmp_path, trips=trips, **given, **gap) for gap in ({}, LOOSE))
    assert loose.status == "optimal"
    assert plans[1].fixed == pytest.approx(100 * (48 + 54) + 2 * 8, rel=1e-4)
    assert loose.objective - best.objective <= 0.1 * (loose.objective - plans[1].fixed)
