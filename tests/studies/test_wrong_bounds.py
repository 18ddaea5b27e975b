"""Each relaxation is made to claim too much, inside its method, and the solve must end in an error."""

from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest

from chargeplan import studies
from chargeplan.core.errors import CheckError
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits, SolverSettings
from chargeplan.solver.small import solve_small
from chargeplan.solver.tree import Node, Tree
from tests.support import staged


def raised(bound):
    return bound * 3.0 ** np.sign(bound)


def first(answer):
    return raised(answer[0]), *answer[1:]


def its_bound(answer):
    return replace(answer, bound=raised(answer.bound))


def less_flow(estimate):
    return estimate._replace(bound=estimate.bound / 3)


LP = "solver.lp:Lp.solve", raised
MILP = "solver.milp:_wait", its_bound
N25 = {"network": "n25", "demand": {"random": 12}}
COVER = N25 | {"range": 12, "model": "max_cover", "detour": 0.2}
YEARS = [{"year": 2030, "stations": 2}, {"year": 2031, "stations": 1}]
STAGING = {"network": "sioux_falls", "demand": {"random": 3}, "facilities": 2, "lane_budget": 12}
SEARCHED = STAGING | {"demand": {"random": 30}, "facilities": 8, "lane_budget": 40}
ROUTES = {"stops": {"synthetic": 2}, "sites": {"nearest": 0}, "step_minutes": 120}
CLUSTERS = ROUTES | {"between_clusters_only": True, "cluster_share": 0.5}
GAME = {"places": {"synthetic": 5}, "step_hours": 0.75}
CAR_PARK = {
    "sessions": {"synthetic": 6},
    "period": ["2019-04-15", "2019-04-16"],
    "step_minutes": 60,
}
PRICING = {"sessions": {"synthetic": 5}, "days": 1, "requests_per_day": 2}
RIDES = {"trips": {"synthetic": 50}, "battery_kwh": 12}
BUSES = {"feed": {"synthetic": 1}, "step_minutes": 60}
# The settings, the function that gives a bound, and what is done to its answer.
CASES = {
    "spacing": ({"network": "n25", "max_km": 10}, *LP),
    "spacing budget": ({"network": "sioux_falls", "max_km": 15, "budget": 3}, *LP),
    "corridor": (N25 | {"range": 12, "stations": 7}, *LP),
    "corridor cheapest": (N25 | {"range": 12, "model": "set_cover"}, *LP),
    "corridor covering": (COVER | {"stations": 3}, *LP),
    "corridor benders": (N25 | {"range": 12, "stations": 7, "method": "benders"}, *LP),
    "corridor milp": (COVER | {"stations": 3, "method": "milp"}, *MILP),
    "corridor years": (
        COVER | {"years": YEARS},
        "siting.rollout.relaxation:Relaxation.improve",
        less_flow,
    ),
    "corridor years apart": (
        COVER | {"years": YEARS},
        "siting.rollout.proof:_sum_of_bounds",
        lambda _: -1e-3,
    ),
    "corridor one year at a time": (COVER | {"years": YEARS}, LP[0], lambda _: 0.0),
    "sizing": (N25 | {"range": 22}, "studies.sizing.methods.auto.bounding:ascend", first),
    "sizing uncooperative": (
        N25 | {"range": 22, "drivers": "uncooperative"},
        "studies.sizing.methods.auto.bounding:ascend",
        first,
    ),
    "sizing ties": (N25 | {"range": 22}, "studies.sizing.methods.response:stall_bound", raised),
    "staging": (STAGING, "studies.staging.methods.auto.frontier:estimate_all", raised),
    "staging searched": (SEARCHED, "studies.staging.methods.auto.search:ascend", first),
    "staging benders": (
        STAGING | {"method": "benders"},
        "solver.branch:_least_value",
        lambda _: 1e9,
    ),
    "fixed_routes": (
        CLUSTERS,
        "studies.fixed_routes.methods.branch_and_price.search:cheapest",
        lambda answer: (answer[0], answer[1] + 1e3),
    ),
    "fixed_routes narrowed": (ROUTES | {"method": "milp", "cluster_share": 0.5}, *MILP),
    "fixed_routes regions": (
        {"stops": {"synthetic": 2}, "sites": {"nearest": 12}},
        "studies.fixed_routes.methods.regions.pool:Pool.floors",
        raised,
    ),
    "fleet_game": (GAME, "studies.fleet_game.methods.routing.master:Master.solve", its_bound),
    "fleet_game central": (
        GAME | {"planner": "central"},
        "studies.fleet_game.methods.routing.master:Master.solve",
        its_bound,
    ),
    "fleet_game milp": (GAME | {"planner": "central", "method": "milp"}, *MILP),
    "overstay": (CAR_PARK, *LP),
    "overstay milp": (CAR_PARK | {"method": "milp"}, *MILP),
    "pricing": (
        PRICING,
        "studies.pricing.methods.search:_floors",
        lambda answer: (answer[0] + 1e3, *answer[1:]),
    ),
    "ride_hail": (RIDES, "studies.ride_hail.methods.optimise:cars_bound", lambda cars: 9 * cars),
    "ride_hail cost": (RIDES, "studies.ride_hail.methods.bound:_power_cost", lambda _: 1e9),
    "programme": (
        N25 | {"range": 12, "detour": 0.5, "years": [{"year": year} for year in range(2030, 2034)]},
        "studies.programme.methods.auto.relaxation:Relaxation.bound",
        lambda bound: 3 * abs(bound),
    ),
    "buses": (BUSES, "studies.buses.methods.auto.pricing:Pricer.bounding", first),
    "depot": (
        {
            "shifts": {"synthetic": 3, "days": 56},
            "vehicles": [{"name": "van", "battery_kwh": 90, "kwh_per_km": 0.3, "cost": 40_000}],
            "chargers": [{"name": "AC", "power_kw": 11, "cost": 2000}],
            "tariff": "pge_a10",
        },
        "studies.depot.methods.auto.prices:least_costs",
        lambda costs: 2 * costs,
    ),
    "supply": (
        {
            "load": pd.DataFrame({"time": [0, 8, 10], "power_kw": [40, 300, 40]}),
            "tariff": "pge_a10",
            "battery": {"cost_per_kwh": 200},
        },
        "studies.supply.methods.auto.dispatch:optimality_cut",
        lambda constant: constant + 1e4,
    ),
}


