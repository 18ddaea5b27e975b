"""The monthly bill of a load, as the utility would write it."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.charging.settings import SiteSettings
from chargeplan.charging.tariff import CHARGES, Rates
from chargeplan.charging.tariff_files import tariff_tables
from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.core.settings import validate

log = logging.getLogger(__name__)

PEAK_MINUTES = 15  # over which a meter averages the power


def monthly_bill(
    load: pd.Series | pd.DataFrame, tariff: Any = "pge_a10", timezone: str | None = None
) -> pd.DataFrame:
    """Bills a load curve month by month, with the tariff's tiers, peaks, ratchets and fixed charges.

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
    rates = Rates(tariff_tables(settings.tariff, zone, ratchets=True))
    if len(rates.tables["ratchets"]):
        log.warning("The tariff's ratchet looks back only to the months that the load has.")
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
    billing = Billing(pd.DatetimeIndex(kw.index), minutes, rates, whole_months)
    rows = pd.DataFrame(billing.months(kw.to_numpy(float)))
    return pd.concat(
        [pd.DataFrame({"month": billing.first_days, "days": billing.days}), rows], axis=1
    )


class Billing:
    """Bills any load over some steps. With `whole_months`, the days that the steps lack of a month
    are taken to be like the rest. If they `repeat`, a ratchet looks back past their start."""

    def __init__(
        self,
        starts: pd.DatetimeIndex,
        minutes: int,
        rates: Rates,
        whole_months: bool,
        repeat: bool = False,
    ) -> None:
        changes = np.r_[
            rates.tables["windows"][["start", "end"]].to_numpy().ravel(),
            rates.tables["prices"]["time"].dt.minute,
        ]
        self._grain = grain = int(np.gcd.reduce([minutes, PEAK_MINUTES, *changes]))
        self._parts, self._terms = minutes // grain, dict(rates.terms)
        offsets = np.tile(np.arange(0, minutes, grain), len(starts)).astype("timedelta64[m]")
        times = starts.repeat(self._parts) + offsets
        self._quarter = pd.factorize(times.floor(f"{PEAK_MINUTES}min"))[0]
        self._month, months = pd.factorize(times.to_period("M"), sort=True)
        self.first_days, self.days = months.start_time, np.bincount(self._month) * grain / 1440
        whole = np.asarray(months.days_in_month)
        self.scale = whole / self.days if whole_months else np.ones(len(months))
        self.billed_days = whole if whole_months else self.days.round().clip(1)
        self._market = rates.energy_prices(times) if rates.by_market else np.zeros(len(times))
        self._runs = {
            charge: _runs(self._month, rates.periods(charge, times) + 1) for charge in CHARGES
        }
        self._in_force = self._gathered(np.maximum, "flat", np.ones(len(times)))
        self.tiers = {
            key: rows[["limit", "unit", "rate", "block", "block_unit"]].to_numpy().tolist()
            for key, rows in rates.tables["tiers"].groupby(["charge", "period"])
        }
        self.ratchets = _looking_back(list(months.month), rates.tables["ratchets"], repeat)

    def months(self, kw: Floats, income: Floats | float = 0.0) -> dict[str, Floats]:
        """The columns of the bill. A whole month's `income` counts towards a minimum charge."""
        metered = kw = kw.repeat(self._parts) if self._parts > 1 else kw
        if self._quarter[-1] < len(kw) - 1:
            metered = (np.bincount(self._quarter, kw) / np.bincount(self._quarter))[self._quarter]
        hours = self._grain / 60 * self.scale
        by_period = self._gathered(np.add, "energy", kw) * hours[:, None]
        peaks = {
            charge: self._gathered(np.maximum, charge, metered) for charge in ("flat", "timed")
        }
        peak = peaks["flat"].max(axis=1)
        billed = np.maximum(peak, (self.ratchets * peak).max(axis=1))
        peaks["flat"] = billed[:, None] * self._in_force
        energy = self._gathered(np.add, "flat", kw * self._market).sum(axis=1) * hours
        demand = np.zeros(len(peak))
        for at, days in enumerate(self.billed_days.tolist()):
            energy[at] += self._energy(by_period[at], peak[at], days)
            for charge, highest in peaks.items():
                for period in np.flatnonzero(highest[at, 1:]).tolist():
                    demand[at] += tiered(
                        highest[at, period + 1], self.tiers[charge, period], {}, days
                    )
        fixed, least = (self.by_the_day(term) for term in ("fixed", "minimum"))
        fixed = np.where(least > 0, np.maximum(fixed, least - energy - demand + income), fixed)
        return {
            "energy_kwh": by_period.sum(axis=1),
            "peak_kw": peak,
            "energy_cost": energy,
            "demand_cost": demand,
            "fixed_cost": fixed,
            "total": energy + demand + fixed - income,
        }

    def by_the_day(self, term: str) -> Floats:
        """Each month's `fixed` or `minimum` charge."""
        return self._terms[f"{term}_monthly"] + self.billed_days * self._terms[f"{term}_daily"]

    def _gathered(self, how: np.ufunc, charge: str, values: Floats) -> Floats:
        """[month, period + 1]"""
        starts, months, periods = self._runs[charge]
        found = np.zeros((len(self.days), periods.max() + 1))
        how.at(found, (months, periods), how.reduceat(values, starts))
        return found

    def _energy(self, by_period: Floats, peak: float, days: float) -> float:
        """The tiers count the whole month's energy, and each period pays for its share of each."""
        kwh, units = (
            by_period.sum(),
            {"kwh daily": days, "kwh/kw": peak, "kwh/kw daily": peak * days},
        )
        return sum(
            by_period[period + 1] / kwh * tiered(kwh, self.tiers["energy", period], units, days)
            for period in np.flatnonzero(by_period[1:]).tolist()
        )


def _runs(month: Ints, period: Ints) -> tuple[Ints, Ints, Ints]:
    """Where each stretch of one month and one period starts, and which they are."""
    starts = np.flatnonzero(np.diff(month, prepend=-1) | np.diff(period, prepend=-1))
    return starts, month[starts], period[starts]


def _looking_back(months: list[int], ratchets: pd.DataFrame, repeat: bool) -> Floats:
    """[month, earlier month]: the share of that one's peak which this one pays for at least."""
    shares = np.zeros((len(months), len(months)))
    known = {(month, earlier): share for month, earlier, share in ratchets.to_numpy().tolist()}
    for at, month in enumerate(months if known else ()):
        for back in range(1, 12):
            earlier = (month - back - 1) % 12 + 1
            found = [
                k for k in range(len(months)) if months[k] == earlier and (repeat or k == at - back)
            ]
            for k in [at - back] if at - back in found else found[:1]:
                shares[at, k] = known.get((month, earlier), 0)
    return shares


def tiered(amount: float, tiers: list[Any], units: dict[str, float], days: float) -> float:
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
