"""The one model of equipment: the table `costs`, the connections, and the units of every result."""

import pandas as pd
import pytest

import chargeplan
from chargeplan import studies
from chargeplan.studies.in_memory import solve
from tests.studies.test_checks import CASES
from tests.support import staged

pytestmark = pytest.mark.slow

YEARLY = {
    "buses": lambda r: r.objective,
    "depot": lambda r: r.objective,
    "supply": lambda r: r.objective,
    "overstay": lambda r: r.objective,
    "fixed_routes": lambda r: 365 * r.objective,
    "ride_hail": lambda r: r.measures["annual_cost"],
    "fleet_game": lambda r: r.measures["provider_cost"] + r.measures["fleet_cost"],
    "pricing": lambda r: -365 * r.measures["profit"],
}
PLACES = pd.DataFrame(
    {
        "place": ["yard", "shop", "hub"],
        "kind": ["depot", "customer", "station"],
        "x": [0, 40, 30],
        "y": 0,
    }
).assign(demand=1, power_kw=100, grid_kw=500, port_cost=100_000, max_ports=1, upgrade_cost_per_kw=0)
TRUCK = {
    "name": "van",
    "capacity": 5,
    "battery_kwh": 60,
    "kwh_per_km": 1,
    "cost": 1,
    "cost_per_km": 0,
}
# Each has chargers of 100,000 that last ten years.
ONE_CHARGER = {
    "buses": {
        "feed": {"synthetic": 1},
        "terminals": "none",
        "depot_charger_cost": 100_000,
        "life_years": 10,
        "solver": {"gap": 0.2},
    },
    "fixed_routes": {
        **CASES["fixed_routes"][0],
        "chargers": [
            {"name": "dc", "power_kw": 360, "km_per_minute": 5, "cost": 100_000, "life_years": 10}
        ],
    },
    "ride_hail": {
        "trips": {"synthetic": 60},
        "charger_cost_per_kw": 2000,
        "charger_upkeep_per_kw": 0,
        "life_years": 10,
    },
    "overstay": {
        **CASES["overstay"][0],
        "replay": False,
        "charger_cost": 100_000,
        "life_years": 10,
    },
    "fleet_game": {
        "places": PLACES,
        "vehicles": [TRUCK],
        "speed_kmh": 40,
        "step_hours": 1,
        "horizon_hours": 6,
        "life_years": 10,
    },
}


def test_one_charger_costs_the_same_in_five_studies():
    runs = {name: {"study": name, **given} for name, given in ONE_CHARGER.items()}
    for name, result in chargeplan.run({"discount_rate": "4%", "runs": runs}).items():
        chargers = result.tables["costs"].query("item == 'charger'")
        count, capital, yearly = chargers[["quantity", "capital", "yearly"]].sum()
        assert (capital / count, yearly / count) == pytest.approx((100_000, 12_329.0944)), name


def test_a_runs_own_rate_comes_first():
    run = {
        "study": "corridor",
        "network": "n25",
        "range": 15,
        "model": "set_cover",
        "life_years": 10,
    }
    runs = {"shared": run, "own": run | {"discount_rate": 0}}
    results = chargeplan.run({"discount_rate": 0.04, "runs": runs})
    yearly = [result.tables["costs"]["yearly"][0] for result in results.values()]
    assert yearly == pytest.approx([0.123290944, 0.1])


def test_stalls_have_their_power_and_their_price():
    settings = {"network": "n25", "demand": {"random": 5}, "range": 22, "stall_kw": "0.15 MW"}
    result = solve("sizing", studies.find("sizing").settings(**settings))
    stations, capital = result.tables["stations"], result.tables["costs"].groupby("item")["capital"]
    assert list(stations["connection_kw"]) == list(150 * stations["stalls"])
    assert dict(capital.sum()) == {
        "site": 150_000 * len(stations),
        "charger": 75_000 * sum(stations["stalls"]),
    }


@pytest.mark.thorough
@pytest.mark.parametrize("name", CASES)
def test_the_costs_add_up_and_every_number_has_a_unit(name):
    study = studies.find(name)
    for given in map(dict, CASES[name]):
        roads = given.pop("roads", None)
        result = solve(name, study.settings(**given), roads)
        costs = result.tables["costs"]
        assert list(costs) == ["item", "site", "year", "quantity", "capital", "yearly"]
        if name in YEARLY:
            assert costs["yearly"].sum() == pytest.approx(YEARLY[name](result))
        for table, rows in (result.tables | {"summary": pd.DataFrame([result.measures])}).items():
            units = {
                c: study.glossary.column(c, table).unit
                for c in rows.select_dtypes("number")
                if len(rows)
            }
            assert [c for c, unit in units.items() if unit in ("", "text")] == [], table


def van(**settings):
    stops = pd.DataFrame(
        {
            "route": ["early"] * 3 + ["late"] * 3,
            "sequence": [0, 1, 2] * 2,
            "x": [0, 25, 0] * 2,
            "y": 0,
        }
    ).assign(service_minutes=0, **settings.pop("columns", {}))
    run = {"stops": stops, "sites": {"nearest": 0}, "depot_charging": True, "end_charge": 0.1}
    return solve("fixed_routes", studies.find("fixed_routes").settings(**run | settings))


def test_the_default_chargers_go_by_the_users_consumption():
    assert van(kwh_per_km=0.25).tables["charges"]["kwh"].sum() == pytest.approx(25)


def test_a_vehicle_on_two_routes_is_pointed_out():
    assert "`vehicle` is not used" in van(columns={"vehicle": "van 1"}).reason
    assert "vehicle" not in van(columns={"vehicle": [1, 1, 1, 2, 2, 2]}).reason


@pytest.mark.parametrize("header", ["Max power (kW)", "power_kw", "grid_kw", "connection_kw"])
def test_a_depots_limit_is_found_by_its_usual_names(header):
    settings = studies.find("buses").settings(feed={"synthetic": 1}, terminals="none")
    place = own_depot(settings)
    result = solve("buses", settings, depot=place.assign(**{header: 4}))
    assert result.status == "infeasible"
    assert "`max_kw` allows 4" in result.reason


def own_depot(settings):
    return staged("buses", settings)["timetable"]["places"].query("depot")[["name", "lat", "lon"]]
