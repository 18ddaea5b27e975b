"""The loads, the sun and the prices, on the same steps."""

from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.charging.settings import Season, Tariff
from chargeplan.charging.tariff import CHARGES, Rates
from chargeplan.charging.tariff_files import tariff_tables
from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.equipment.days import DAY, QUARTERS, YEAR, Days, of_load
from chargeplan.equipment.load import Load
from chargeplan.equipment.series import ONE_SITE, read_loads
from chargeplan.equipment.settings import STEP_MINUTES
from chargeplan.io.account import MATTERS, book, percent
from chargeplan.io.store import Tables
from chargeplan.studies.supply.inputs.sun import read_sun

MAX_DAYS = 3 * 366
MAX_STEPS = 10_000_000  # of all sites together
_WHOLE_YEAR = pd.DataFrame(permutations(range(1, 13), 2), columns=["month", "earlier"]).assign(
    share=1.0
)
Solved = tuple[Tables, Callable[[Tables], Load]]


def lay_out_year(
    settings: Any, load: Solved | None, records: Tables | None, tariff: Tables | None
) -> Tables:
    """`steps` has each `time` with the `sun`, and `loads` a column of kW for each site. The tariff's
    tables follow, with any market prices moved onto those steps."""
    tariff = tariff or tariff_tables(Tariff(seasons=(Season(price=settings.energy_price),)))
    loads, source, account = _loads(settings, load, records)
    market = _market(tariff)
    dates = _dates(list(loads.values()), market, source)
    if len(dates) * QUARTERS * len(loads) > MAX_STEPS:
        raise InputError(
            f"{source} has {len(loads):,} sites, which are too many for one run. Split it."
        )
    _say_what_is_assumed(loads, dates, settings.days_per_week)
    times = pd.date_range(
        dates[0], periods=QUARTERS * len(dates), freq=f"{STEP_MINUTES}min", unit="us"
    )
    kw = {
        site: settings.load_scale * _weekly(days, dates, settings.days_per_week)
        for site, days in loads.items()
    }
    sun = _sun(settings, dates) if settings.profile else np.zeros(len(times))
    price = _prices(market, dates, tariff["terms"]["source"][0]) if market else np.zeros(len(times))
    rates = Rates(tariff)
    every = _coarsest(
        [*kw.values(), sun, price, *(rates.periods(charge, times) for charge in CHARGES)]
    )
    starts = times[::every]
    prices = pd.DataFrame(
        {"time": starts, "until": starts + every * (times[1] - times[0]), "price": price[::every]}
    )
    return {
        **tariff,
        "ratchets": _WHOLE_YEAR if settings.yearly_peak else tariff["ratchets"],
        "steps": pd.DataFrame({"time": starts, "sun": sun[::every]}),
        "loads": pd.DataFrame({site: values[::every] for site, values in kw.items()}),
        "prices": prices if market else prices[:0],
        "account": account,
    }


def _loads(
    settings: Any, solved: Solved | None, records: Tables | None
) -> tuple[dict[str, Days], str, pd.DataFrame]:
    account = book()
    if records:
        cars, days, source = records["sessions"], records["calendar"], records["about"]["source"][0]
        spans = {"start": cars["arrival"], "end": cars["departure"], "kwh": cars["energy_kwh"]}
        counted = pd.DatetimeIndex(days["day"][days["counted"]])
        loads = of_load(Load(pd.DataFrame(spans).assign(site=ONE_SITE), counted))
        said = "each car is taken to draw evenly over its stay. One that is full early has a higher peak"
        note(Note("notice", f"{source}: {said}."))
    elif solved:
        source = f"the run '{settings.load.run}'"
        loads = of_load(_passed_on(*solved, source))
    else:
        (loads, account), source = (
            read_loads(settings.load, settings.timezone),
            settings.load.each[0].file,
        )
    loads = {site: days.whole_week() if not solved else days for site, days in loads.items()}
    if not any(np.nanmax(days.values) > 0 for days in loads.values()):
        raise InputError(f"There is no load to supply: {source} draws no power.")
    return loads, source, account


def _passed_on(tables: Tables, site_loads: Callable[[Tables], Load], source: str) -> Load:
    if pd.isna((summary := tables["summary"].iloc[0])["objective"]):
        raise InputError(
            f"There is no load to supply, since {source} has no plan. {summary['reason']}"
        )
    try:
        return site_loads(tables)
    except InputError as error:
        raise InputError(f"`load` names {source}, but {error}") from None


