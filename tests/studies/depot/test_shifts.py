"""The table of shifts, as people save it and as telematics export it."""

import datetime
from types import SimpleNamespace

import pandas as pd
import pytest

from chargeplan.cli import main
from chargeplan.core.errors import InputError
from chargeplan.core.notes import collecting
from chargeplan.studies.depot import Settings
from chargeplan.studies.depot.inputs.fleet import read_shifts

HEADER = "vehicle,departure,return,km\n"
TRIPS = """Device,Start Date,Start Time,End Time,Distance (mi),End Location,End Lat,End Lon
A,03/13/2025,7:00 AM,8:00 AM,10,Shop,50.1,8.1
A,03/13/2025,8:30 AM,5:00 PM,15,Main yard,50.0,8.0
A,03/14/2025,7:00 AM,9:00 AM,20,Mill,50.2,8.0
A,03/14/2025,10:00 PM,1:00 AM,30,MAIN YARD,50.0005,8.0
"""


def read(path, **more):
    return read_shifts(SimpleNamespace(**dict(Settings(shifts=str(path), **more))), None)


def written(folder, text):
    (folder / "shifts.csv").write_text(text)
    return folder / "shifts.csv"


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "A,06:30,18:00,80.5\nB,22:00,05:15,60",
        HEADER + "A,6:30 AM,6:00 PM,80.5\nB,10 pm,5:15:00 am,60",
        HEADER + "A,0630,1800,80.5\nB,2200,515,60",
        HEADER + "A,6.3,18,80.5\nB,22,5.15,60",
        HEADER + "A,6.5,18,80.5\nB,22,5.25,60",
        HEADER + "A,0.270833333,0.75,80.5\nB,0.916666667,0.21875,60",
        HEADER + "A,06:30,18:00,80.5\nB,22:00,05:15,60\nTotal,,,140.5",
        HEADER + "A,6h30,18h00,80.5 km\nB,22:00,29:15,60 km",
        "Tourenplan\n\nFahrzeug;Abfahrt;Rückkehr;Strecke\nA;6.30 Uhr;18.00 Uhr;80,5\nB;22.00;05.15;60",
    ],
)
def test_a_day_as_people_write_it(text, folder):
    shifts = read(written(folder, text))["shifts"][["departure", "return", "km"]]
    assert shifts.to_numpy().tolist() == [[390, 1080, 80.5], [1320, 1755, 60]]


def test_a_workbooks_own_times(folder):
    row = {
        "vehicle": 7,
        "departure": datetime.time(22),
        "return": datetime.time(5, 15),
        "miles": 10,
    }
    pd.DataFrame([row]).to_excel(folder / "shifts.xlsx", index=False)
    assert read(folder / "shifts.xlsx")["shifts"].iloc[0, :4].tolist() == [
        "7",
        1320,
        1755,
        16.09344,
    ]


@pytest.mark.parametrize("depot", [None, "main yard", {"lat": 50, "lon": 8}])
def test_trips_are_joined_until_they_end_at_the_depot(depot, folder):
    shifts = read(written(folder, TRIPS), depot=depot)["shifts"]
    assert shifts[["departure", "return"]].to_numpy().tolist() == [[420, 1020], [1860, 2940]]
    assert shifts["km"].tolist() == pytest.approx([25 * 1.609344, 50 * 1.609344])


def test_a_working_week_gets_its_weekend_and_its_stray_rows_are_accounted_for(folder):
    rows = [f"A,2025-03-0{day} 06:00,2025-03-0{day} 18:00,50" for day in (3, 4, 5, 6, 7, 7)]
    fleet = read(written(folder, HEADER + "\n".join([*rows, "B,2025-03-04 06:00,,20"])))
    assert (len(fleet["calendar"]), len(fleet["shifts"])) == (7, 5)
    assert fleet["set_aside"][["row", "asked"]].to_numpy().tolist() == [[8, False], [7, True]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEADER + "A,06:00,12:00,5\nA,11:00,18:00,5", "row 3.*two shifts at once"),
        (HEADER + "A,06:00,12:00,5\nA,20:00,07:00,5", "row 2.*two shifts at once"),
        (HEADER + "A,06:00,early,5", "row 2.*no time of day"),
        (HEADER + "A,06:00,12:00,", "row 2.*neither km nor kWh"),
        (HEADER + "A,06:00,06:00,5", "at the same time"),
        (HEADER, "no shifts"),
        ("vehicle,day,departure,return,km\nA,Mon,6:00,7:00,5", "dates of any one week"),
        ("vehicle,departure,return\nA,06:00,12:00", "no column `km` or `kwh`"),
        ("vehicle,departure,return,km,depot\nA,6:00,7:00,5,N\nA,8:00,9:00,5,S", "another depot"),
    ],
)
def test_a_wrong_table_gets_one_message(text, said, folder):
    with pytest.raises(InputError, match=said):
        read(written(folder, text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEADER + "A,06:00,12:00,5", "one day that repeats"),
        (TRIPS, "4 trips are joined into 2 shifts"),
    ],
)
def test_inspect_knows_both(text, said, folder, capsys):
    main(["inspect", str(written(folder, text))])
    printed = capsys.readouterr().out
    assert said in printed
    assert "shifts: " in printed


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A,00:00,08:00,0\nA,08:00,18:00,50", "go nowhere"),
        ("A,2025-03-04 08:00,2025-04-04 18:00,50", "last over 7 days"),
    ],
)
def test_a_row_that_may_be_no_shift_gets_a_note(rows, said, folder):
    with collecting() as notes:
        read(written(folder, HEADER + rows))
    assert said in str(notes)
    assert "(1). The first is of" in str(notes)
