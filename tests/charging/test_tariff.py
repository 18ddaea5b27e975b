"""Tariffs."""

import json

import pandas as pd
import pytest

from chargeplan import monthly_bill
from chargeplan.charging.audit import Lookup
from chargeplan.charging.settings import SiteSettings
from chargeplan.charging.tariff import Rates
from chargeplan.charging.tariff_files import tariff_tables
from chargeplan.core.settings import validate
from chargeplan.equipment.audit import EveryDay
from chargeplan.equipment.meter import Meter
from chargeplan.errors import InputError
from tests.charging.tariffs import URDB, write_urdb


def prices_at(tariff, *moments, timezone=None, step=1):
    """By the plans' lookup and by the checks', which must agree."""
    tables = tariff_tables(SiteSettings(tariff=tariff).tariff, timezone, step)
    times = pd.DatetimeIndex(moments)
    prices = list(Rates(tables).energy_prices(times))
    assert prices == [Lookup(tables).price(time) for time in times]
    return prices


@pytest.mark.parametrize(
    ("moment", "price", "demand"),
    [
        ("2019-07-01 08:15", 0.14903, 19.99),
        ("2019-07-01 08:30", 0.1771, 19.99),
        ("2019-07-01 12:00", 0.23223, 19.99),
        ("2019-10-31 18:00", 0.1771, 19.99),
        ("2019-07-01 21:30", 0.14903, 19.99),
        ("2019-07-06 13:00", 0.14903, 19.99),
        ("2019-11-01 13:00", 0.1477, 11.66),
        ("2019-04-28 13:00", 0.13064, 11.66),
    ],
)
def test_pge_a10(moment, price, demand):
    times = pd.DatetimeIndex([moment])
    tables = tariff_tables("pge_a10")
    assert prices_at("pge_a10", moment) == [price]
    assert Rates(tables).demand_rates(times)[0] == demand
    assert Lookup(tables).demand_charges([(times[0], 1)], times[0].month) == demand


def test_a_period_may_run_over_midnight():
    periods = [{"days": "weekends", "price": 2}, {"hours": "22-6:30", "price": 1}]
    tariff = SiteSettings(tariff={"seasons": [{"price": 3, "periods": periods}]}).tariff
    times = pd.DatetimeIndex(
        ["2024-05-03 06:15", "2024-05-03 06:30", "2024-05-04 12:00", "2024-05-04 22:00"]
    )
    assert prices_at(tariff, *times) == [1, 3, 2, 1]


@pytest.mark.parametrize(
    ("season", "message"),
    [
        ({"price": 1, "months": [1]}, "month 2 is in 0 seasons"),
        ({"price": 1, "periods": [{"hours": "8 to 9", "price": 1}]}, "such as 08:30-12:00"),
    ],
)
def test_a_faulty_tariff_is_refused(season, message):
    with pytest.raises(InputError, match=message):
        validate(SiteSettings, {"tariff": {"seasons": [season]}})


def market(folder, text):
    (folder / "p.csv").write_text(text)
    return {"prices": "p.csv"}


def test_prices_in_any_order_with_offsets_and_below_zero(folder):
    rows = "2024-06-01T01:00Z;-50,5\n2024-06-01T02:00+02:00;120\n2024-06-01T02:00Z;80\n"
    tariff = market(folder, "Time;Price (EUR/MWh)\n" + rows)
    moments = "2024-06-01 02:45", "2024-06-01 03:00", "2024-06-01 04:59", "2024-06-03 03:10"
    prices = prices_at(tariff, *moments, timezone="Europe/Berlin")
    assert prices == pytest.approx([0.12, -0.0505, 0.08, -0.0505])


@pytest.mark.parametrize("cell", ["(0.05)", "0.05-", "−0.05", "-０．０５"])
def test_a_negative_price_as_it_may_be_written(folder, cell):
    text = f"time,price\n2024-06-01 08:00,0.2\n2024-06-01 09:00,{cell}\n"
    assert prices_at(market(folder, text), "2024-06-01 09:00") == [-0.05]


