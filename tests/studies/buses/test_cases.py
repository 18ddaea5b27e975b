"""Days that can be solved by hand."""

from math import nan

import pandas as pd
import pytest

from chargeplan import InputError
from chargeplan.core.paths import ROOT
from chargeplan.network import from_networkx
from chargeplan.studies import buses
from chargeplan.studies.buses.answer import WORDING
from tests.studies.buses.feeds import KM, PLAIN, files_of, plan, shuttle, write
from tests.test_docs import blocks

LINE = {"A": 5, "B": 35}
LONG = shuttle("long", 360, 6)  # 190 kWh with its deadheads
SHORT = shuttle("short", 360, 2)  # 70 kWh, from 05:55 to 07:35
AT_A = {"lat": 0, "lon": 5 * KM}
QUICK = {"max_seconds": 30, "gap": 0.4}
BY_NIGHT = {"seasons": [{"price": 2, "periods": [{"hours": "01:00-03:00", "price": 1}]}]}


def figures(result, *names):
    return tuple(result.measures[name] for name in names)


def verdicts(result):
    return dict(result.tables["blocks"][["block", "verdict"]].to_numpy())


def test_a_charger_at_the_far_end_saves_a_bus(tmp_path):
    """At A two layovers give 80 kWh, which is 10 too few. At B there are three."""
    result = plan(tmp_path, LINE, LONG)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(1000 + 400 + 100 + 10 + 190),
    )
    assert dict(result.tables["chargers"][["place", "chargers"]].to_numpy()) == {"depot": 1, "B": 1}
    assert verdicts(result) == {"long": "Needs terminal B Street"}
    by_hand = figures(result, "depot_alone_cost", "every_terminal_cost")
    assert by_hand == pytest.approx((2000 + 100 + 30 + 210, 1700 + 400))
    assert list(result.tables["duties"].iloc[-1][["activity", "place", "battery_kwh"]]) == [
        "charge",
        "depot",
        100,
    ]


@pytest.mark.parametrize(
    "given", [{"site_price": 1000}, {"plug_minutes": 6}, {"taper_above": 0.2, "taper_share": 0.4}]
)
def test_a_second_bus_when_the_terminal_is_dear_or_slow(tmp_path, given):
    """The first bus takes the block's first and last thirds."""
    result = plan(tmp_path, LINE, LONG, **{"site_price": 500, "depot_kw": 120} | given)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2340))
    assert verdicts(result) == {"long": "Needs a second bus"}


@pytest.mark.parametrize(("apart", "chargers"), [(0, 2), (10, 1)])
def test_a_charger_serves_one_bus_at_a_time(tmp_path, apart, chargers):
    result = plan(tmp_path, LINE, LONG + shuttle("twin", 360 + apart, 6))
    assert figures(result, "buses", "terminal_chargers") == (2, chargers)


def test_heating_draws_all_the_time_away_and_losses_are_paid(tmp_path):
    result = plan(tmp_path, LINE, SHORT, heating_kw=6, efficiency=0.8)
    assert result.measures["daily_kwh"] == pytest.approx((70 + 6 * 100 / 60) / 0.8)
    assert verdicts(result) == {"short": "Fits on depot charging"}


def test_the_night_follows_the_price(tmp_path):
    result = plan(tmp_path, LINE, SHORT, tariff=BY_NIGHT)
    assert figures(result, "depot_bill", "arrival_bill") == pytest.approx((70, 140))
    assert figures(result, "peak_kw", "arrival_peak_kw") == pytest.approx((35, 60))


def test_a_demand_charge_spreads_the_charge_over_the_whole_stay(tmp_path):
    """From 07:37 to 05:55, the charge touches 90 quarters of an hour."""
    result = plan(tmp_path, LINE, SHORT, tariff={"seasons": [{"price": 1, "demand_charge": 1}]})
    assert figures(result, "peak_kw", "demand_cost") == pytest.approx((70 / 22.5, 12 * 70 / 22.5))


def test_max_kw_moves_charging_to_a_terminal_or_rules_out_every_plan(tmp_path):
    result = plan(tmp_path, LINE, SHORT, max_kw=2)
    assert result.measures["peak_kw"] <= 2
    assert result.measures["terminal_chargers"] == 1
    assert verdicts(result) == {"short": "Needs terminal B Street"}
    result = plan(tmp_path, LINE, SHORT, max_kw=1)
    assert result.status == "infeasible"
    assert "`max_kw`" in result.reason


