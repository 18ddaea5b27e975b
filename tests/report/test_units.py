"""Currencies, miles and the workbook."""

import openpyxl
import pandas as pd
import pytest

import chargeplan
from chargeplan.core.marks import KM, distance
from chargeplan.core.quantity import Quantity
from chargeplan.report.labels import money
from chargeplan.report.units import Units


@pytest.mark.parametrize(
    ("currency", "text"),
    [
        (None, "1,200 and -2.50"),
        ("EUR", "€1,200 and -€2.50"),
        ("CHF", "CHF\xa01,200 and -CHF\xa02.50"),
        ("\\1", "\\11,200 and -\\12.50"),
    ],
)
def test_money(currency, text):
    assert Units(currency).text(f"{money(1200)} and {money(-2.5)}") == text


def test_miles():
    miles = Units(distance="mi")
    said = f"{distance(80.5)} of {distance(1609)}, past Exit 80 km, on most of the {KM}"
    assert miles.text(said) == "50 miles of 1,000 miles, past Exit 80 km, on most of the miles"
    assert Units().text(said) == "80.5 km of 1,609 km, past Exit 80 km, on most of the km"
    shown = {
        unit: (miles.heading(Quantity("It", unit)), miles.value(Quantity("It", unit), 16.09344))
        for unit in ("km", "km/h", "kWh/km", "kW")
    }
    assert shown == {
        "km": ("It (miles)", "10"),
        "km/h": ("It (mph)", "10"),
        "kWh/km": ("It (kWh a mile)", "25.9"),
        "kW": ("It (kW)", "16.09"),
    }
    assert [miles.name(name) for name in ("16 km from A", "Motel 16 km")] == [
        "9.9 miles from A",
        "Motel 16 km",
    ]


@pytest.fixture
def plan():
    names = ["A", '=HYPERLINK("x")', "007", "@home\x07", "E"]
    roads = {
        "edges": pd.DataFrame({"from": names[:-1], "to": names[1:], "length": 80.4672}),
        "nodes": pd.DataFrame(
            {"node": names, "name": names, "lat": 0, "lon": [0, 0.7, 1.4, 2.1, 2.8], "cost": 12_500}
        ),
    }
    run = {"study": "spacing", "network": "roads", "max_km": 100}
    shown = {"currency": "GBP", "distance_unit": "mi", "base_map": False}
    return chargeplan.run({"networks": {"roads": roads}, "runs": {"a": run}, **shown})["a"]


def test_the_workbook_keeps_text_as_text(plan, tmp_path):
    plan.save(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames[:3] == ["Answers", "Sites", "summary"]
    assert "of the 200 miles" in book["Answers"]["B2"].value
    assert "for £37,500" in book["Answers"]["B2"].value
    heading, *rows = book["Sites"].values
    assert heading == ("Scenario", "Name", "Work", "Latitude", "Longitude", "Cost (GBP)")
    assert rows[:2] == [
        ("base", '=HYPERLINK("x")', "New", 0, 0.7, 12_500),
        ("base", "007", "New", 0, 1.4, 12_500),
    ]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_a_figure_in_miles(plan):
    (axes,) = plan.plot("longest_gaps").axes
    ticks = {label.get_text(): at for label, at in zip(axes.get_xticklabels(), axes.get_xticks())}
    assert (axes.get_xlabel(), ticks["200"]) == (
        "Length (miles)",
        pytest.approx(axes.patches[0].get_width()),
    )


def test_a_name_that_speaks_of_km_is_not_converted():
    names = ["Exit 80 km services", "10 km N of Perth", "St. John (km)"]
    roads = {"edges": pd.DataFrame({"from": names[:-1], "to": names[1:], "length": 80})}
    run = {"study": "spacing", "network": "roads", "max_km": 50}
    config = {"networks": {"roads": roads}, "runs": {"a": run}, "distance_unit": "mi"}
    said = str(chargeplan.run(config)["a"])
    assert all(name in said for name in names)
    assert "(49.7 miles)" in said