def test_a_step_pays_the_mean_of_finer_prices(folder):
    rows = "".join(f"2024-06-01 08:{15 * k:02},{k}\n" for k in range(4))
    assert prices_at(market(folder, "time,price\n" + rows), "2024-06-01 08:00", step=60) == [1.5]


def test_only_the_hour_that_autumn_repeats_may_have_two_prices(folder):
    rows = "time,price\n2024-10-27 01:00,1\n2024-10-27 02:00,2\n2024-10-27 02:00,4\n"
    assert prices_at(market(folder, rows), "2024-10-27 02:30") == [3]
    with pytest.raises(InputError, match=r"row 4.*has two prices"):
        prices_at(market(folder, rows.replace("-27", "-28")), "2024-10-28")


JUNE = pd.Series(10.0, pd.date_range("2025-06-01", periods=30 * 96, freq="15min"))  # 21 weekdays
SPIKED = JUNE.mask(JUNE.index == "2025-06-02 03:00", 50).mask(JUNE.index == "2025-06-03 13:00", 30)


def test_a_load_needs_its_prices(folder):
    with pytest.raises(InputError, match="no price for 2025-06-02 00:00"):
        monthly_bill(JUNE, market(folder, "time,price\n2025-06-01,0.3\n"))


def test_a_bill_by_hand(folder):
    (row,) = monthly_bill(SPIKED, write_urdb()).to_dict("records")
    afternoons = 21 * 6 * 10 + 5
    energy = 0.3 * afternoons + 0.1 * (7215 - afternoons)
    costs = [energy, 5 * 50 + 20 * 30, 60, energy + 910]
    assert list(row.values())[1:] == pytest.approx([30, 7215, 50, *costs])


@pytest.mark.parametrize(
    ("unit", "limit", "kwh"), [("kWh", 1000, 1000), ("kWh daily", 50, 1500), ("kWh/kW", 200, 2000)]
)
def test_tiers_count_the_months_energy(folder, unit, limit, kwh):
    tiers = [{"rate": 0.2, "max": limit, "unit": unit}, {"rate": 0.1, "unit": unit}]
    steps = [[{"rate": 5, "max": 4}, {"rate": 1}]]
    row = monthly_bill(JUNE, write_urdb(energyratestructure=[tiers] * 2, flatdemandstructure=steps))
    assert row["energy_cost"][0] == pytest.approx(720 + 0.1 * kwh)
    assert row["demand_cost"][0] == 5 * 4 + 6 + 200


