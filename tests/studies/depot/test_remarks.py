"""What a plan assumes is said, and only where it is assumed."""

import pytest

from tests.studies.depot.fleets import VAN, log, solved, table

pytestmark = pytest.mark.slow
DAY = table(("A", "07:00", "19:00", 60))
TWO_SHIFTS = table(("A", "06:00", "12:00", 20), ("A", "12:20", "20:00", 20))
VANS = DAY.assign(**{"class": "van"})


def test_defaults_are_named_until_they_are_given():
    said = ("250 g a km", "`efficiency` is 1", "December to February", "no margin for `reserve`")
    left_out = solved(DAY, winter_factor=1.2).reason
    given = {"diesel_co2_g_per_km": 900, "efficiency": 0.9, "winter_months": [6, 7, 8]}
    complete = solved(DAY, winter_factor=1.2, reserve=0.1, delay_minutes=5, **given).reason
    assert [words for words in said if words not in left_out or words in complete] == []


@pytest.mark.parametrize(
    ("shifts", "settings", "said"),
    [
        (TWO_SHIFTS, {"delay_minutes": 30}, "`delay_minutes` outlasts 1 stay."),
        (DAY.rename(columns={"km": "kwh"}), {}, "A shift with no km"),
        (log([50, 50, 50]), {}, "repeats with no weekend"),
        (VANS, {"vehicles": [VAN | {"classes": ["vans"]}]}, "No vehicle has the class 'vans'"),
    ],
)
def test_what_is_made_of_the_shifts_is_said(shifts, settings, said):
    assert said in solved(shifts, **settings).reason


def test_a_delay_that_a_stay_can_take_is_not_remarked_on():
    assert "outlasts" not in solved(TWO_SHIFTS, delay_minutes=20).reason


def test_a_day_that_repeats_has_no_date():
    row = solved(DAY.assign(km=120), public_price=0.6).tables["vehicles"].iloc[0]
    assert row["deciding_day"] == "every day"
    assert "It falls short every day, which is more often" in row["verdict"]
