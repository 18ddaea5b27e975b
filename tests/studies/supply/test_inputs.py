"""Loads and solar profiles, as meters, spreadsheets and the two calculators write them."""

import json

import numpy as np
import pandas as pd
import pytest

from chargeplan.errors import InputError
from chargeplan.io.account import Account
from chargeplan.studies.supply import Settings
from tests.studies.supply.cases import HOURS, day
from tests.support import staged

WEEK = pd.date_range("2025-03-17", periods=7 * 96, freq="15min")
KW = (10.5 + WEEK.hour + 30 * (WEEK.day_of_week == 2) + WEEK.minute / 15).to_numpy()
CLEAN = pd.DataFrame({"time": WEEK, "power_kw": KW})
LATER = WEEK + pd.Timedelta(minutes=15)


def year_of(load, **settings):
    year = staged("supply", Settings(load=load, **settings))["year"]
    account = Account({"year": year})
    steps = year["steps"].assign(kw=year["loads"].iloc[:, 0]).set_index("time")
    return steps, " ".join([*account.losses, *account.notices])


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"time": WEEK, "kWh": KW / 4}, {}),
        ({"Timestamp": WEEK, "Consumption (Wh)": KW * 250}, {}),
        ({"Start": WEEK[::-1], "Load (MW)": KW[::-1] / 1000}, {}),
        ({"time": LATER, "power_kw": KW}, {}),
        ({"Date": WEEK.strftime("%m/%d/%Y"), "Time": WEEK.strftime("%I:%M %p"), "kW": KW}, {}),
        (
            {
                "Datum": WEEK.strftime("%d.%m.%Y"),
                "Uhrzeit": WEEK.strftime("%H:%M"),
                "Wert [kWh]": KW / 4,
                "Status": "W",
            },
            {"sep": ";", "decimal": ",", "encoding": "cp1252"},
        ),
    ],
)
def test_a_meters_export(folder, columns, options):
    pd.DataFrame(columns).to_csv("meter.csv", index=False, **options)
    pd.testing.assert_frame_equal(year_of("meter.csv")[0], year_of(CLEAN)[0])


def test_a_week_repeats_on_its_weekdays():
    kw = year_of(CLEAN)[0]["kw"]
    assert len(kw) == 364 * 96
    assert set(kw[kw > 40].index.day_name()) == {"Wednesday"}


@pytest.mark.parametrize(
    "times",
    [
        ["00:00", "08:00", "10:00"],
        [0, 8, 10],
        ["12:00 AM", "8:00 AM", "10:00 AM"],
        [f"2024-02-29 {h}:00" for h in (0, 8, 10)],
    ],
)
def test_a_day_as_its_changes(times):
    steps, _ = year_of(pd.DataFrame({"time": times, "power_kw": [5, 300, 5]}), days_per_week=5)
    assert steps["kw"].sum() == 261 * (600 + 22 * 5)


def test_a_gap_gets_the_nearest_week():
    load = pd.DataFrame({"time": HOURS, "power_kw": HOURS.day_of_week + HOURS.hour})
    steps, said = year_of(
        load[HOURS.month != 6].assign(power_kw=lambda t: t["power_kw"].mask(t.index == 50))
    )
    assert list(steps["kw"]) == list(load["power_kw"])
    assert "lacks 721 hours (8.2%)" in said


def test_a_part_of_a_year_is_repeated_and_pointed_out():
    steps, said = year_of(pd.DataFrame({"time": HOURS[: 24 * 45], "power_kw": 7}))
    assert (len(steps), set(steps["kw"])) == (8760, {7})
    assert "covers only 45 days" in said


@pytest.mark.parametrize("with_offsets", [False, True])
def test_clock_changes(folder, with_offsets):
    times = pd.date_range("2025-01-01", periods=8760, freq="h", tz="Europe/Berlin")
    written = times if with_offsets else times.tz_localize(None)
    pd.DataFrame({"time": written, "power_kw": times.hour}).to_csv("meter.csv", index=False)
    steps, _ = year_of("meter.csv", timezone="Europe/Berlin" if with_offsets else None)
    assert list(steps["kw"]) == list(HOURS.hour)


