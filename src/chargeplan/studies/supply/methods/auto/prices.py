"""Linear prices of energy for the months' dispatch, where the tariff's own are not linear."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.equipment.bill import tiered
from chargeplan.studies.supply.problem import Site, Supply, cost_of


class Prices(NamedTuple):
    energy: Floats  # [step]
    export: Floats
    rest: Floats  # [month]: what a whole month's energy costs beside them
    is_bound: bool  # whether they never give more than the true bill


def bounding(site: Site, near: Supply | None) -> Prices:
    """The tangent at that supply's energy, lowered until it passes below all tiers."""
    least = _least_kwh(site, cost_of(near))
    return _linear(site, near, least, np.full(len(site.load), site.problem.export_price))


def marginal(site: Site, near: Supply | None) -> Prices:
    """For plans alone. Exports pay at most what imports cost, since one meter cannot do both."""
    prices = _linear(site, near, None, site.load)
    return prices._replace(export=prices.energy.clip(0, site.problem.export_price))


def _linear(site: Site, near: Supply | None, least: Floats | None, export: Floats) -> Prices:
    p, billing = site.problem, site.problem.billing
    energy, rest = p.rates.energy_prices(p.times).astype(float), np.zeros(len(billing.days))
    if any(charge == "energy" and len(tiers) > 1 for (charge, _), tiers in billing.tiers.items()):
        bills, periods = (
            near.bills if near else billing.months(site.load),
            p.rates.periods("energy", p.times),
        )
        for at, days in enumerate(billing.billed_days.tolist()):
            kwh, peak, gaps = bills["energy_kwh"][at], bills["peak_kw"][at], []
            units = {"kwh daily": days, "kwh/kw": peak, "kwh/kw daily": peak * days}
            for period in np.unique(periods[p.month == at]).tolist():
                tiers = billing.tiers["energy", period]
                rate = round(
                    tiered(kwh + 1, tiers, units, days) - tiered(kwh, tiers, units, days), 8
                )
                if least is not None:
                    rate, gap = _below(tiers, units, rate, least[at])
                    gaps.append(gap)
                energy[(p.month == at) & (periods == period)] = rate
            rest[at] = min(gaps, default=0)
    return Prices(energy, export, rest, least is not None)


def _below(
    tiers: list[Any], units: dict[str, float], rate: float, least: float
) -> tuple[float, float]:
    """A slope and an intercept that lie below the tiers from `least` kWh on."""
    if any("/kw" in unit + block_unit for _, unit, _, _, block_unit in tiers):
        return min(tier[2] for tier in tiers), 0.0  # the limits move with the peak
    rate = min(rate, tiers[-1][2])
    corners = [least, *(limit * units.get(unit, 1) for limit, unit, *_ in tiers if limit < inf)]
    return rate, min(tiered(kwh, tiers, units, 1) - rate * kwh for kwh in corners if kwh >= least)


def _least_kwh(site: Site, to_beat: float) -> Floats:
    """What each whole month draws in any supply that costs less. Unless energy can bring money in,
    such a supply spends less than that on its battery, and on its panels."""
    p, (kwh, _, solar_kw) = site.problem, site.largest
    if not p.export_price and p.rates.tables["tiers"]["rate"].min() >= 0:
        kwh = min(kwh, to_beat / (p.battery(1, 0).yearly or 1e-12))
        solar_kw = min(solar_kw, to_beat / (p.panels.yearly or 1e-12))
    lacking = np.bincount(p.month, (site.load - solar_kw * p.sun).clip(0)) * p.hours
    from_sun = np.bincount(p.month, (solar_kw * p.sun - site.load).clip(0)) * p.hours * bool(kwh)
    return (lacking - from_sun - kwh).clip(0) * p.billing.scale