def test_no_study_is_left_out():
    assert {case.split()[0] for case in CASES} == set(studies.NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_relaxation_that_passes_a_plan_is_an_error(case, monkeypatch):
    given, target, inflate = CASES[case]
    study = studies.find(case.split()[0])
    settings = study.settings(**given, solver={"max_seconds": 20})
    inputs = staged(study.name, settings)
    true = resolve_name(f"chargeplan.{target}")
    monkeypatch.setattr(
        f"chargeplan.{target.replace(':', '.')}", lambda *args, **more: inflate(true(*args, **more))
    )
    with pytest.raises(CheckError, match=r"passes the bound|beats its cost_bound"):
        study.solve(settings, inputs)


def test_only_the_root_may_not_pass_the_incumbent():
    tree = Tree(Limits.start(SolverSettings(), 0))
    tree.incumbent = 10
    tree.plant(root := Node(8))

    def expand(node):
        tree.push(Node(30))
        return True

    assert tree.search(expand) == 10
    root.bound = 24
    assert tree.bound() == 24


def test_a_value_to_beat_that_is_no_solution_may_be_passed():
    program = Program()
    program.add_row(">", 3, (program.add_columns([4.0, 5.0], 0, 2, integer=True), 1))
    solution = solve_small(program, Limits.start(SolverSettings(), 0), to_beat=6)
    assert solution.x is None
    assert 6 <= solution.bound <= 13
