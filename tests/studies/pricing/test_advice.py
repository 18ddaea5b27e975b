"""Calibrated drivers, the caps, and the two fair baselines."""

import numpy as np
import pandas as pd
import pytest

import chargeplan
from chargeplan.charging.records import read_sessions
from chargeplan.studies.pricing import Settings, solve

KNOWN = {"price": 0.4, "leave_share": 0.15, "elasticity": -0.8}
SITE = {"sessions": {"synthetic": 5}, "period": ["2019-04-15", "2019-04-30"], "step_minutes": 60}
ROOMY = SITE | {"tariff": {"seasons": [{"price": 0.2}]}, "chargers": 100, "choice": KNOWN}


@pytest.mark.slow
def test_the_simulation_recovers_the_leave_share_and_the_elasticity():
    def at(price):
        bounds = (price / 0.2,) * 2
        return solve(Settings(**ROOMY, price_bounds=bounds, days=5, requests_per_day=60)).tables[
            "quotes"
        ]

    today, higher = at(0.4), at(0.4004)
    assert (today["choice"] == "leave").mean() == pytest.approx(0.15, abs=0.05)
    assert today["leave_probability"].mean() == pytest.approx(0.15, abs=0.01)
    charging = [1 - quotes["leave_probability"].mean() for quotes in (today, higher)]
    assert np.log(charging[1] / charging[0]) / np.log(1.001) == pytest.approx(-0.8, abs=0.04)


def test_a_cap_that_does_not_bind_changes_nothing():
    punctual = {"stated_idle_share": 1}  # so that no penalty adds to the margin
    results = [
        solve(Settings(**ROOMY, **punctual, price_bounds=(1, cap), days=2, requests_per_day=9))
        for cap in (10, 20)
    ]
    assert [result.measures["share_at_cap"] for result in results] == [0, 0]
    assert results[0].measures["profit"] == pytest.approx(results[1].measures["profit"], rel=1e-3)
    # One price p for all earns (p - 0.2) / (1 + exp(13.3 (p - 0.53))) from each, which is most near 0.46.
    assert results[0].tables["fixed_menu"]["price"][1] == pytest.approx(0.46, abs=0.02)


def test_the_headline_says_when_the_caps_set_the_prices():
    run = SITE | {"study": "pricing", "days": 2, "requests_per_day": 6}
    result = chargeplan.run({"runs": {"a": run}})["a"]
    assert result.summary["share_at_cap"][0] > 0.9
    assert "The caps set the prices" in result._repr_html_()
    assert "best fixed menu" in result._repr_html_()


@pytest.mark.parametrize(("baseline", "served"), [("flat", 2), ("recorded", 1)])
def test_a_recorded_car_holds_its_charger_to_the_end(baseline, served):
    """Each charge could take 10 minutes, and is recorded as 3 hours."""
    arrivals = pd.to_datetime(["2025-03-03 08:00", "2025-03-03 10:00"])
    ends = arrivals + pd.Timedelta(hours=3)
    cars = pd.DataFrame(
        {"arrival": arrivals, "departure": ends, "charge_end": ends, "energy_kwh": 1}
    )
    settings = Settings(method="flat", baseline=baseline, chargers=1, days=3, requests_per_day=12)
    assert solve(settings, cars).measures["served"] == served


def test_cal_polys_cars_take_what_they_lack(mirror):
    sessions = read_sessions(Settings(sessions={"dataset": "calpoly"}))["sessions"]
    assert sessions["energy_kwh"].mean() == pytest.approx(7.40, abs=0.01)
