"""Hand-solved days with clusters in the way, layovers, nights, clock times and tariffs."""

import pandas as pd
import pytest

from chargeplan.errors import InputError
from chargeplan.studies.fixed_routes import Settings, solve
from chargeplan.studies.fixed_routes.inputs import clusters
from tests.studies.fixed_routes.test_cases import DEPOT, SIMPLE, out_and_back

EXACT = pytest.mark.parametrize("method", ["auto", "milp"])
NIGHT = SIMPLE | {
    "chargers": [{"name": "box", "power_kw": 12, "km_per_minute": 0.2, "cost": 3650 * 4}],
    "end_charge": 0.1,
    "step_minutes": 120,
    "max_route_hours": 2,
    "depot_charging": True,
}
CHEAP_NIGHTS = {"price": 0.5, "periods": [{"hours": "00:00-04:00", "price": 0.1}]}


def day(*stops, route="a", **columns):
    table = pd.DataFrame(stops, columns=["x", "y", "service_minutes"])
    return table.assign(route=route, sequence=range(len(stops)), **columns)


def site(x, y=0):
    return pd.DataFrame({"site": ["s"], "x": [x], "y": [y]})


SWALLOWED = day((0, 0, 0), (30, 40, 0), (40, 30, 0), (0, 0, 0))  # 160 km; the site is at 80


@pytest.mark.parametrize("reach", [82, 90, 120])
def test_clusters_do_not_decide_the_verdict(reach):
    settings = SIMPLE | {"range": reach, "end_charge": 0, "cluster_share": 0.5}
    result = solve(Settings(**settings), SWALLOWED, site(40, 40))
    assert (result.status, result.objective) == ("optimal", pytest.approx(35 + 160 - reach))


def test_what_keeps_to_clusters_says_so(monkeypatch):
    def run(**given):
        settings = Settings(
            **SIMPLE | {"end_charge": 0, "cluster_share": 0.5, "max_route_hours": 3.6} | given
        )
        return solve(settings, SWALLOWED, site(40, 40))

    results = [run(method="milp", range=82), run(method="milp", range=120)]
    assert run(range=82, between_clusters_only=True).status == "infeasible"
    monkeypatch.setattr(clusters, "MAX_PAIRS", 2)
    results += [run(range=82), run(range=120)]
    assert [result.status for result in results] == ["unknown", "feasible"] * 2
    assert all("between clusters" in r.reason and pd.isna(r.bound) for r in results)


@pytest.mark.parametrize("method", ["auto", "milp", "genetic"])
def test_a_truck_is_not_in_its_own_way(method):
    settings = SIMPLE | {"range": 60, "end_charge": 0, "step_minutes": 240, "generations": 5}
    result = solve(
        Settings(**settings, method=method), day((0, 0, 0), (70, 0, 1), (0, 0, 0)), site(50)
    )
    assert result.objective == pytest.approx(5 + 30 + 80)
    assert list(result.tables["load"]["trucks"]) == [1]


@EXACT
@pytest.mark.parametrize(("stand", "away", "lost"), [(30, 0, 0), (12, 0.05, 8), (30, 2, 24)])
def test_only_charging_beyond_a_stand_is_lost(stand, away, lost, method):
    settings = SIMPLE | {"end_charge": 0, "max_route_hours": 3.5, "step_minutes": 60}
    stops = day((0, 0, 0), (70, 0, stand), (0, 0, 0))
    result = solve(
        Settings(**settings, charge_during_stops=True, method=method), stops, site(70, away)
    )
    assert result.measures["time_cost"] == pytest.approx(lost + 2 * (away > 1))
    assert list(result.tables["charges"]["during"]) == ["drive" if away > 1 else "stop"]


@EXACT
@pytest.mark.parametrize(("trucks", "chargers"), [(2, 1), (4, 2)])
def test_trucks_share_the_night(trucks, chargers, method):
    """Each takes 400 minutes, and so four of the eleven steps between its return and its leaving."""
    result = solve(Settings(**NIGHT, method=method), out_and_back(*[40] * trucks), DEPOT)
    assert (result.status, result.measures["time_cost"]) == ("optimal", 0)
    assert result.objective == pytest.approx(5 + 4 * chargers + 40 * trucks)
    assert result.measures["depot_only_cost"] == pytest.approx(5 + 44 * trucks)
    assert set(result.tables["routes"]["hours"].round(6)) == {round(4 / 3, 6)}