def test_a_minimum_charge_and_what_is_not_modelled(folder, caplog):
    tariff = write_urdb(mincharge=9000, lookbackpercent=0.8, demandrateunit="kVA")
    assert monthly_bill(JUNE, tariff)["total"][0] == pytest.approx(9000)
    assert "ratchet" in caplog.text
    assert "demand in kVA" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"items": [URDB, URDB]}, "holds 2 tariffs"),
        ({"items": []}, "holds no tariff"),
        (
            URDB | {"energyweekdayschedule": [[2] * 24] * 12},
            "`energyratestructure` and its schedule",
        ),
        (
            URDB | {"demandweekendschedule": [[0] * 23] * 12},
            "`demandratestructure` and its schedule",
        ),
        (URDB | {"fixedchargefirstmeter": "much"}, "no number"),
    ],
)
def test_a_faulty_urdb_file_is_refused(folder, content, message):
    (folder / "rate.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        monthly_bill(JUNE, {"urdb": "rate.json"})


def test_an_hourly_load_is_billed_by_the_half_hours_of_the_tariff():
    load = pd.Series([1.0, 0], pd.date_range("2019-07-01 08:00", periods=2, freq="h"))
    assert monthly_bill(load)["energy_cost"][0] == pytest.approx((0.14903 + 0.1771) / 2)


def test_a_load_with_holes_is_refused():
    with pytest.raises(InputError, match="equal steps"):
        monthly_bill(JUNE.drop(JUNE.index[5:7]))


STEADY = pd.Series(100.0, pd.date_range("2025-06-01", periods=720, freq="h"))
ENERGY_ALONE = {"flatdemandstructure": [], "demandratestructure": [], "fixedchargefirstmeter": 0}
ALL_DAY = {"energyweekdayschedule": [[0] * 24] * 12}


def june_bill(tariff):
    """By the bill and by the checks' copy, which must agree."""
    total = monthly_bill(STEADY, tariff)["total"][0]
    lookup = Lookup(tariff_tables(SiteSettings(tariff=tariff).tariff))
    assert sum(lookup.month_bill(STEADY.to_dict(), 60, 30)) == pytest.approx(total)
    return total


@pytest.mark.parametrize(
    ("unit", "june", "yearly"),
    [
        ("flatdemandunit", 100 * (5 * 30 + 20), 5 * 365 + 20 * 12),
        ("demandrateunit", 100 * (5 + 20 * 30), 5 * 12 + 20 * 365),
    ],
)
def test_a_daily_demand_charge(folder, unit, june, yearly):
    free = {"energyratestructure": [[{"rate": 0}]] * 2, "fixedchargefirstmeter": 0}
    tariff = write_urdb(**free, **{unit: "kW daily"})
    tables = tariff_tables(SiteSettings(tariff=tariff).tariff)
    assert june_bill(tariff) == pytest.approx(june)
    assert Meter.of(tables, 60).kw_cost.sum() == pytest.approx(yearly)
    assert EveryDay(tables, 60).demand_cost(dict.fromkeys(range(0, 1440, 60), 1)) == pytest.approx(
        yearly
    )


@pytest.mark.parametrize(
    ("tiers", "first", "june"),
    [
        (
            [
                {"max": 100, "unit": "kWh/kW"},
                {"max": 4000, "unit": "kWh", "rate": 0.2},
                {"unit": "kWh", "rate": 0.1},
                {"max": 300, "unit": "kWh/kW", "rate": 0.05},
                {"unit": "kWh/kW", "rate": 0.01},
            ],
            0.2,
            4000 * 0.2 + 6000 * 0.1 + 20_000 * 0.05 + 42_000 * 0.01,
        ),
        (
            [{"max": 100, "unit": "kWh/kW", "rate": 0.2}, {"unit": "kWh", "rate": 0.1}],
            0.2,
            10_000 * 0.2 + 62_000 * 0.1,
        ),
    ],
)
def test_tiers_within_a_block(folder, tiers, first, june):
    tariff = write_urdb(energyratestructure=[tiers], **ENERGY_ALONE, **ALL_DAY)
    assert prices_at(tariff, "2025-06-02 12:00") == [first]
    assert june_bill(tariff) == pytest.approx(june)


def test_a_record_of_the_whole_database(folder):
    record = {"fixedChargeFirstMeter": 2, "fixedChargeUnits": "$/day", "flatDemandMonths": [0] * 12}
    for name in ("energyRate", "demandRate", "flatDemand"):
        periods = URDB[f"{name.lower()}structure"]
        record[f"{name}Strux"] = [{f"{name}Tiers": tiers} for tiers in periods]
    for name in ("energyWeekday", "energyWeekend", "demandWeekday", "demandWeekend"):
        record[f"{name}Sched"] = URDB[f"{name.lower()}schedule"]
    (folder / "bulk.json").write_text(json.dumps(record))
    assert june_bill("bulk.json") == pytest.approx(june_bill(write_urdb()))


@pytest.mark.parametrize("header", ["Price (cents)", "Price (¢)", "price (c€/kWh)", "price_ct_kwh"])
def test_prices_in_cents_by_a_bare_path(folder, header):
    rows = f"time,{header}\n2025-05-14 00:00,12\n2025-05-14 01:00,12\n"
    (folder / "spot.csv").write_text(rows, encoding="utf-8")
    assert prices_at("spot.csv", "2025-05-14 00:30") == [pytest.approx(0.12)]
