"""Each layout of an export gives the records of the plain one."""

import datetime

import pandas as pd
import pytest

from chargeplan.charging.records import read_sessions
from chargeplan.charging.settings import RecordSettings
from chargeplan.errors import InputError
from chargeplan.io.account import Account

START = pd.Series(pd.date_range("2024-03-09 07:15", periods=16, freq="1450min"))
STAY = pd.Series(pd.to_timedelta([255, 1590, 45, 480] * 4, "min"))
END, KWH = START + STAY, pd.Series([8.25, 30.5, 4, 12] * 4)
PLAIN = pd.DataFrame({"arrival": START, "departure": END, "energy_kwh": KWH})
ZONE = "America/Chicago"  # whose clocks change on 10 March


def read(frame=None, name="s.csv", source=None, **settings):
    if frame is not None:
        frame = pd.DataFrame(frame)
        (frame.to_excel if name.endswith("xlsx") else frame.to_csv)(name, index=False)
    return read_sessions(RecordSettings(sessions={"path": name, **(source or {})}, **settings))


def assert_plain(tables, **settings):
    plain = read(PLAIN, "plain.csv", **settings)
    for name in ("sessions", "calendar"):
        ours, theirs = (t[name].drop(columns="session", errors="ignore") for t in (tables, plain))
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False)


def told(tables):
    account = Account({"records": tables})
    return " ".join([*account.losses, *account.notices])


def in_utc(times):
    return times.dt.tz_localize(ZONE).dt.tz_convert("UTC").dt.tz_localize(None)


PAIRS = {"columns": {"arrival": ["In", "At"], "departure": ["Out", "Till"]}}
METERS = {"columns": {"meter_start": "From", "meter_end": "To"}, "energy_unit": "Wh"}
TIMES = {"arrival": START, "departure": END}
LAYOUTS = {
    "pairs": (
        {
            "In": START.dt.date,
            "At": START.dt.time,
            "Out": END.dt.date,
            "Till": END.dt.time,
            "kWh": KWH,
        },
        PAIRS,
    ),
    "pairs that are not mapped": (
        {
            "Start date": START.dt.strftime("%d/%m/%Y"),
            "Start time": START.dt.strftime("%H:%M"),
            "End date": END.dt.strftime("%d/%m/%Y"),
            "End time": END.dt.strftime("%I:%M %p"),
            "kWh": KWH,
        },
        {},
    ),
    "hours": ({"arrival": START, "duration_hours": STAY / pd.Timedelta("1h"), "kWh": KWH}, {}),
    "minutes": (
        {"arrival": START, "Parked (min)": STAY / pd.Timedelta("1min"), "kWh": KWH},
        {"columns": {"duration_hours": "Parked (min)"}},
    ),
    "spans": (
        {
            "arrival": START,
            "duration_hours": ["4:15:00", "26:30:00", "0:45", "08:00:00"] * 4,
            "kWh": KWH,
        },
        {},
    ),
    "meters": (TIMES | {"From": [900_000] * 16, "To": 900_000 + 1000 * KWH}, METERS),
    "meters with a unit": (TIMES | {"MeterStartWh": [5] * 16, "MeterStopWh": 5 + 1000 * KWH}, {}),
    "megawatt hours": (TIMES | {"energy (mwh)": KWH / 1000}, {}),
}


