"""Fitting the drivers' coefficients."""

import numpy as np
import pandas as pd
import pytest

from chargeplan.errors import InputError
from chargeplan.studies.pricing import Settings, fit_choices

TRUE = np.array([-0.1881, 2, 0.401, -0.1835, 1, 0.865, -1.8531, -0.01, 0.005])


def simulated(count, seed=0, noise=1):
    """Each driver takes the greatest utility, with Gumbel noise. A fifth are not offered ASAP."""
    random = np.random.default_rng(seed)
    flex, asap = np.sort(random.uniform(0.1, 1.2, (count, 2))).T
    penalty, energy, stay, soc = random.uniform([0.2, 4, 0.5, 0], [3, 30, 4, 0.8], (count, 4)).T
    offered = random.random(count) < 0.8
    utilities = np.c_[
        -0.1881 * energy * flex + 2 + 0.401 * stay - 1.8531 * soc,
        np.where(offered, -0.1835 * energy * asap + 1 + 0.865 * stay - 1.8531 * soc, -np.inf),
        -0.01 * (flex + asap) + 0.005 * penalty,
    ]
    chosen = (utilities + noise * random.gumbel(size=(count, 3))).argmax(axis=1)
    rows = {"flex_price": flex, "asap_price": asap, "penalty": penalty, "energy_kwh": energy}
    rows |= {"stay_hours": stay, "soc": soc, "asap_offered": offered}
    return pd.DataFrame(rows).assign(choice=np.array(["flex", "asap", "leave"])[chosen])


def test_known_coefficients_are_recovered_within_their_standard_errors():
    fit = fit_choices(simulated(20_000))
    assert (abs(fit.table["value"] - TRUE) < 3 * fit.table["standard_error"]).all()
    assert fit.table["standard_error"][0] < 0.005
    assert Settings(choice=fit.coefficients).choice.flex_bill == fit.table["value"][0]


def test_the_standard_errors_are_those_of_repeated_samples():
    tables = [fit_choices(simulated(800, seed)).table for seed in range(25)]
    scores = np.array([(table["value"] - TRUE) / table["standard_error"] for table in tables])
    assert 0.9 < (abs(scores) < 1.96).mean() < 0.99
    assert 0.85 < scores.std() < 1.15


def test_a_spreadsheets_file_gives_the_same_fit(folder):
    rows = simulated(300)
    saved = rows.assign(choice=rows["choice"].str.upper().replace("LEAVE", "Left"))
    pd.concat([saved, saved[:1].assign(choice="refused")]).to_csv(
        "choices.csv", sep=";", decimal=",", index=False, encoding="utf-16"
    )
    fit = fit_choices("choices.csv")
    pd.testing.assert_frame_equal(fit.table, fit_choices(rows).table)
    assert list(fit.set_aside["row"]) == [302]


def test_a_missing_soc_leaves_the_car_90_percent_full():
    rows = simulated(300)
    stated = fit_choices(rows.assign(soc=0.9 - rows["energy_kwh"] / 50))
    pd.testing.assert_frame_equal(fit_choices(rows.drop(columns="soc"), 50).table, stated.table)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (simulated(200).assign(penalty=1), "cannot determine `flex_constant`, .*`leave_penalty`"),
        (simulated(200).assign(soc=0), "cannot determine `arrival_soc`\\."),
        (simulated(200, noise=0), "without fail"),
        (simulated(200).query("choice != 'leave'"), "no driver chose leave"),
        (simulated(200).assign(choice="fast"), "row 1, column 'choice': 'fast' is no choice"),
        (simulated(200).assign(asap_offered=False), "'asap' was not offered"),
        (simulated(200).assign(soc=140), "row 1, column 'soc'"),
        (simulated(200).assign(penalty=-1), "row 1, column 'penalty'"),
    ],
)
def test_choices_that_cannot_be_fitted_say_why(rows, message):
    with pytest.raises(InputError, match=message):
        fit_choices(rows)
