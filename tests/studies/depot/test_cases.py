"""Depots that are solved by hand, and NREL's fleets beside a plain linear program."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array, hstack

import chargeplan
from chargeplan.core.errors import InputError
from chargeplan.studies import depot
from chargeplan.studies.depot.methods import auto
from chargeplan.studies.depot.settings import DATASETS
from tests.studies.depot.fleets import DEMAND, PLAIN, PLUG, VAN, log, solved, table

pytestmark = pytest.mark.slow
THREE = table(*((name, "07:00", "19:00", 60) for name in "ABC"))
LARGE = VAN | {"name": "large", "battery_kwh": 200, "cost": 30_000}


def test_a_night_is_spread_and_set_beside_diesel_and_arrival():
    result = solved(THREE, tariff=DEMAND, connection={"existing_kw": 5, "cost_per_kw": 250})
    energy = 180 * 365 * 0.2
    assert result.objective == pytest.approx(3000 + 300 + energy + 15 * 120 + 10 * 10)
    expected = {
        **{"electric_vehicles": 3, "chargers": 3, "peak_kw": 15, "connection_kw": 15, "moves": 0},
        "capital": 30_000 + 3000 + 2500,
        "arrival_cost": 3300 + energy + 60 * 120 + 55 * 10,
        "diesel_cost": 180 * 365 * 0.2,
        "co2_tonnes": 180 * 365 * 350e-6,
        "diesel_co2_tonnes": 180 * 365 * 250e-6,
    }
    assert {name: result.measures[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("hours", "chargers"), [([], 3), ("19:00-22:00", 2), ("22:00-01:00", 1), ("10:00-16:00", 3)]
)
def test_vehicles_take_turns_only_when_somebody_is_there(hours, chargers):
    result = solved(THREE, move_hours=hours)
    assert (result.status, result.measures["chargers"]) == ("optimal", chargers)
    assert result.measures["moves"] == 3 - chargers


def test_a_day_shift_and_a_night_shift_share_a_plug():
    result = solved(table(("day", "06:00", "18:00", 50), ("night", "18:00", "06:00", 50)))
    assert result.measures["chargers"] == 1


def test_a_battery_is_filled_by_day_where_that_costs_nothing():
    result = solved(table(("A", "06:00", "08:00", 70), ("A", "16:00", "18:00", 70)))
    assert result.tables["shifts"]["return_kwh"].tolist() == pytest.approx([30, 30])


@pytest.mark.parametrize(
    ("margin", "model"),
    [({}, "van"), ({"reserve": 0.11}, "large"), ({"winter_factor": 1.12}, "large")],
)
def test_a_margin_takes_the_larger_battery(margin, model):
    rows = solved(table(("A", "06:00", "18:00", 90)), vehicles=[VAN, LARGE], **margin).tables[
        "vehicles"
    ]
    assert rows["model"][0] == model
    assert ("The cheaper van will not do" in rows["verdict"][0]) == bool(margin)


def test_late_returns_and_losses_raise_the_peak():
    result = solved(THREE, delay_minutes=100, plug_minutes=20, efficiency=0.9)
    assert result.measures["peak_kw"] == pytest.approx(180 / 0.9 / 10)


def test_a_curve_slows_the_last_kwh():
    """At 20 kW, five hours fill it. Above 80 kWh an hour gives 4 kWh, and 0.8 of what it still lacks."""
    tapering = VAN | {"curve": [[0.8, 20], [1, 4]]}
    reach = 80 + 20 / 1.8
    for km, electric in ((reach - 0.01, 1), (reach + 0.01, 0)):
        result = solved(table(("A", "05:00", "24:00", km)), vehicles=[tapering])
        assert (result.status, result.measures["electric_vehicles"]) == ("optimal", electric)


@pytest.mark.parametrize("most_entries", [0, 10**6])
def test_a_small_connection_takes_the_most_that_fit(most_entries, monkeypatch):
    monkeypatch.setattr(auto, "MOST_ENTRIES", most_entries)
    shifts = pd.concat(log([60] * 14, name) for name in "ABC")
    result = solved(shifts, connection={"max_kw": 13}, base_load=2)
    assert result.measures["electric_vehicles"] == 2
    assert "no room" in " ".join(result.tables["vehicles"]["verdict"])
    refused = solved(shifts, connection={"max_kw": 13}, base_load=2, electrify=3)
    assert refused.status == ("infeasible" if most_entries else "unknown")


def test_one_long_day_is_met_on_the_road():
    shifts = log([50] * 20 + [130] + [50] * 7)
    sized = solved(shifts, vehicles=[VAN, LARGE]).tables["vehicles"].iloc[0]
    assert (sized["model"], sized["deciding_day"]) == ("large", "2025-03-23")
    result = solved(shifts, vehicles=[VAN, LARGE], public_price=0.7)
    assert result.measures["public_charging_days"] == 1
    assert result.objective == pytest.approx(1100 + (1450 * 0.15 + 30 * 0.7) * 365 / 28)
    assert solved(shifts, public_price=0.7, public_days=10).measures["electric_vehicles"] == 0


def test_the_replay_misses_the_day_that_it_has_not_seen():
    result = solved(
        log([50] * 24 + [130] + [50] * 3), vehicles=[VAN, LARGE], connection={"existing_kw": 20}
    )
    assert result.tables["missed"].to_numpy().tolist() == [
        ["held back", "A", "2025-03-27 06:00", 30]
    ]
    assert (result.measures["unseen_departures"], result.measures["missed_departures"]) == (7, 0)


def test_a_connection_that_needs_foresight_is_pointed_out():
    """B needs nearly all its battery, and the controller fills A's too."""
    shifts = pd.concat([log([90, 10, 10, 10], "A"), log([10, 90, 90, 10], "B")])
    result = solved(shifts, tariff=DEMAND, replay_share=0)
    assert result.measures["peak_kw"] == pytest.approx(320 / 48)
    assert result.measures["missed_departures"] > 0
    assert 320 / 48 < result.measures["safe_connection_kw"] <= 100 / 12 + 1


