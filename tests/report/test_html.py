from types import SimpleNamespace

import pandas as pd
import pytest
import xlsxwriter

import chargeplan
from chargeplan.core.marks import money
from chargeplan.core.quantity import Quantity
from chargeplan.report import workbook
from chargeplan.report.reader import for_the_reader, prose
from chargeplan.report.story import stories
from chargeplan.report.tables import tally
from chargeplan.report.units import Units, in_round_sums
from chargeplan.report.wording import certainty, shade
from chargeplan.studies import find


@pytest.mark.parametrize(
    ("scenarios", "words"),
    [
        ([("optimal", 0), ("optimal", 9e-5)], "2 proven best"),
        ([("optimal", 0), ("optimal", 0.0091)], "1 proven best, 1 within 0.91% of the best"),
        ([("optimal", 0.0447), ("feasible", 0.0444)], "2 within 4.47% of the best"),
        ([("feasible", 0), ("feasible", None)], "1 within 0.01% of the best, 1 with no bound"),
        ([("unknown", None), ("infeasible", None)], "1 no plan found, 1 proven impossible"),
    ],
)
def test_the_overview_claims_no_more_than_is_proven(scenarios, words):
    assert tally(pd.DataFrame(scenarios, columns=["status", "gap"])) == words


def test_words_and_colour_follow_the_gap_and_not_the_one_asked_for():
    asked, missed = (
        pd.Series({"status": status, "bound": 1.0, "gap": 0.0447})
        for status in ("optimal", "feasible")
    )
    assert certainty(asked) == certainty(missed)
    assert "no plan can beat it by more than 4.47%" in certainty(asked)
    assert [shade(pd.Series({"gap": gap})) for gap in (0, 0.0447, 0.2)] == [
        "sure",
        "fair",
        "unsure",
    ]


def test_a_headline_rounds_its_sums_to_three_figures():
    said = (
        f"For {money(14_494_083)}, {money(484_305)} a year or {money(1435)}. Then {money(999_600)}."
    )
    assert Units("USD").text(in_round_sums(said)).replace("\xa0", " ") == (
        "For $14.5 million, $484,000 a year or $1,435. Then $1 million."
    )


@pytest.mark.parametrize(
    ("said", "kept"),
    [
        (
            "Too few: `stations` is 3. Raise it, or use `model: max_cover`.",
            "Too few: “stations” is 3.",
        ),
        ("Order 2 MW. Add a battery.", "Order 2 MW. Add a battery."),
        ("A row of /a/b/roads.csv was lost. Raise `snap_km`.", "A row of roads.csv was lost."),
        ("Two lie beyond `snap_km`. `plan: x` would do.", "Two lie beyond “farthest from a link”."),
        ("No `detour` limit is set.", "No “detour limit” is set."),
        ("Winter is long (`winter_months`).", "Winter is long."),
        ("A bus runs low. A larger `margin` lowers that.", "A bus runs low."),
        ("Some go unserved. To serve more, raise `unmet_price`.", "Some go unserved."),
        ("It has no margin: set `reserve` and `delay_minutes`.", "It has no margin."),
        ("The cost is a van's, so give your own `diesel_cost_per_km`.", "The cost is a van's."),
        ("It misses Val d`Or l`Est.", "It misses Val d`Or l`Est."),
    ],
)
def test_advice_on_the_config_is_kept_from_the_reader(said, kept):
    run = SimpleNamespace(glossary=find("corridor").glossary, files=["/a/b/roads.csv"])
    text, advice = for_the_reader(run, said)
    assert text == kept and said.endswith(" ".join(advice)) and bool(advice) == (said != kept)
    assert "<code>" not in prose(text)


def _purchase(name, study, year, capital, **builds_on):
    costs = pd.DataFrame({"item": list(capital), "year": year, "capital": list(capital.values())})
    summary = pd.DataFrame({"objective": [1.0]})
    return SimpleNamespace(
        **{"name": name, "study": study, "builds_on": builds_on, "units": Units("USD")},
        **{"summary": summary, "solved": summary, "tables": {"costs": costs}},
    )


def test_a_run_that_only_tries_a_purchase_adds_no_capital():
    plan = _purchase("plan", "buses", 2030, {"vehicle": 100})
    assert stories([plan, _purchase("cold", "buses", 2030, {"vehicle": 100}, design="plan")]) == []


def test_the_total_is_that_of_what_the_headlines_recommend():
    park = _purchase("park", "overstay", None, {"charger": 96})
    power = _purchase("power", "supply", None, {"battery": 80}, load="park")
    park.summary["recommended_capital"], power.summary["recommended_capital"] = 36, 78
    assert stories([park, power])[0]["total"] == "$114"


@pytest.mark.parametrize(("battery", "added", "total"), [(25, "$15", "$152"), (5, "-$5", "$132")])
def test_a_connection_counts_once_and_the_years_stay_as_budgeted(battery, added, total):
    plan = {"charger": 100, "connection": 30, "reinforcement": 7}
    power = _purchase("power", "supply", None, {"connection": 20, "battery": battery}, load="plan")
    (story,) = stories([_purchase("plan", "programme", 2030, plan), power])
    assert story["rows"] == [
        ["plan", "$137", "", "$137"],
        ["power", "", added, added],
        ["All together", "$137", added, total],
    ]
    assert "less the $30 that plan has for connections" in story["remarks"][0]


def test_a_workbook_has_dates_and_one_unit(tmp_path):
    times = pd.to_datetime(["2025-03-03 08:00", None]).tz_localize("Europe/Oslo")
    about = {"start": Quantity("Start", "text"), "yearly_km": Quantity("Driven", "km", "year")}
    table = pd.DataFrame({"start": times, "yearly_km": [160.9344, 0]})
    with xlsxwriter.Workbook(tmp_path / "plan.xlsx") as book:
        workbook._write_sheet(book, "cars", *workbook._in_units(table, about, Units(distance="mi")))
    read = pd.read_excel(tmp_path / "plan.xlsx", engine="calamine")
    assert read.iloc[0].to_dict() == {
        "start": pd.Timestamp("2025-03-03 08:00"),
        "yearly_miles": pytest.approx(100),
    }


def _headline(**settings):
    roads = pd.DataFrame({"from": list("abc"), "to": list("bcd"), "length": 100, "count": 50})
    run = {"study": "corridor", "network": "line", "range": 150} | settings
    return repr(chargeplan.run({"networks": {"line": {"edges": roads}}, "runs": {"a": run}})["a"])


@pytest.mark.slow
def test_the_headline_says_which_trips_the_plan_is_for():
    trips = pd.DataFrame({"origin": list("aaba"), "destination": list("cddb")})
    trips["flow"] = [60, 30, 10, 900]  # the last is short
    assert "The 2 largest flows are 90% of the flow on all long" in _headline(
        demand=trips, top_trips=2
    )
    assert "all long trips" not in _headline(demand=trips, top_trips=3)
    counted = _headline(demand={"counts": "count", "mean_trip_km": 180})
    assert counted.startswith("a: Going by trips that are estimated from traffic counts, build ")