@pytest.mark.parametrize("name", ["s.csv", "s.xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout(folder, layout, name):
    frame, source = LAYOUTS[layout]
    assert_plain(read(frame, name, source))


def test_minutes_are_not_taken_for_hours(folder):
    frame = {"arrival": START, "Parked": STAY / pd.Timedelta("1min"), "kWh": KWH}
    source = {"columns": {"duration_hours": "Parked"}}
    with pytest.raises(InputError, match="`duration_unit: minutes`"):
        read(frame, source=source)
    assert_plain(read(frame, source=source | {"duration_unit": "minutes"}))


def test_wrong_readings_are_set_aside(folder):
    frame = pd.DataFrame(TIMES | {"From": 900_000.0, "To": 900_000 + 1000 * KWH})
    frame.loc[3, "To"], frame.loc[5, "From"] = 12, None
    aside = read(frame, source=METERS)["set_aside"]
    assert dict(zip(aside["row"], aside["reason"])) == {
        5: "a meter that runs backward",
        7: "no meter reading",
    }


@pytest.mark.parametrize("label", ["Start (UTC)", "start_utc", "StartGMT", "Start [U.T.C.]"])
def test_a_header_that_says_utc_is_believed(folder, label):
    frame = {label: in_utc(START), "End UTC": in_utc(END), "kWh": KWH}
    tables = read(frame, source={"columns": {"arrival": 1}}, timezone=ZONE)
    assert_plain(tables, timezone=ZONE)


def test_each_end_of_each_row_has_its_own_zone(folder):
    frame = {"kWh": KWH}
    for end, times, utc in (
        ("Start", START, START.index % 3 == 0),
        ("End", END, END.index % 2 == 0),
    ):
        frame[f"{end} Date"] = times.mask(utc, in_utc(times))
        frame[f"{end} Time Zone"] = times.dt.tz_localize(ZONE).dt.strftime("%Z").mask(utc, "UTC")
    assert_plain(read(frame), timezone=ZONE)


def test_years_without_a_century(folder):
    tables = read(PLAIN.astype(str).replace("2024", "0024", regex=True))
    assert_plain(tables)
    assert "0014 are read as 2014" in told(tables)


@pytest.mark.parametrize("name", ["s.csv", "s.xlsx"])
@pytest.mark.parametrize("written", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_days_and_months_that_a_spreadsheet_swapped(folder, name, written):
    def spoilt(time):
        return (
            time.replace(month=time.day, day=time.month)
            if time.day <= 12
            else time.strftime(written)
        )

    tables = read({"arrival": START.map(spoilt), "departure": END.map(spoilt), "kWh": KWH}, name)
    assert_plain(tables)
    assert "swapped back" in told(tables)


def test_two_spellings_that_meet_on_the_thirteenth_are_left_alone(folder):
    def spelled(time):
        return time.strftime("%Y-%m-%d %H:%M" if time.day <= 12 else "%d/%m/%Y %H:%M")

    assert_plain(read({"arrival": START.map(spelled), "departure": END.map(spelled), "kWh": KWH}))


def test_files_that_overlap_count_each_record_once(folder):
    numbered = PLAIN.assign(**{"Transaction No": range(16)})
    numbered[:10].to_csv("a.csv", index=False)
    numbered[6:].iloc[:, ::-1].to_csv("b.csv", index=False)
    tables = read_sessions(RecordSettings(sessions={"path": ["a.csv", "b.csv"]}))
    assert_plain(tables)
    measures, aside = Account({"records": tables}).measures, tables["set_aside"]
    assert (measures["rows_read"], measures["rows_used"]) == (20, 16)
    assert (set(aside["source"]), list(aside["row"])) == ({"b.csv"}, [2, 3, 4, 5])


@pytest.mark.parametrize("more", [{}, {"Station ID": range(16)}, {"Lot no": 7}])
def test_equal_rows_with_no_id_are_different_cars(folder, more):
    frame = PLAIN.assign(**more)
    tables = read(pd.concat([frame, frame[:3]]))
    assert len(tables["sessions"]) == 19
    assert "count as different cars (3)" in told(tables)


def test_a_stray_year_is_one_row_set_aside(folder):
    stray = PLAIN[:1].assign(
        arrival=pd.Timestamp("2042-03-09"), departure=pd.Timestamp("2042-03-10")
    )
    tables = read(pd.concat([PLAIN, stray]))
    assert_plain(tables)
    assert "1 of 17 records" in told(tables)


def test_empty_months_are_left_out_and_told(folder):
    later = PLAIN.assign(
        arrival=START + pd.Timedelta(days=140), departure=END + pd.Timedelta(days=140)
    )
    tables = read(pd.concat([PLAIN, later]))
    assert tables["calendar"]["counted"].sum() == 32
    assert "no record from 2024-03-25 to 2024-07-26" in told(tables)
    assert read(keep_empty_months=True)["calendar"]["counted"].sum() == 156


def test_rows_of_other_days_are_left_out_and_not_lost(folder):
    tables = read(PLAIN, period=[datetime.date(2024, 3, 9), datetime.date(2024, 3, 11)])
    counts = {"rows_read": 16, "rows_used": 3, "rows_left_out": 13, "rows_set_aside": 0}
    assert Account({"records": tables}).measures == counts
    assert not told(tables)
