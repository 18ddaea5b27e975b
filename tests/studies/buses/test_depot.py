"""Depots that are solved by hand: the kWh of each stay, slow turns, and the charge in hand."""

import pytest

from tests.studies.buses.feeds import plan

pytestmark = pytest.mark.slow
PLACES = {"A": 0.001}
TERMS = {"terminal_kw": 0, "plug_minutes": 0, "battery_kwh": 300, "depot_kw": 150, "kwh_per_km": 1}
DEMAND = {"seasons": [{"price": 0.15, "demand_charge": 20}]}


def rounds(*given):
    return [(block, "A", 60 * start, "A", 60 * end, km) for block, start, end, km in given]


def test_the_kwh_are_shared_among_the_stays_for_the_lowest_peak(tmp_path):
    """It needs 270 kWh in its stays of three hours and one."""
    trips = rounds(("a", 5, 8, 210), ("b", 11, 14, 150), ("c", 15, 18, 210))
    result = plan(tmp_path, PLACES, trips, **TERMS, tariff=DEMAND, bus_price=1e6, step_minutes=60)
    assert result.measures["buses"] == 1
    assert result.measures["peak_kw"] == pytest.approx(67.5, rel=0.01)


def test_one_charger_serves_three_buses_slowly(tmp_path):
    """Each gets six hours at 40 kW."""
    trips = rounds(("a", 6, 14, 240), ("b", 7, 15, 240), ("c", 8, 16, 240))
    measures = plan(tmp_path, PLACES, trips, **TERMS, tariff=DEMAND, step_minutes=60).measures
    assert measures["peak_kw"] == pytest.approx(40, rel=0.01)
    assert [measures[name] for name in ("depot_chargers", "moves", "night_moves")] == [1, 2, 1]


def test_a_bus_beside_a_free_charger_is_filled(tmp_path):
    result = plan(tmp_path, PLACES, rounds(("a", 6, 8, 210), ("b", 16, 18, 210)), **TERMS)
    assert result.measures["buses"] == 1
    assert result.tables["duties"]["battery_kwh"].min() == pytest.approx(90, abs=0.1)
