"""One quote from a station's present state, for a live system."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from chargeplan.charging.tariff import Rates
from chargeplan.charging.tariff_files import tariff_tables
from chargeplan.core.errors import InputError, SolverError
from chargeplan.core.fingerprint import existing_file
from chargeplan.core.settings import Frame, Number, Strict, documented
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.logit import CHOICES, usual_soc
from chargeplan.studies.pricing.methods.menu import Menu, Offer
from chargeplan.studies.pricing.methods.schedules import Scheduler
from chargeplan.studies.pricing.problem import SLACK, Problem, Site, Station
from chargeplan.studies.pricing.settings import Coefficients, Settings
from chargeplan.studies.pricing.study import STUDY

Hours = Annotated[Number, Field(ge=0, le=31 * 24)]
_LAST: dict[str, tuple[object, Rates]] = {}


@documented
class Request(Strict):
    """What the arriving driver asks for.

    Example:
        >>> from chargeplan.studies.pricing import Request
        >>> Request(energy_kwh=12, stay_hours=4, usual_overstay_hours=0.7).stay_hours
        4.0
    """

    energy_kwh: Number = Field(gt=0, le=2000)
    """The energy that is to go into the battery."""
    stay_hours: Hours
    """The dwell time that the driver states."""
    usual_overstay_hours: Hours
    """What the station expects at a penalty of 1 an hour. A run's summary has the records' mean."""
    soc: Number | None = Field(None, ge=0, le=1)
    """The state of charge on arrival. Default: such that the charge leaves the car 90% full."""


@documented
class ParkedCar(Strict):
    """A car on a charger. What it pays is settled, and has no bearing on a quote.

    Example:
        >>> from chargeplan.studies.pricing import ParkedCar
        >>> ParkedCar(energy_kwh=9, hours_left=3).hours_left
        3.0
    """

    energy_kwh: Number = Field(ge=0, le=2000)
    """What its battery has yet to get."""
    hours_left: Hours = 0
    """Until the deadline of a FLEX car. One with no time to spare charges at full power, as ASAP."""


@dataclass(frozen=True)
class Quote:
    """The menu for one driver, as `quote` returns it.

    Attributes:
        flex_price: The price of a kWh if the station schedules the charge.
        asap_price: The price of a kWh at full power.
        penalty: The price of an hour of overstay.
        offered: The options to show, of `flex` and `asap`. The others have their highest price
            and a probability of 0.
        reason: Why an option is not offered.
        probabilities: The chance that the driver chooses `flex`, `asap` or `leave`.
        expected_cost: What the quote is expected to cost the station. It is negative for a profit.
        bound: The expected cost that no prices can beat, if the method proves one.
        schedules: For each open choice, the kW by the start of each step. The columns are the
            parked cars, counted from 0, and `new`.

    Example:
        >>> from datetime import datetime
        >>> from chargeplan.studies.pricing import Request, Settings, quote
        >>> request = Request(energy_kwh=40, stay_hours=1, usual_overstay_hours=0.7)
        >>> menu = quote(Settings(blocked_cost_per_hour=0.5), datetime(2025, 6, 11, 10), request)
        >>> menu.offered, menu.reason
        ((), '40 kWh take 6.039 h at full power. A stay of 1 h allows 6.624 kWh.')
    """

    flex_price: float
    asap_price: float
    penalty: float
    offered: tuple[str, ...]
    reason: str
    probabilities: dict[str, float]
    expected_cost: float
    bound: float | None
    schedules: dict[str, pd.DataFrame]


def quote(
    settings: Settings,
    now: datetime,
    request: Request,
    parked: Sequence[ParkedCar] = (),
    peak_kw: float = 0,
    period_peak_kw: float = 0,
) -> Quote:
    """Quotes the best price menu to one driver, from the station's present state.

    Args:
        settings: The station. It needs `blocked_cost_per_hour`, and `choice` as coefficients.
        now: The time of arrival, from which the steps count.
        request: What the driver asks for.
        parked: The cars that hold a charger.
        peak_kw: The highest mean power of a step so far today.
        period_peak_kw: The same within the period now in force, if the tariff has time-of-use
            demand charges.

    Returns:
        The prices, the options to offer, and every car's schedule under each choice.

    Raises:
        InputError: A setting that a live quote needs is missing, or `peak_kw` is not a power.
        SolverError: No quote was found within `solver.max_seconds`.

    Example:
        >>> from datetime import datetime
        >>> from chargeplan.studies.pricing import ParkedCar, Request, Settings, quote
        >>> settings = Settings(chargers=8, max_kw=40, blocked_cost_per_hour=0.5)
        >>> request = Request(energy_kwh=12, stay_hours=4, usual_overstay_hours=0.7)
        >>> parked = [ParkedCar(energy_kwh=9, hours_left=3)]
        >>> quote(settings, datetime(2025, 6, 11, 10), request, parked).offered
        ('flex', 'asap')
    """
    for name, peak in (("peak_kw", peak_kw), ("period_peak_kw", period_peak_kw)):
        if not 0 <= peak < np.inf:
            raise InputError(f"`{name}` is {peak}. Give the day's peak so far, or 0.")
    station, limits = _station(settings), Limits.start(settings.solver, settings.seed)
    kwh = np.array([car.energy_kwh for car in parked]) / settings.efficiency
    hours, fastest = np.array([car.hours_left for car in parked], float), kwh / settings.charger_kw
    flexible = (kwh > 0) & (hours > fastest + SLACK)
    times = _times(settings, now, station.steps(max([request.stay_hours, *hours, *fastest])))
    kw, local = station.full_power(fastest, len(times)), times.tz_localize(None)
    rates = _rates(settings, getattr(times.tz, "key", settings.timezone))
    rates.require_prices(local[:1], "")
    timed = rates.timed_rates(local, local[0].month) / settings.billing_days
    site = Site(
        rates.energy_prices(local),
        float(rates.demand_rates(local[:1])[0]) / settings.billing_days,
        peak_kw,
        timed,
        timed[:, 0] * period_peak_kw,
        kw[~flexible].sum(axis=0),
        kw[flexible],
        hours[flexible],
    )
    soc = (
        usual_soc(request.energy_kwh, settings.battery_kwh) if request.soc is None else request.soc
    )
    driver = request.energy_kwh, request.stay_hours, float(soc), request.usual_overstay_hours
    try:
        offer, reason = _offer(Problem(station, site, *driver), len(parked), limits)
    except OutOfTime:
        raise SolverError("No quote was found in time. Raise `solver.max_seconds`.") from None
    schedules = {}
    for name, plan in zip(CHOICES, (*offer.plans, offer.problem.site.flex_kw)):
        if plan is not None:
            every = np.vstack([kw, np.zeros(len(times))])
            every[np.flatnonzero(np.append(flexible, name != "leave"))] = plan
            schedules[name] = pd.DataFrame(every.T, times, [*range(len(parked)), "new"])
    flex_price, asap_price, penalty = offer.prices.tolist()
    return Quote(
        flex_price,
        asap_price,
        penalty,
        tuple(name for name in schedules if name != "leave"),
        reason,
        dict(zip(CHOICES, offer.probabilities.tolist())),
        offer.expected_cost,
        None if np.isnan(offer.bound) else offer.bound,
        schedules,
    )


def _rates(settings: Settings, timezone: str | None) -> Rates:
    """The tariff of the last quote is kept, until one of its files changes."""
    files = getattr(settings.tariff, "files", ())
    stamps = [
        object() if isinstance(f, Frame) else existing_file(Path(f)).stat().st_mtime_ns
        for f in files
    ]
    key = settings.tariff, timezone, settings.step_minutes, stamps
    last = _LAST.get("rates")
    if not last or last[0] != key:
        last = _LAST["rates"] = key, Rates(tariff_tables(*key[:3]))
    return last[1]


def _station(settings: Settings) -> Station:
    if settings.blocked_cost_per_hour is None:
        raise InputError(
            "A live quote needs `blocked_cost_per_hour`. Take `blocked_cost` from a run's summary."
        )
    if not isinstance(settings.choice, Coefficients):
        raise InputError(
            "A live quote needs `choice` as coefficients. Take a run's table `coefficients`, or"
            " `fit_choices(table).coefficients`."
        )
    return Station.build(settings, settings.choice, settings.blocked_cost_per_hour)


def _times(settings: Settings, now: datetime, steps: int) -> pd.DatetimeIndex:
    """A time with an offset is read in `timezone`, or else in its own zone."""
    start = pd.Timestamp(now)
    try:
        start = start.tz_convert(settings.timezone) if start.tz and settings.timezone else start
    except (KeyError, ValueError):
        raise InputError(
            f"`timezone` '{settings.timezone}' is unknown. Give one such as Europe/Oslo."
        ) from None
    return pd.date_range(start, periods=steps, freq=f"{settings.step_minutes}min")


def _offer(problem: Problem, parked: int, limits: Limits) -> tuple[Offer, str]:
    """Plans the parked cars without the newcomer, and then quotes against that plan."""
    station, site = problem.station, problem.site
    if len(site.flex_kw):
        kwh = site.flex_kw.sum(axis=1) * station.step_hours
        standing = Scheduler(station, site, kwh, site.flex_hours, limits).cheapest()
        if standing is not None:
            problem = replace(problem, site=replace(site, flex_kw=standing))
    if parked >= station.settings.chargers:
        reason = "Every charger is taken."
    elif problem.site.load_kw.max() > station.limit_kw + 1e-6:
        reason = f"The parked cars alone need more than the station's {station.limit_kw:g} kW."
    else:
        offer = STUDY.load(f".methods.{station.settings.method}:solve")(problem, limits)
        return offer, offer.reason
    return Offer.build(problem, (None, None), Menu.build(problem, np.full(2, np.nan)).upper), reason