@pytest.mark.parametrize(
    ("given", "sites", "reason"),
    [
        ({}, site(20), "ends at no site"),
        (
            {"chargers": [{"name": "a", "power_kw": 1, "km_per_minute": 0.05, "cost": 1}]},
            DEPOT,
            "22.7 hours",
        ),
    ],
)
def test_a_night_that_cannot_work_is_named(given, sites, reason):
    result = solve(Settings(**NIGHT | given | {"max_route_hours": 1.34}), out_and_back(40), sites)
    assert result.status == "infeasible"
    assert reason in result.reason


@EXACT
def test_the_night_follows_the_tariff(method):
    """Of its 80 kWh, the four cheap hours give 48."""
    settings = NIGHT | {"energy_price": 0.43, "tariff": {"seasons": [CHEAP_NIGHTS]}}
    result = solve(Settings(**settings, method=method), out_and_back(40, leaves=480), DEPOT)
    assert result.measures["energy_cost"] == pytest.approx(48 * 0.1 + 32 * 0.5)
    assert result.measures["depot_only_cost"] == pytest.approx(9 + 40)


@EXACT
@pytest.mark.parametrize(("rate", "peak"), [(0, 240), (10, 120)])
def test_a_demand_charge_can_make_a_queue_pay(rate, peak, method):
    tariff = {"seasons": [{"price": 0.5, "demand_charge": rate}]}
    settings = SIMPLE | {"energy_price": 0.43, "time_value_per_minute": 1.1, "max_route_hours": 2}
    result = solve(Settings(**settings, tariff=tariff, method=method), out_and_back(30, 30), DEPOT)
    assert result.measures["peak_kw"] == peak
    assert result.measures["demand_cost"] == pytest.approx(peak * rate * 12 / 365)


@pytest.mark.parametrize(
    "given",
    [
        {"departure_time": "16:30"},
        {"Departure": "4:30 PM"},
        {"departure_time": "2026-03-02 16:30:00"},
        {"departure_time": 0.6875},
        {"departure_time": "16.30"},
        {"departure_minute": "16:30"},
    ],
)
def test_a_departure_as_people_write_it(given):
    stops = out_and_back(30).drop(columns="departure_minute").assign(**given)
    result = solve(Settings(**SIMPLE), stops, DEPOT)
    assert (result.tables["charges"]["start_minute"][0], result.reason) == (pytest.approx(1050), "")


@pytest.mark.parametrize("column", ["arrival_time", "ETA", "departure_time", "Window start"])
def test_times_that_are_not_used_are_named(column):
    stops = out_and_back(30, leaves=360).assign(**{column: ["06:00", "07:10", "08:00"]})
    assert f"'{column}'" in solve(Settings(**SIMPLE), stops, DEPOT).reason


def test_a_departure_that_is_no_time_is_refused():
    with pytest.raises(InputError, match="no time of day"):
        solve(Settings(**SIMPLE), out_and_back(30).assign(departure_time="dawn"), DEPOT)


@pytest.mark.parametrize("tariff", [None, {"seasons": [{"price": 0.1, "demand_charge": 1}]}])
def test_turns_at_night_are_counted_or_forbidden(tariff):
    """Three trucks are back at 19:00, and each needs three hours."""
    rounds = (
        day((0, 0, 0), (60, 0, 0), (0, 0, 0), route=name, departure_time="17:00") for name in "abc"
    )
    stops, box = pd.concat(rounds), {"name": "ac", "power_kw": 20, "cost": 5000}
    given = {"chargers": [box], "kwh_per_km": 0.5, "range": 200, "speed_kmh": 60, "tariff": tariff}
    given |= {"depot_charging": True, "end_charge": 0.1, "step_minutes": 60, "night_power": "full"}
    shared, kept = (
        solve(Settings(**given, move_at_night=may), stops, site(0)) for may in (True, False)
    )
    assert [(r.measures["charger_count"], r.measures["moves"]) for r in (shared, kept)] == [
        (1, 2),
        (3, 0),
    ]
    assert (kept.status, kept.objective) == (
        "optimal",
        pytest.approx(shared.objective + 1000 / 365),
    )