def test_max_kw_limits_the_mean_of_a_step_and_not_the_charger(tmp_path):
    """The bus lacks 12 kWh, and is home from 09:55 to 10:05. Eight minutes at 50 kW give only 7."""
    trips = [("a", "A", 365, "A", 595, 56), ("b", "A", 605, "A", 835, 56)]
    result = plan(tmp_path, LINE, trips, depot=AT_A, depot_kw=100, max_kw=50)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1000 + 100 + 112))
    assert result.measures["peak_kw"] <= 50


@pytest.mark.parametrize("taper_above", [0.5, 0.8])
def test_the_taper_slows_the_charger_and_not_max_kw(tmp_path, taper_above):
    """A quarter of 60 kW is still above 8, and 90 kWh take 11.25 of the night's 12 hours."""
    given = {"max_kw": 8, "taper_above": taper_above, "taper_share": 0.25}
    result = plan(tmp_path, LINE, shuttle("b", 360, 2, 40, 350), **given)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1000 + 100 + 10 + 90))


def test_blocks_that_fit_are_split_if_the_night_is_too_short_for_them_all(tmp_path):
    """Each needs 80 kWh. A night of 12 hours gives 120, so some bus must charge by day."""
    trips = shuttle("a", 360, 4, 20, 170, ends="AA") + shuttle("b", 360, 4, 20, 170, ends="AA")
    given = {"depot": AT_A, "max_kw": 10, "step_minutes": 60, "solver": QUICK}
    result = plan(tmp_path, LINE, trips, terminal_kw=0, **given)
    assert result.measures["buses"] <= 3  # two do, if they come home between their trips
    assert "Fits on depot charging; this plan splits it" in verdicts(result).values()
    result = plan(tmp_path, LINE, trips, **given | {"solver": {"gap": 0.1}})
    assert result.measures["buses"] == 2
    said = "Needs terminal A Street in this plan, though it fits one battery"
    assert said in verdicts(result).values()


def test_verdicts_count_the_night_and_a_return_to_the_depot(tmp_path):
    """At 15 kW, a night of four hours gives 60 kWh. "owl" and "coach" each need 90."""
    pause = shuttle("pause", 360, 2) + shuttle("pause", 900, 2)
    said = {"pause": "Needs a return to the depot"}
    assert verdicts(plan(tmp_path, LINE, pause, terminal_kw=0)) == said
    trips = pause + shuttle("owl", 200, 2, 40, 590) + shuttle("coach", 200, 1, 50, 1200)
    trips += shuttle("short", 360, 1, 1, ends="AA")
    result = plan(tmp_path, LINE, trips, depot_kw=15, electrify=1, diesel_price_per_km=0)
    assert verdicts(result) == said | {
        "owl": "Needs terminal B Street",
        "coach": "Needs more power at the depot",
        "short": "Fits on depot charging",
    }


@pytest.mark.parametrize(
    ("chargers", "alone", "words"),
    [
        (0, 100, "It is depot charging alone: no cheaper plan with chargers at terminals"),
        (1, nan, "No plan was found with depot charging alone. The plan saves 20.0% against a"),
        (1, 100.01, "It costs as much as depot charging alone. The plan saves 20.0% against a"),
        (
            1,
            102.25,
            "No saving is proven against depot charging alone, since that plan's gap is 9.9%",
        ),
        (1, 112.5, "The plan saves 11.1% against depot charging alone and 20.0% against a"),
    ],
)
def test_the_answer_gives_both_comparisons(chargers, alone, words):
    row = dict.fromkeys(["buses", "trips", "depot_chargers", "terminals_equipped"], 1)
    row |= {"diesel_blocks": 0, "terminal_chargers": chargers, "objective": 100}
    row |= {"depot_alone_cost": alone, "every_terminal_cost": 125}
    row |= {"depot_alone_gap": 0.099, "every_terminal_gap": 0.01}
    assert words in WORDING.answer(pd.Series(row), {})


def test_buses_share_a_depot_charger_unless_told_not_to(tmp_path):
    trips = SHORT + shuttle("twin", 360, 2)
    counts = [
        plan(tmp_path, LINE, trips, buses_per_charger=most).measures["depot_chargers"]
        for most in (None, 1)
    ]
    assert counts == [1, 2]


