"""Hand-solved rotations, sites and tariffs, and the savings that need the city's figures."""

import pandas as pd
import pytest

import chargeplan
from chargeplan.errors import InputError
from chargeplan.studies.ride_hail import Settings, solve
from chargeplan.studies.ride_hail.check.stations import _most_plugged
from tests.studies.ride_hail.cases import PLAIN, trips_of

BY_HAND = PLAIN | {"battery_kwh": 50, "charger_kw": 10, "discount_rate": 0}
ONE_WAY = trips_of([(480, 500, 0, 20)])
NIGHT_PRICE = {"seasons": [{"price": 0.5, "periods": [{"hours": "23:00-05:00", "price": 0.1}]}]}


def there_and_back(cars):
    """Each car uses 40 kWh in the morning, which takes four hours to charge."""
    return trips_of([(480, 500, 0, 20), (500, 520, 20, 0)] * cars)


def sites(*rows):
    return pd.DataFrame(rows, columns=["site", "x", "max_kw"]).assign(y=0)


def test_a_car_drives_back_to_its_first_pickup_and_wears_by_its_energy():
    result = solve(Settings(**BY_HAND), ONE_WAY)
    found = result.measures
    assert (found["empty_km"], list(result.tables["cars"]["next_duty"])) == (20, [1])
    assert found["fleet_cost"] == pytest.approx(30_000 / 20 + 140 * 40 * 365 / 1700)
    assert found["energy_cost"] == pytest.approx(365 * 40 * 0.12)
    assert found["cost_bound"] == pytest.approx(found["annual_cost"], 1e-5)


def test_a_day_too_full_to_charge_in_needs_a_second_car():
    trips = trips_of([(60 * k, 60 * k + 50, k % 2, 1 - k % 2) for k in range(24)])
    settings = BY_HAND | {"charger_kw": 5}  # four free hours a day give 20 of the 24 kWh
    result = solve(Settings(**settings), trips)
    assert (result.status, result.objective) == ("optimal", 2)
    assert solve(Settings(**settings, method="rematch"), trips).objective == 1


@pytest.mark.parametrize(("cars", "chargers"), [(4, 1), (7, 2)])
def test_cars_take_turns_at_a_charger_around_the_clock(cars, chargers):
    found = solve(Settings(**BY_HAND), there_and_back(cars)).measures
    assert (found["cars"], found["chargers"], found["chargers_bound"]) == (cars, chargers, chargers)


def test_charging_follows_the_tariff_over_midnight():
    result = solve(Settings(**BY_HAND, tariff=NIGHT_PRICE), there_and_back(1))
    assert result.measures["energy_cost"] == pytest.approx(365 * 40 * 0.1)


def test_each_station_pays_for_its_own_peak():
    tariff = {"seasons": [{"price": 0.2, "demand_charge": 8}]}
    found = solve(Settings(**BY_HAND, tariff=tariff), there_and_back(4)).measures
    assert (found["peak_kw"], found["demand_cost"]) == pytest.approx((10, 12 * 8 * 10))


def test_a_site_gets_no_more_than_its_power():
    given = sites(("yard", 0, 15), ("far", -2, None), ("weak", 0, 5))
    result = solve(Settings(**BY_HAND, sites=given), there_and_back(7))
    built = result.tables["stations"].set_index("site")["chargers"]
    assert (built.get("yard", 0) <= 1, "far" in built, "weak" in built) == (True, True, False)
    assert "such as weak" in result.reason


def test_sites_with_too_little_power_are_proven_so():
    result = solve(Settings(**BY_HAND, sites=sites(("yard", 0, 10))), there_and_back(7))
    assert (result.status, "at least 280 kWh" in result.reason) == ("infeasible", True)


def test_a_site_with_swapped_coordinates_is_refused():
    with pytest.raises(InputError, match="not swapped"):
        solve(Settings(**BY_HAND, sites=sites(("yard", 900, None))), ONE_WAY)


def test_a_car_more_can_be_cheaper():
    """One car can serve both towns, but drives 200 km empty each day."""
    trips = trips_of([(0, 1, 0, 1), (2, 3, 1, 0), (300, 301, 100, 101), (302, 303, 101, 100)])
    settings = BY_HAND | {"battery_kwh": 250, "charger_kw": 50, "city_radius_km": 200}
    fewest, cheapest = (
        solve(Settings(**settings, minimise=aim), trips) for aim in ("cars", "cost")
    )
    assert (fewest.objective, cheapest.objective) == (1, 2)
    assert cheapest.measures["annual_cost"] < fewest.measures["annual_cost"]


@pytest.mark.parametrize(("second", "most"), [((25, 26), 2), ((26, 27), 1), ((47, 49), 2)])
def test_the_check_counts_chargers_around_the_clock(second, most):
    charges = 3600 * pd.DataFrame([(0, 2), second], columns=["start", "end"])
    assert (_most_plugged(charges, True), _most_plugged(charges, False)) == (most, 1)


def test_the_citys_savings_need_its_figures():
    def run(**given):
        return solve(Settings(**BY_HAND, **given), there_and_back(1))

    bare, known = run(), run(taxi_traffic_share=0.01, city_annual_km=1e6, intake_ppm=10)
    for name in ("health_saving", "time_saving", "speed_gain"):
        assert pd.isna(bare.measures[name]) and known.measures[name] > 0
    assert "`taxi_traffic_share`" in bare.reason
    assert "New York's `city_speed_kmh`" in known.reason


def test_keys_that_the_method_does_not_use_are_named():
    assert "`rest_kw`" in solve(Settings(**BY_HAND, rest_kw=7), ONE_WAY).reason


def test_the_headline_says_what_is_proven():
    run = {"study": "ride_hail", "trips": {"synthetic": 100}}
    page = chargeplan.run({"runs": {"a": run}})["a"]._repr_html_()
    assert "the fewest cars; the cost is within" in page
