"""Charging records, as operators export them."""

import json

import pandas as pd
import pytest

from chargeplan.charging.records import read_sessions
from chargeplan.charging.settings import DATASETS, RecordSettings
from chargeplan.errors import InputError

HEADER = "arrival,departure,energy_kwh\n"
GOOD = "2024-05-06 08:00,2024-05-06 16:00,12\n"


def read(folder, text, source=None, **settings):
    (folder / "s.csv").write_text(text)
    return read_sessions(RecordSettings(sessions={"path": "s.csv", **(source or {})}, **settings))


def test_unusable_records_are_set_aside_with_their_rows(folder):
    bad = [
        "2024-05-06 09:00,,5",
        "2024-05-06 09:00,2024-05-06 10:00,0",
        "2024-05-06 09:00,2024-05-06 10:00,NA",
        "2024-05-06 09:00,1970-01-01 00:00,5",
        "2024-05-06 09:00,9999-12-31 00:00,5",
        ",2024-05-06 10:00,5",
        "2024-05-06 09:00,########,5",
        "2024-05-06 09:00,2024-05-06 10:00,error",
    ]
    tables = read(folder, HEADER + GOOD + "\n".join(bad), timezone="Europe/Oslo", max_set_aside=0.9)
    assert list(tables["sessions"]["session"]) == [2]
    assert dict(zip(tables["set_aside"]["row"], tables["set_aside"]["reason"])) == {
        3: "no departure",
        4: "no energy",
        5: "no energy",
        6: "a negative stay",
        7: "a stay of more than 31 days",
        8: "no arrival",
        9: "a cell of 'departure' that cannot be read",
        10: "a cell of 'energy_kwh' that cannot be read",
    }


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (GOOD.replace(",12", ",12000"), {}, r"s.csv, column 'energy_kwh'.*`energy_unit: Wh`"),
        (GOOD.replace("2024", "1924"), {}, "year that cannot be right"),
        (
            GOOD + 2 * GOOD.replace("16:", "07:"),
            {},
            r"2 of 3 .* negative stay .*`max_set_aside: 0.67`",
        ),
        ("2024-05-06,2024-05-06,5\n2024-05-07,2024-05-09,5\n", {}, "dates with no time of day"),
        (GOOD.replace(":00,", ":00Z,"), {}, "Set `timezone`"),
        (GOOD, {"period": 2023}, "records run from 2024-05-06"),
        (GOOD, {"site": "North"}, "has no column 'site'"),
        (GOOD.replace(",12", ",0"), {}, "no usable record; most have no energy"),
        ("", {}, "no record with an arrival"),
    ],
)
def test_a_wrong_file_gets_its_cause_named(folder, rows, settings, message):
    with pytest.raises(InputError, match=message):
        read(folder, HEADER + rows, **settings)


def test_another_export_runs_with_a_column_map_and_a_unit(folder):
    text = "Ort;Von;Bis;Menge\nNord;06.05.2024 08:00;06.05.2024 16:00;12000\n"
    text += "Süd;06.05.2024 09:00;06.05.2024 10:00;900\n"
    columns = {"arrival": "Von", "departure": "Bis", "energy_kwh": "Menge", "site": "Ort"}
    mapped = read(folder, text, {"columns": columns, "energy_unit": "Wh"}, site="Nord")
    pd.testing.assert_frame_equal(mapped["sessions"], read(folder, HEADER + GOOD)["sessions"])


def test_a_unit_in_the_header_is_used(folder):
    tables = read(folder, "Start,End,Energy (Wh)\n" + GOOD.replace(",12", ",12000"))
    assert list(tables["sessions"]["energy_kwh"]) == [12]


def test_a_stay_over_a_clock_change_has_its_true_length(folder):
    row = "2024-03-30 22:00,2024-03-31 08:00,20\n"
    session = read(folder, HEADER + row, timezone="Europe/Oslo")["sessions"].iloc[0]
    assert (session["stay_hours"], session["departure"].hour) == (9, 8)


def test_acn_json_is_read_in_the_zone_that_it_names(folder):
    record = {
        "connectionTime": "Mon, 06 May 2024 15:00:00 GMT",
        "disconnectTime": "Mon, 06 May 2024 23:00:00 GMT",
        "doneChargingTime": "Mon, 06 May 2024 17:30:00 GMT",
        "kWhDelivered": 12,
        "timezone": "America/Los_Angeles",
    }
    session = read(folder, json.dumps({"_meta": {}, "_items": [record]}))["sessions"].iloc[0]
    assert (session["arrival"].hour, session["charge_hours"]) == (8, 2.5)


@pytest.mark.parametrize(
    ("name", "row", "arrival", "kept", "aside"),
    [
        ("acn_json", 1, "2021-05-01 13:42:47", 2114, 0),  # 20:42 GMT in a Californian summer
        ("boulder", 2, "2018-01-12 08:54", 21974, 2107),  # 15:54 UTC in a Colorado winter
        ("norway", 2, "2018-12-21 10:20", 6827, 51),
    ],
)
def test_public_exports_run_as_they_are(mirror, name, row, arrival, kept, aside):
    tables = read_sessions(RecordSettings(sessions=mirror / DATASETS[name]))
    assert tables["sessions"].set_index("session")["arrival"][row] == pd.Timestamp(arrival)
    assert (len(tables["sessions"]), len(tables["set_aside"])) == (kept, aside)


def test_the_jpl_year(mirror):
    tables = read_sessions(RecordSettings(sessions={"dataset": "jpl"}, period=2019))
    assert len(tables["sessions"]) == 17130
    assert tables["sessions"]["arrival"].dt.hour.median() == 7
