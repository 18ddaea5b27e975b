"""Nights at any power: hand-solved, against a search of every plan, and their check."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from chargeplan.errors import CheckError
from chargeplan.studies.fixed_routes import Settings, solve
from tests.studies.fixed_routes.test_cases import DEPOT, SIMPLE, out_and_back
from tests.studies.test_checks import corruptions, solved

MONTHLY = 12 / 365


def night(daily=4, **season):
    """A km takes a minute and a kWh, and the charger gives 12 kW."""
    box = {"name": "box", "power_kw": 12, "km_per_minute": 0.2, "cost": 3650 * daily}
    given = SIMPLE | {"chargers": [box], "range": 200, "end_charge": 0.1, "step_minutes": 120}
    given |= {"max_route_hours": 2, "depot_charging": True}
    return given | ({"energy_price": 0.43, "tariff": {"seasons": [season]}} if season else {})


@pytest.mark.parametrize(("power", "peak"), [("any", 120 / 22), ("full", 12)])
def test_a_truck_charges_slowly_for_a_low_peak(power, peak):
    """It needs 120 kWh, and stands for 22 hours."""
    settings = Settings(**night(price=0.5, demand_charge=10), night_power=power)
    result = solve(settings, out_and_back(60), DEPOT)
    assert (result.status, result.measures["peak_kw"]) == ("optimal", pytest.approx(peak))
    assert result.objective == pytest.approx(5 + 4 + 60 + 10 * peak * MONTHLY)
    assert len(result.tables["charges"]) == 1


def test_a_truck_pauses_in_dear_hours_and_is_full_early():
    cheap = [{"hours": hours, "price": 0.1} for hours in ("02:00-06:00", "10:00-16:00")]
    result = solve(Settings(**night(price=0.5, periods=cheap)), out_and_back(60), DEPOT)
    assert (result.status, result.objective) == ("optimal", pytest.approx(5 + 4 + 12))
    rows = result.tables["charges"][["start_minute", "end_minute", "wait_minutes", "kwh"]]
    assert rows.to_numpy() == pytest.approx(np.array([[120, 360, 0, 48], [600, 960, 240, 72]]))
    assert list(result.tables["load"]["trucks"]) == [1] * 7
    assert list(result.tables["routes"]["charges"]) == [1]
    assert result.tables["battery"]["km_left"].iloc[-1] == pytest.approx(200)
    assert len(result.plot("charger_gantt").axes[0].get_yticks()) == 1


@pytest.mark.parametrize(("may", "chargers", "moves"), [(True, 1, 2), (False, 3, 0)])
def test_trucks_that_take_turns_charge_slowly_too(may, chargers, moves):
    """Each of three needs 60 kWh in the 23 hours from 01:00."""
    settings = night(price=0.5, demand_charge=10) | {"step_minutes": 20, "move_at_night": may}
    result = solve(Settings(**settings), out_and_back(30, 30, 30), DEPOT)
    figures = [result.measures[name] for name in ("charger_count", "moves", "peak_kw")]
    assert (result.status, figures) == ("optimal", pytest.approx([chargers, moves, 180 / 23]))


def least_cost(prices, daily):
    """Two trucks need two steps each at full power. Without a demand charge, some best plan has
    whole steps. They can share a charger if one is done before the other begins."""
    pairs = list(itertools.combinations(range(1, 12), 2))
    return 5 + min(
        24 * prices[[*a, *b]].sum() + daily * (1 if a[1] < b[0] else 2)
        for a, b in itertools.product(pairs, pairs)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_for_every_plan_with_pauses(seed):
    random = np.random.default_rng(seed)
    prices, daily = random.integers(1, 10, 12) / 10, [1, 30][seed % 2]
    periods = [{"hours": f"{2 * k}:00-{2 * k + 2}:00", "price": p} for k, p in enumerate(prices)]
    settings = night(daily, price=0.5, periods=periods) | {"speed_kmh": 24}
    result, best = (
        solve(Settings(**settings), out_and_back(24, 24), DEPOT),
        least_cost(prices, daily),
    )
    assert result.bound - 1e-4 <= best <= result.objective + 1e-4
    assert (result.status == "optimal") != ("another plan may cost less" in result.reason)
    if daily == 1:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_the_check_notices_a_wrong_night(monkeypatch):
    dear = [{"hours": "06:00-10:00", "price": 5}]
    given = night(price=0.5, demand_charge=10, periods=dear)
    plan, check = solved(
        "fixed_routes", given | {"stops": out_and_back(60), "sites": DEPOT}, monkeypatch
    )
    charges = plan.tables["charges"]
    rushed = charges.assign(end_minute=charges["start_minute"] + 60)
    with pytest.raises(CheckError, match="more than its charger gives"):
        check(replace(plan, tables=plan.tables | {"charges": rushed}))
    for what, corrupted in corruptions(plan):
        if what.startswith(("charges.", "load.", "peak_kw")):
            with pytest.raises(CheckError):
                check(corrupted)


def test_the_papers_milp_keeps_to_full_power():
    with pytest.raises(ValueError, match="night_power"):
        Settings(**night(), method="milp", night_power="any")