@pytest.mark.parametrize(
    ("load", "message"),
    [
        (pd.concat([CLEAN, CLEAN.assign(power_kw=1)]), "has two values"),
        (CLEAN.assign(power_kw=-KW), "below 0"),
        (CLEAN.rename(columns={"power_kw": "meter"}), "no column `power_kw` or `energy_kwh`"),
        (CLEAN.assign(power_kw=0), "draws no power"),
    ],
)
def test_a_faulty_load_is_refused(load, message):
    with pytest.raises(InputError, match=message):
        year_of(load)


def sun_of(profile, **settings):
    sun = year_of(day((0, 1)), solar={"profile": profile, "cost_per_kw": 700}, **settings)[0]["sun"]
    return [(sun[f"2025-{month}-15"].idxmax().hour, sun.max()) for month in ("01", "07")]


def test_pvgis_as_it_is(folder):
    hours = pd.date_range("2019-01-01 00:10", "2020-12-31 23:10", freq="h")
    rows = pd.DataFrame(
        {
            "time": hours.strftime("%Y%m%d:%H%M"),
            "P": 4000.0 * (hours.hour == 11),
            "G(i)": 1,
            "H_sun": 2,
        }
    )
    above = "Latitude (decimal degrees):\t50.000\nLongitude (decimal degrees):\t14.000\n\n"
    above += "Nominal power of the PV system (c-Si) (kWp):\t5.0\nSystem losses (%):\t14.0\n"
    below = "\nP: PV system power (W)\n\nPVGIS (c) European Union"
    (folder / "sun.csv").write_text(above + rows.to_csv(index=False) + below)
    inputs = {"location": {"longitude": 14}, "pv_module": {"peak_power": 5}}
    (folder / "sun.json").write_text(
        json.dumps({"inputs": inputs, "outputs": {"hourly": rows.to_dict("records")}})
    )
    for file in ("sun.csv", "sun.json"):
        assert sun_of(file, timezone="Europe/Prague") == [(12, 0.8), (13, 0.8)]
        assert sun_of(file) == [(12, 0.8), (12, 0.8)]


@pytest.mark.parametrize("separator", [",", ";"])
def test_pvwatts_as_it_is(folder, separator):
    above = [
        ["PVWatts: Hourly PV Performance Data"],
        ["DC System Size (kW):", 4],
        ["DC to AC Size Ratio:", 1.2],
        [],
    ]
    header = ["Month", "Day", "Hour", "DC Array Output (W)", "AC System Output (W)"]
    rows = np.c_[
        HOURS.month, HOURS.day, HOURS.hour, 0 * HOURS.hour, 3000 * (HOURS.hour == 12)
    ].tolist()
    lines = [*above, header, *rows, ["Totals", "", "", 1, 2]]
    (folder / "sun.csv").write_text(
        "\n".join(separator.join(f'"{cell}"' for cell in line) for line in lines)
    )
    assert sun_of("sun.csv", timezone="America/Denver") == [(12, 0.75), (13, 0.75)]


def test_a_profile_in_kw_is_refused():
    with pytest.raises(InputError, match="Divide the output"):
        sun_of(pd.DataFrame({"time": HOURS, "share": 40}))


def test_a_row_of_units_and_a_total_are_set_aside(folder):
    header, *rows = CLEAN.to_csv(index=False).splitlines()
    (folder / "meter.csv").write_text("\n".join([header, ",kW", *rows, "Total,99999"]))
    steps, said = year_of("meter.csv")
    pd.testing.assert_frame_equal(steps, year_of(CLEAN)[0])
    assert "2 of 674 readings" in said


def test_working_days_stay_working_days():
    steps, said = year_of(CLEAN[: 5 * 96])
    assert set(steps["kw"][steps["kw"] > 40].index.day_name()) == {"Wednesday"}
    assert "lacks 48 hours" in said


def test_energy_in_uneven_blocks():
    blocks = pd.DataFrame({"time": ["00:00", "18:00", "20:00"], "energy_kwh": [900, 900, 200]})
    assert list(year_of(blocks, load_scale=2)[0]["kw"][:24]) == [100] * 18 + [900] * 2 + [100] * 4


def test_a_spike_and_a_register_are_not_planned_for_in_silence():
    assert "over 5 times any other" in year_of(CLEAN.assign(power_kw=np.r_[99_999, KW[1:]]))[1]
    with pytest.raises(InputError, match="only ever rises"):
        year_of(pd.DataFrame({"time": WEEK, "energy_kwh": KW.cumsum()}))
