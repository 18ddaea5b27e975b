"""What the replays cost, and the number of chargers that they recommend."""

from types import SimpleNamespace

import pandas as pd
import pytest

import chargeplan
from chargeplan.studies.overstay import Settings, solve
from chargeplan.studies.overstay.replay.choice import Trials

YEAR = {"discount_rate": 0, "life_years": 1, "efficiency": 1, "charger_kw": 10, "step_minutes": 60}
FLAT = {"seasons": [{"price": 0.2}]}


def commuters(days, start="2025-03-03"):
    """Three cars a day stay for ten hours and need one hour each."""
    arrivals = [
        day + pd.Timedelta(hours=8) for day in pd.date_range(start, periods=days) for _ in range(3)
    ]
    return pd.DataFrame({"arrival": arrivals, "energy_kwh": 10}).assign(
        departure=lambda cars: cars["arrival"] + pd.Timedelta(hours=10)
    )


@pytest.mark.parametrize(("valet", "chargers"), [(1, 1), (2, 3)])
def test_the_valet_against_a_charger_by_hand(valet, chargers):
    settings = Settings(**YEAR, tariff=FLAT, charger_cost=500, cost_per_interchange=valet)
    result = solve(settings, commuters(4))
    costs = [500 * n + 365 * (6 + valet * (3 - n)) for n in (1, 2, 3)]
    assert list(result.tables["success"]["replay_cost"]) == pytest.approx(costs)
    assert result.measures["recommended_chargers"] == chargers
    assert 365 * 6 < result.measures["hindsight_cost"] <= min(costs)


def test_the_replay_pays_each_months_highest_peak():
    cars = commuters(59, "2025-01-01").assign(
        departure=lambda cars: cars["arrival"] + pd.Timedelta(hours=1)
    )
    cars = cars[(cars.index % 3 == 0) | (cars.index < 3)]  # three at once on one day of January
    tariff = {"seasons": [{"price": 0.2, "demand_charge": 5}]}
    result = solve(
        Settings(**YEAR, tariff=tariff, charger_cost=0, interchange_price=None, risk=0), cars
    )
    assert result.measures["replay_cost"] == pytest.approx(
        61 * 2 * 365 / 59 + 12 * 5 * (30 + 10) / 2
    )
    # January alone chooses three chargers, and February then pays for its own peak.
    assert result.measures["holdout_chargers"] == 3
    assert result.measures["holdout_cost"] == pytest.approx(2 * 365 + 12 * 5 * 10)


def test_the_cheapest_count_must_meet_the_service_level():
    given = {"charger_cost": 50_000, "interchange_price": None, "tariff": FLAT}
    counts = [
        solve(Settings(**YEAR, **given, risk=risk), commuters(2)).measures for risk in (0.1, 0.4)
    ]
    assert [each["recommended_chargers"] for each in counts] == [3, 2]


def test_a_second_dip_in_the_cost_is_searched_too():
    """The first numbers tried favour 40 chargers, but 22 are the cheapest."""

    class Curve(Trials):
        def enough(self, chargers, among=None):
            return bool(self.ledger(chargers))

        def ledger(self, chargers):
            cost = min(98 + 2 * abs(chargers - 22), 100 + abs(chargers - 40))
            return self.ledgers.setdefault(chargers, SimpleNamespace(cost=lambda _: cost))

    trials = Curve(SimpleNamespace(cars=range(10_000)), None, 60, None)
    trials.survey()
    assert trials.cheapest() == 40
    trials.close_in()
    assert trials.cheapest() == 22


@pytest.mark.parametrize(("growth", "cars"), [(2, 6), (1 / 3, 1)])
def test_growth_scales_each_days_cars(growth, cars):
    result = solve(Settings(**YEAR, growth=growth, interchange_price=None), commuters(10))
    assert set(result.tables["days"]["peak_cars"]) == {cars}
    assert result.measures["recommended_chargers"] == cars


def test_the_headline_leads_with_the_recommendation():
    run = YEAR | {
        "study": "overstay",
        "sessions": commuters(4),
        "cost_per_interchange": 0.1,
        "tariff": FLAT,
    }
    page = chargeplan.run({"runs": {"a": run | {"interchange_price": 5}}})["a"]._repr_html_()
    assert (
        page.index("Install 1 charger.") < page.index("no proof") < page.index("gives 3 chargers")
    )
