"""The monthly bill of a load, as the utility would write it."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.charging.settings import SiteSettings
from chargeplan.charging.tariff import Rates
from chargeplan.charging.tariff_files import tariff_tables
from chargeplan.core.errors import InputError
from chargeplan.core.settings import validate

PEAK_MINUTES = 15  # over which a meter averages the power


def monthly_bill(
    load: pd.Series | pd.DataFrame, tariff: Any = "pge_a10", timezone: str | None = None
) -> pd.DataFrame:
    """Bills a load curve month by month, with the tariff's tiers, peaks and fixed charges.

    Args:
        load: The mean kW of equal steps, by the time at which each starts. It is a series with
            those times as its index, or a table of `time` and `power_kw`.
        tariff: A tariff in any form that a config takes.
        timezone: The site's, if the load or a table of prices is not in local time.

    Returns:
        A row for each `month`, with the `days` of it that the load covers, `energy_kwh`, `peak_kw`,
        `energy_cost`, `demand_cost`, `fixed_cost` and `total`. The fixed cost includes what a
        minimum charge adds.

    Raises:
        InputError: The tariff cannot be read or lacks a price, or the load is no such curve.

    Example:
        >>> import pandas as pd
        >>> from chargeplan import monthly_bill
        >>> load = pd.Series(10.0, pd.date_range("2025-06-01", periods=720, freq="h"))
        >>> bill = monthly_bill(load, {"seasons": [{"price": 0.25, "demand_charge": 12}]})
        >>> bill[["energy_cost", "demand_cost", "total"]].to_numpy().tolist()
        [[1800.0, 120.0, 1920.0]]
    """
    settings = validate(SiteSettings, {"tariff": tariff, "timezone": timezone})
    kw, minutes = _curve(load, timezone)
    zone = timezone or getattr(getattr(kw.index, "tz", None), "key", None)
    rates = Rates(tariff_tables(settings.tariff, zone))
    kw = kw.tz_localize(None)
    rates.require_prices(pd.DatetimeIndex(kw.index[kw != 0]), "")
    return bill(kw, minutes, rates)


def _curve(load: pd.Series | pd.DataFrame, timezone: str | None) -> tuple[pd.Series, int]:
    if isinstance(load, pd.DataFrame) and {"time", "power_kw"} <= set(load):
        load = load.set_index("time")["power_kw"]
    if not isinstance(load, pd.Series) or not isinstance(load.index, pd.DatetimeIndex):
        raise InputError("`load` needs times: an index of them, or columns `time` and `power_kw`.")
    kw = pd.to_numeric(load, errors="coerce").astype(float).sort_index()
    steps = np.diff(pd.DatetimeIndex(kw.index).as_unit("s").asi8) / 60
    minutes = np.median(steps) if len(steps) else 0
    # Local clocks skip an hour in spring and repeat one in autumn.
    odd = (steps != minutes) & (steps != minutes + 60) & (steps != 0)
    if minutes < 1 or minutes % 1 or odd.any() or (steps != minutes).mean() > 0.05:
        raise InputError(
            "`load` needs equal steps of whole minutes. Resample it, with 0 for no load."
        )
    if not (kw.between(0, np.inf, "left")).all():
        raise InputError("`load` needs a power of 0 or more in every step. Correct it.")
    return kw.tz_convert(timezone) if timezone and load.index.tz else kw, int(minutes)


def bill(kw: pd.Series, minutes: int, rates: Rates, whole_months: bool = False) -> pd.DataFrame:
    """With `whole_months`, the days that the load lacks of a month are taken to be like the rest."""
    changes = np.r_[
        rates.tables["windows"][["start", "end"]].to_numpy().ravel(),
        rates.tables["prices"]["time"].dt.minute,
    ]
    grain = int(np.gcd.reduce([minutes, PEAK_MINUTES, *changes]))
    offsets = np.tile(np.arange(0, minutes, grain), len(kw)).astype("timedelta64[m]")
    times = pd.DatetimeIndex(kw.index).repeat(minutes // grain) + offsets
    steps = pd.DataFrame({"kw": kw.to_numpy().repeat(minutes // grain)})
    steps = steps.assign(
        kwh=steps["kw"] * grain / 60,
        metered=steps["kw"].groupby(times.floor(f"{PEAK_MINUTES}min")).transform("mean"),
        market=rates.energy_prices(times) if rates.by_market else 0.0,
        **{charge: rates.periods(charge, times) for charge in ("energy", "flat", "timed")},
    )
    tiers = {
        key: rows[["limit", "unit", "rate", "block", "block_unit"]].to_numpy().tolist()
        for key, rows in rates.tables["tiers"].groupby(["charge", "period"])
    }
    return pd.DataFrame(
        _month(month, rows, len(rows) * grain / 1440, whole_months, tiers, rates.terms)
        for month, rows in steps.groupby(times.to_period("M"))
    )


def _month(
    month: Any,
    steps: pd.DataFrame,
    days: float,
    whole: bool,
    tiers: dict[Any, Any],
    terms: pd.Series,
) -> dict[str, Any]:
    scale, billed = (
        (month.days_in_month / days, month.days_in_month) if whole else (1, round(days) or 1)
    )
    kwh, peak = scale * steps["kwh"].sum(), steps["metered"].max()
    units = {"kwh": 1, "kwh daily": billed, "kwh/kw": peak, "kwh/kw daily": peak * billed}
    # The tiers count the whole month's energy, and each period pays for its share of each tier.
    shares = steps["kwh"].groupby(steps["energy"]).sum() / (steps["kwh"].sum() or 1)
    energy = scale * (steps["kwh"] @ steps["market"]) + sum(
        share * _tiered(kwh, tiers.get(("energy", period), []), units, billed)
        for period, share in shares.items()
    )
    demand = sum(
        _tiered(highest, tiers.get((charge, period), []), {}, billed)
        for charge in ("flat", "timed")
        for period, highest in steps["metered"].groupby(steps[charge]).max().items()
    )
    fixed, least = (
        terms[f"{t}_monthly"] + billed * terms[f"{t}_daily"] for t in ("fixed", "minimum")
    )
    fixed = max(fixed, least - energy - demand) if least else fixed
    return {
        "month": month.start_time,
        "days": days,
        "energy_kwh": kwh,
        "peak_kw": peak,
        "energy_cost": energy,
        "demand_cost": demand,
        "fixed_cost": fixed,
        "total": energy + demand + fixed,
    }


def _tiered(amount: float, tiers: list[Any], units: dict[str, float], days: int) -> float:
    cost = paid = 0.0
    for limit, unit, rate, block, block_unit in tiers:
        tops = [
            top * units.get(of, 1)
            for top, of in ((limit, unit), (block, block_unit))
            if top < np.inf
        ]
        upto = max(min([amount, *tops]), paid)
        cost, paid = cost + rate * (days if unit == "kw daily" else 1) * (upto - paid), upto
    return cost