def _market(tariff: Tables) -> Days | None:
    windows, prices, source = tariff["windows"], tariff["prices"], tariff["terms"]["source"][0]
    if (np.r_[windows["start"], windows["end"], prices["time"].dt.minute] % STEP_MINUTES).any():
        raise InputError(
            f"A rate of {source} changes within a quarter of an hour. Round its times to those."
        )
    if prices.empty:
        return None
    return Days.of_spans(prices["time"], prices["until"], prices["price"], source)


def _repeats(days: int) -> bool:
    """A day, a few days or a few weeks are taken to be meant as a pattern."""
    return days < 7 or days in (7, 14, 21, 28)


def _dates(loads: list[Days], market: Days | None, source: str) -> pd.DatetimeIndex:
    first = min(days.first for days in loads)
    count = (max(days.dates[-1] for days in loads) - first).days + 1
    if count > MAX_DAYS:
        raise InputError(
            f"{source} runs from {first:%Y-%m-%d} to {first + (count - 1) * DAY:%Y-%m-%d}, which is"
            " over three years. Keep the latest year."
        )
    if not _repeats(count):
        return pd.date_range(first, periods=count if count >= YEAR else 365)
    start = market.first if market and len(market.values) >= YEAR else pd.Timestamp("2025-01-01")
    return pd.date_range(start, periods=365 // count * count)  # so that the pattern has no seam


def _weekly(days: Days, dates: pd.DatetimeIndex, days_per_week: int) -> Floats:
    running = (dates.day_of_week < days_per_week) | (len(days.values) > 1)
    return days.filled().on(dates) * np.repeat(running, QUARTERS)


def _say_what_is_assumed(loads: dict[str, Days], dates: pd.DatetimeIndex, per_week: int) -> None:
    lengths = {len(days.values) for days in loads.values()}
    missing = np.concatenate([np.isnan(days.values).ravel() for days in loads.values()])
    if missing.any():
        lacking = f"{missing.sum() * STEP_MINUTES / 60:,g} hours ({percent(missing.mean())})"
        like = (
            "value before them"
            if lengths == {1}
            else "load at that time of the nearest week or day"
        )
        said = f"The load lacks {lacking}, which get the {like}."
        note(Note("loss" if missing.mean() >= MATTERS else "notice", said))
    if short := [count for count in lengths if count < len(dates) - 1 and not _repeats(count)]:
        note(
            Note(
                "loss",
                f"The load covers only {min(short):,} days, which are repeated to fill the year.",
            )
        )
    if 1 < max(lengths) < 7:
        note(Note("notice", f"The load's {max(lengths)} days come in turn, whatever the weekday."))
    if lengths == {1} and per_week == 7:
        note(
            Note(
                "notice", "The load's one day comes on every day of the year. See `days_per_week`."
            )
        )
    elif per_week < 7:
        idle = "`days_per_week` has no effect: it is for a load of one day."
        rest = f"On {7 - per_week} of the week's days the site draws nothing."
        note(Note("notice", rest if 1 in lengths else idle))


def _sun(settings: Any, dates: pd.DatetimeIndex) -> Floats:
    sun, source = read_sun(settings.profile, settings.timezone), settings.profile.each[0].file
    if len(sun.values) < YEAR:
        said = f"{source} has the sun of {len(sun.values):,} of a year's days"
        note(Note("loss", f"{said}, and that stands for all seasons."))
    lacking = np.isnan(sun.values)
    never = lacking.all(axis=0)  # a profile may leave out the night
    if (share := (lacking & ~never).mean()) > 0.001:
        note(
            Note(
                "notice",
                f"{source} lacks {percent(share)} of its times, which get those of a day near by.",
            )
        )
    return Days(sun.first, np.where(never, 0, sun.values)).filled().on(dates, 365.2425)


def _prices(market: Days, dates: pd.DatetimeIndex, source: str) -> Floats:
    known = market.dates[~np.isnan(market.values).any(axis=1)]
    if len(lacking := dates[~dates.isin(known)]):
        whole_year = len(market.values) >= YEAR
        how = "the same weeks of its own year" if whole_year else "its days in turn"
        said = (
            f"{source}: {len(lacking):,} of the {len(dates):,} days have no prices, the first on"
            f" {lacking[0]:%Y-%m-%d}. They get those of {how}."
        )
        note(Note("notice" if whole_year or len(lacking) < 4 else "loss", said))
    return market.filled().on(dates)


def _coarsest(series: list[Any]) -> int:
    """How many quarters make a step: those of an hour or a half, if nothing changes within."""
    return next(
        n
        for n in (4, 2, 1)
        if all((each.reshape(-1, n) == each[::n, None]).all() for each in series)
    )