def test_electrify_takes_the_blocks_that_save_most_and_judges_the_rest(tmp_path):
    tight = shuttle("tight", 360, 6, layover=0)
    trips = (
        LONG + SHORT + tight + shuttle("far", 360, 1, km=120, minutes=90) + shuttle("late", 900, 2)
    )
    result = plan(tmp_path, LINE, trips, electrify=2, diesel_price_per_km=2)
    table = result.tables["blocks"]
    assert set(table["block"][table["electric"]]) == {"short", "late"}
    assert figures(result, "buses", "diesel_blocks", "electric_km") == pytest.approx((1, 3, 120))
    assert verdicts(result) == {
        "long": "Needs terminal B Street",
        "short": "Fits on depot charging",
        "tight": "Needs a second bus",
        "far": "Needs a larger battery",
        "late": "Fits on depot charging",
    }
    with pytest.raises(InputError, match="`electrify` is 6, but the day has 5 blocks"):
        plan(tmp_path, LINE, trips, electrify=6)


@pytest.mark.parametrize(
    ("km", "words"), [(120, "Trip t0 of route 1 needs 120 kWh"), (70, "needs 110 kWh")]
)
def test_a_trip_beyond_the_battery(tmp_path, km, words):
    result = plan(tmp_path, LINE, shuttle("far", 360, 1, km=km, minutes=90), terminal_kw=0)
    assert result.status == "infeasible"
    assert words in result.reason


def test_blocks_are_built_where_there_are_none_or_anew(tmp_path):
    """The second trip leaves B before a bus could reach it by way of the depot."""
    out, back = SHORT
    two = [("x", *out[1:]), ("y", *back[1:])]
    assert plan(tmp_path, LINE, two).measures["buses"] == 2
    for result in (
        plan(tmp_path, LINE, two, reblock=True),
        plan(tmp_path, LINE, [("", *t[1:]) for t in two]),
    ):
        assert (result.status, *figures(result, "buses", "blocks")) == ("optimal", 1, 1)
    assert plan(tmp_path, LINE, two, reblock=True, min_layover_minutes=11).measures["buses"] == 2


def test_a_block_around_the_clock_takes_turns(tmp_path):
    result = plan(tmp_path, LINE, shuttle("owl", 200, 30), site_price=0, terminal_charger_price=1)
    assert result.measures["buses"] == 2


def test_each_block_runs_from_its_nearer_depot(tmp_path):
    depots = pd.DataFrame(
        {"name": ["West", "East"], "lat": 0, "lon": [0, 38 * KM], "max_kw": [None, 20]}
    )
    result = plan(
        tmp_path, LINE, SHORT + shuttle("other", 360, 2, ends="BA"), depot=depots, tariff=BY_NIGHT
    )
    assert result.measures["deadhead_km"] == pytest.approx(16, rel=1e-5)
    peaks = dict(result.tables["chargers"][["place", "kw"]].to_numpy())
    assert peaks == pytest.approx({"West": 35, "East": 20})


def test_deadheads_on_a_network(tmp_path):
    import networkx as nx

    roads = nx.DiGraph(crs="EPSG:4326")
    roads.add_nodes_from(
        (name, {"lon": east * KM, "lat": 0}) for name, east in {"D": 0, **LINE}.items()
    )
    roads.add_weighted_edges_from(
        [("D", "A", 6), ("A", "D", 9), ("A", "B", 30), ("B", "A", 30)], "length"
    )
    settings = buses.Settings(feed=write(tmp_path, files_of(LINE, SHORT)), **PLAIN)
    assert buses.solve(settings, network=from_networkx(roads, unit="km")).measures[
        "deadhead_km"
    ] == pytest.approx(15)


def test_a_plan_comes_even_with_no_time():
    result = buses.solve(buses.Settings(feed={"synthetic": 4}, solver={"max_seconds": 1e-3}))
    assert result.status == "feasible"
    assert (result.tables["duties"]["activity"] == "trip").sum() == result.measures["trips"]


def test_the_worked_example_prints_what_the_page_says(folder, capsys):
    page = ROOT / "docs" / "buses.md"
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out == blocks(page, "text")[0]
