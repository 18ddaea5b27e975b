"""The controller without foresight, and loads that other runs pass on."""

import numpy as np
import pandas as pd
import pytest

import chargeplan
from chargeplan.errors import InputError
from chargeplan.studies.supply import Settings, controller
from chargeplan.studies.supply.problem import Problem, Site, Sizes
from tests.studies.supply.cases import HOURS, solved
from tests.studies.test_checks import CASES
from tests.support import staged

SPIKY = pd.DataFrame(
    {"time": HOURS, "power_kw": np.random.default_rng(0).gamma(0.5, 60, 8760).round(2)}
)
BATTERY = {"cost_per_kwh": 200, "cost_per_kw": 100}


def test_the_controller_does_not_see_what_comes():
    settings = Settings(tariff="pge_a10", battery=BATTERY)
    (site,) = Problem.build(staged("supply", settings, load=SPIKY)["year"], settings).sites
    half = len(site.load) // 2
    other = Site(
        site.problem,
        "other",
        np.r_[site.load[:half], 3 * site.load[half : half + 500], site.load[half + 500 :]],
    )
    rules, ranks = controller.Rules(60, 60, 0.5, True), controller.price_ranks(site)
    ours, theirs = (
        controller.run(each, Sizes(200, 100), 500, rules, ranks).grid for each in (site, other)
    )
    assert list(ours[:half]) == list(theirs[:half])
    assert list(ours) != list(theirs)


def test_foresight_is_worth_something_and_the_advice_holds():
    result = solved(SPIKY, tariff="pge_a10", battery=BATTERY, connection={"cost_per_kw": 150})
    found = result.measures
    assert (
        result.objective < found["recommended_cost"] <= found["replay_cost"] < found["plain_cost"]
    )
    assert found["replay_unserved_kwh"] == 0
    assert result.tables["recommended_costs"]["yearly"].sum() == pytest.approx(
        found["recommended_cost"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "table", "kwh"),
    [
        ("overstay", "load", lambda rows: rows["power_kw"].sum()),
        pytest.param(
            "buses", "charging", lambda rows: rows["charged_kwh"].sum(), marks=pytest.mark.thorough
        ),
        pytest.param(
            "fixed_routes", "charges", lambda rows: rows["kwh"].sum(), marks=pytest.mark.thorough
        ),
        pytest.param(
            "ride_hail",
            "stations",
            lambda rows: rows["charged_kwh"].sum(),
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            "fleet_game",
            "stations",
            lambda rows: rows["daily_kwh"].sum(),
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            "pricing", "power", lambda rows: rows["kw"].sum() / 4, marks=pytest.mark.thorough
        ),
    ],
)
def test_a_run_passes_on_all_its_energy(study, table, kwh):
    runs = {
        "first": {"study": study, **CASES[study][0]},
        "power": {"study": "supply", "load": {"run": "first"}},
    }
    results = chargeplan.run({"runs": runs})
    assert results["power"]._view.synthetic
    days = {"overstay": 3, "pricing": 2}.get(study, 1)
    steps = results["power"].tables["dispatch"]
    daily = 24 * steps.groupby("site")["load_kw"].mean().sum()
    assert daily * days == pytest.approx(kwh(results["first"].tables[table]), rel=1e-5)


def test_a_run_without_a_load_is_refused():
    runs = {"roads": {"study": "spacing", "network": "n25", "max_km": 10}}
    with pytest.raises(InputError, match=r"knows no load.*buses"):
        chargeplan.run({"runs": runs | {"power": {"study": "supply", "load": {"run": "roads"}}}})
