"""The methods against each other, and what every replay must keep to."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chargeplan.charging.tariff import Rates
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay import Settings, solve
from chargeplan.studies.overstay.replay import Replay
from tests.studies.overstay.parks import MONDAY, cars, random_cars
from tests.support import staged

pytestmark = pytest.mark.slow

SITES = st.fixed_dictionaries(
    {
        "interchange_price": st.sampled_from([None, 0, 0.02, 0.3]),
        "interchange_minutes": st.sampled_from([0, 10, 30, 240]),
        "transformer_kw": st.sampled_from([None, 9, 20]),
        "base_load": st.sampled_from([None, 4]),
        "step_minutes": st.sampled_from([15, 60]),
    }
)


def replayed(sessions, chargers, **site):
    chosen = Settings(**site)
    inputs = staged("overstay", chosen, sessions=sessions)
    replay = Replay.build(inputs["demand"], Rates(inputs["tariff"]), 2, chosen)
    return replay, replay.tables(replay.run(chargers, Limits.start(chosen.solver, 0)))


@settings(max_examples=12)
@given(st.integers(0, 999), SITES, st.sampled_from([0, 0.4, 0.9]), st.sampled_from([0.1, 0.5, 2]))
def test_the_search_finds_the_optimum_of_the_whole_program(seed, site, risk, unmet_price):
    chosen = Settings(**site, risk=risk, unmet_price=unmet_price, solver={"gap": 0})
    auto = solve(chosen, random_cars(seed))
    whole = solve(chosen.model_copy(update={"method": "milp", "replay": False}), random_cars(seed))
    assert auto.status == whole.status == "optimal"
    assert auto.objective == pytest.approx(whole.objective, rel=1e-6)


@settings(max_examples=25)
@given(st.integers(0, 999), SITES, st.integers(0, 6))
def test_a_replay_keeps_to_the_chargers_and_the_transformer(seed, site, chargers):
    plugs = replayed(random_cars(seed), chargers, **site)[1]["plugs"]
    moments = (plugs["start"] + (plugs["end"] - plugs["start"]) / 2).to_numpy()[:, None]
    on = (plugs["start"].to_numpy() <= moments) & (moments < plugs["end"].to_numpy())
    assert (on.sum(axis=1) <= chargers).all()
    assert (
        on @ plugs["power_kw"].to_numpy() + (site["base_load"] or 0)
        <= (site["transformer_kw"] or np.inf) + 1e-6
    ).all()
    assert len(plugs) or not chargers


@settings(max_examples=20)
@given(st.integers(0, 999), SITES, st.integers(1, 5), st.floats(0.3, 0.9))
def test_a_replay_never_sees_a_car_before_it_arrives(seed, site, chargers, share):
    """Until a car arrives, all goes as if it never came. The cost of an interchange is set before
    the replay, as a price is, so it is held fixed here."""
    sessions = random_cars(seed)
    cut = sessions["arrival"].quantile(share)
    site["interchange_price"] = site["interchange_price"] and 0

    def before_the_cut(known):
        tables = replayed(known, chargers, **site)[1]
        plugs = tables["plugs"].merge(tables["cars"][["session", "arrival"]])
        plugs = plugs[plugs["start"] < cut].assign(end=plugs["end"].clip(upper=cut))
        return plugs.drop(columns="session").reset_index(drop=True)

    pd.testing.assert_frame_equal(
        before_the_cut(sessions), before_the_cut(sessions[sessions["arrival"] < cut])
    )


@pytest.mark.parametrize("controller", ["auto", "milp"])
def test_a_car_with_time_to_spare_gives_way_to_one_in_a_hurry(controller):
    site = {
        "controller": controller,
        "step_minutes": 60,
        "interchange_minutes": 0,
        "interchange_price": 0.001,
    }
    tables = replayed(cars((8, 15, 4), (9, 11, 2)), 1, **site)[1]
    assert list(tables["cars"]["served"]) == [True, True]
    assert list(tables["cars"]["interchanges"]) == [1, 0]


@pytest.mark.parametrize("controller", ["auto", "milp"])
def test_the_controller_waits_for_the_cheaper_hours(controller):
    tariff = {"seasons": [{"price": 0.1, "periods": [{"hours": "08:00-12:00", "price": 0.4}]}]}
    plugs = replayed(cars((10, 15, 2)), 1, controller=controller, step_minutes=60, tariff=tariff)[
        1
    ]["plugs"]
    assert plugs["start"][plugs["power_kw"] > 0].min() == MONDAY + pd.Timedelta(hours=12)


def test_the_exact_controller_passes_the_check():
    sessions = cars((8, 14, 1.5), (8.2, 15, 2), (9.1, 13.7, 1))
    result = solve(Settings(controller="milp", step_minutes=30, interchange_price=0.001), sessions)
    assert result.measures["chargers"] == 1
    assert result.measures["interchanges_per_day"] >= 1