def test_classes_and_depots():
    shifts = table(
        ("A", "06:00", "18:00", 60, "Van", "North"),
        ("B", "06:00", "18:00", 60, "truck", "South"),
        ("C", "06:00", "18:00", 60, "tipper", "south"),
        more=["class", "depot"],
    )
    models = [VAN, LARGE | {"classes": "truck"}]
    result = solved(shifts, vehicles=models)
    assert result.tables["vehicles"]["model"].tolist() == ["van", "large", ""]
    assert result.tables["sites"]["peak_kw"].tolist() == pytest.approx([5, 5])
    fuel = {"van": 0.2, "truck": 0.6, "tipper": 0.6}
    one = solved(shifts, vehicles=models, electrify=1, diesel_cost_per_km=fuel)
    assert one.tables["vehicles"]["electric"].tolist() == [False, True, False]
    assert solved(shifts, vehicles=models, electrify=3).status == "infeasible"
    with pytest.raises(InputError, match="no value for the class 'truck'"):
        solved(shifts, diesel_cost_per_km={"van": 0.2})


def test_the_charging_fills_the_base_loads_valley_and_supply_gets_both():
    base = pd.DataFrame({"time": ["00:00", "07:00", "22:00"], "power_kw": [10, 40, 10]})
    runs = {
        "yard": {"study": "depot", "shifts": THREE, "base_load": base, "tariff": DEMAND, **PLAIN},
        "power": {"study": "supply", "load": {"run": "yard"}},
    }
    results = chargeplan.run({"runs": runs})
    assert [each.summary["peak_kw"][0] for each in results.values()] == pytest.approx([40, 40])


def test_a_year_is_billed_by_its_months():
    kms = np.where(pd.date_range("2025-01-01", periods=365).month == 7, 96, 48)
    small = VAN | {"battery_kwh": 96}
    result = solved(log(kms, first="2025-01-01"), vehicles=[small], tariff=DEMAND, replay_share=0)
    # July's nights need 8 kW, but for the last, whose kWh August may make up.
    assert result.bound <= result.objective < 1.005 * result.bound
    assert result.tables["costs"].set_index("item")["yearly"]["demand"] == pytest.approx(
        10 * (11 * 4 + 8), rel=0.03
    )


@pytest.mark.parametrize(
    "name", ["nrel_beverage", pytest.param("nrel_warehouse", marks=pytest.mark.thorough)]
)
def test_with_a_plug_each_the_peak_is_that_of_a_plain_linear_program(name, mirror):
    rows = pd.read_csv(mirror / DATASETS[name])
    start, end = (
        pd.to_timedelta(rows[c]).dt.total_seconds().to_numpy() / 3600
        for c in ("start_time", "end_time")
    )
    end, hours = np.where(end > 23.9995, 24, end), np.arange(24)
    home = (np.minimum(end[:, None], hours + 1) - np.maximum(start[:, None], hours)).clip(0)
    trucks = rows["veh_op_day_id"]
    most = (
        100
        * pd.DataFrame(home * (rows[["on_shift"]] == 0).to_numpy()).groupby(trucks).sum().to_numpy()
    )
    at, needs = np.arange(most.size), rows.groupby(trucks)["vmt"].sum() * 1.609344
    by_hour, by_truck = (coo_array((np.ones(most.size), (key, at))) for key in (at % 24, at // 24))
    plain = linprog(
        np.r_[np.zeros(most.size), 1],
        *(hstack([by_hour, -np.ones((24, 1))]), np.zeros(24)),
        *(hstack([by_truck, np.zeros((len(needs), 1))]), needs),
        bounds=[*((0, top) for top in most.ravel()), (0, None)],
    )
    given = {"vehicles": [VAN | {"battery_kwh": 900}], "chargers": [PLUG | {"power_kw": 100}]}
    result = depot.solve(depot.Settings(**PLAIN | given, shifts={"dataset": name}, step_minutes=60))
    assert result.measures["peak_kw"] == pytest.approx(plain.fun, rel=1e-4)
