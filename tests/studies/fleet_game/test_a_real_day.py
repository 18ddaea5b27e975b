"""Part of a step, the depot's hours, clock times, and fleets too large for a proof."""

import numpy as np
import pandas as pd
import pytest

from chargeplan.studies.fleet_game import Settings, solve

VAN = {
    "name": "van",
    "capacity": 9,
    "battery_kwh": 100,
    "kwh_per_km": 1,
    "cost": 50,
    "cost_per_km": 1,
}
DAY = {
    "vehicles": [VAN],
    "discount_rate": 0,
    "station_years": 1,
    "vehicle_years": 1,
    "days_per_year": 1,
    "speed_kmh": 40,
    "step_hours": 1,
    "horizon_hours": 9,
    "electricity_price": 0.5,
    "fee": 1,
}
METHODS = pytest.mark.parametrize("method", ["auto", "column_generation", "milp"])


def places(*rows, **columns):
    table = pd.DataFrame([("depot", 0, 0), *rows], columns=["kind", "x", "y"])
    return table.assign(place=table.index, power_kw=50, port_cost=10, max_ports=1).assign(**columns)


@METHODS
@pytest.mark.parametrize("kw", [40, 70, 500])
def test_a_truck_takes_and_pays_for_part_of_a_step(kw, method):
    table = places(("customer", 70, 0), ("station", 60, 0), power_kw=kw)
    result = solve(Settings(**DAY, method=method, planner="central"), table)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10 + 190 + 40 * 1.5))
    assert result.tables["routes"]["kwh"].sum() == pytest.approx(40)


def test_the_papers_rule_refuses_a_step_that_overfills():
    table = places(("customer", 70, 0), ("station", 60, 0), power_kw=500)
    assert solve(Settings(**DAY, whole_steps=True), table).status == "infeasible"


@METHODS
@pytest.mark.parametrize(("closes", "trucks"), [("09:00", 1), ("8:30", 2)])
def test_the_depots_hours_hold(closes, trucks, method):
    hours = {"earliest": ["7:00", "", ""], "latest": [closes, "", ""]}
    result = solve(
        Settings(**DAY, method=method), places(("customer", 20, 0), ("customer", -20, 0), **hours)
    )
    assert result.measures["trucks"] == trucks
    assert result.tables["routes"]["start_hour"].min() == 7


@pytest.mark.parametrize(
    ("opens", "closes", "start"),
    [("8:30", "09:00:00", 8.5), ("10:15 PM", "2 am", 22.25), ("23:00", "01:00", 23), (8.5, 9, 8.5)],
)
def test_clock_times(opens, closes, start):
    table = places(("customer", 20, 0), earliest=[None, opens], latest=[None, closes])
    routes = solve(Settings(**DAY | {"horizon_hours": 30}), table).tables["routes"]
    assert list(routes["start_hour"][routes["action"] == "serve"]) == [start]


def region(seed, customers, stations, size=45):
    random = np.random.default_rng(seed)
    kinds = ["customer"] * customers + ["station"] * stations
    table = places(*[(kind, *random.uniform(-size, size, 2)) for kind in kinds], demand=2)
    opens = random.uniform(0, 3, len(table)).round(1) * (table["kind"] == "customer")
    return table.assign(earliest=opens, latest=(opens + 3).where(table["kind"] == "customer"))


@pytest.mark.slow
@pytest.mark.parametrize(("customers", "planner"), [(70, "game"), (500, "social")])
def test_a_large_fleet_gets_a_plan_and_no_false_proof(customers, planner):
    result = solve(
        Settings(**DAY, planner=planner, solver={"max_seconds": 2}), region(0, customers, 5, 35)
    )
    assert (result.status, np.isnan(result.bound)) == ("feasible", True)
    assert "local search" in result.reason
    assert (result.tables["routes"]["action"] == "serve").sum() == customers


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 4, 5, 6, 8])
def test_more_never_hurts_one_owner(seed):
    table, settings = region(seed, 4, 3), DAY | {"planner": "central", "solver": {"gap": 0}}
    before = solve(Settings(**settings), table[:-1])
    after = [
        solve(Settings(**settings), table),
        solve(Settings(**settings), table[:-1].assign(latest=table["latest"] + 1)),
        solve(Settings(**settings, power_factor=4), table[:-1]),
        solve(Settings(**settings | {"vehicles": [VAN | {"battery_kwh": 120}]}), table[:-1]),
    ]
    assert before.status == "optimal"
    for result in after:
        assert (result.status, result.objective <= before.objective + 1e-6) == ("optimal", True)
