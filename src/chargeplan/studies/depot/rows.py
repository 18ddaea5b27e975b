"""A depot's plan as the rows of its tables."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.scheduling.moves import moved
from chargeplan.studies.depot.problem import DIESEL, NO_PLUG, Design
from chargeplan.studies.depot.verdicts import verdict


def chargers(design: Design) -> pd.DataFrame:
    kinds = design.depot.terms.settings.kinds
    rows = {
        "site": design.depot.name,
        "charger": [kind.name for kind in kinds],
        "count": design.counts,
        "power_kw": [float(kind.power_kw) for kind in kinds],
    }
    return pd.DataFrame(rows)[design.counts > 0]


def models(design: Design) -> pd.DataFrame:
    depot, names = design.depot, [model.name for model in design.depot.terms.settings.models]
    bought = [depot.choices[at].model for at in design.choice if at != DIESEL]
    counts = np.bincount(np.array(bought, np.int64), minlength=len(names))
    return pd.DataFrame({"site": depot.name, "model": names, "count": counts})[counts > 0]


def public_kwh(design: Design) -> Floats:
    """[shift]"""
    depot = design.depot
    bought = depot.chosen(design.choice, [choice.public for choice in depot.choices])
    return bought * (design.choice[depot.owner] != DIESEL)


def shifts(design: Design) -> pd.DataFrame:
    """Those of the electric vehicles."""
    depot, (stays, _, level) = design.depot, design.charging
    electric = design.choice[depot.owner] != DIESEL
    given, public, leaves = (
        depot.shifts[electric],
        public_kwh(design)[electric],
        level[stays.before],
    )
    rows = {
        "vehicle": given["vehicle"],
        "departure_minute": given["departure"],
        "return_minute": depot.windows[electric, 0],
        "used_kwh": stays.used + public,
        "public_kwh": public,
        "departure_kwh": leaves.round(6) + 0.0,
        "return_kwh": (leaves - stays.used).round(6).clip(0) + 0.0,
    }
    return pd.DataFrame(rows)


def vehicles(design: Design) -> pd.DataFrame:
    depot, names = design.depot, design.depot.vehicles["vehicle"]
    models = [*(depot.terms.settings.models[choice.model].name for choice in depot.choices), ""]
    days, words = zip(*(verdict(design, at) for at in range(len(names))))
    rows = {
        "vehicle": names,
        "site": depot.name,
        "electric": design.choice != DIESEL,
        "model": np.array(models)[design.choice],
        "yearly_km": depot.yearly_km,
        "lowest_kwh": names.map(shifts(design).groupby("vehicle")["return_kwh"].min()).astype(
            float
        ),
        "public_days": depot.days_with(public_kwh(design)).astype(int),
        "deciding_day": days,
        "verdict": words,
    }
    return pd.DataFrame(rows)


def plugs(design: Design) -> pd.DataFrame:
    depot, (start, end) = design.depot, design.spans.T
    names = np.array([kind.name for kind in depot.terms.settings.kinds])
    rows = {"vehicle": depot.shifts["vehicle"], "charger": names[design.kind]}
    held = (design.kind != NO_PLUG) & (end > start)
    return pd.DataFrame(rows | {"start_minute": start, "end_minute": end})[held]


def moves(design: Design) -> int:
    windows, minutes = design.depot.windows, design.depot.yard.minutes
    held = (np.diff(design.spans)[:, 0] > 0) * (design.kind + 1) - 1
    return sum(
        int(moved(windows[held == kind], design.spans[held == kind], count, minutes).sum())
        for kind, count in enumerate(design.counts)
    )


def charging(design: Design) -> pd.DataFrame:
    """A row lasts as long as the power is the same."""
    stays, kwh, _ = design.charging
    drawing = np.flatnonzero(kwh > 1e-8)
    entries, kwh = stays.entries(design.depot.yard.step, drawing), kwh[drawing]
    goes_on = (np.diff(entries.stay) == 0) & (np.diff(entries.step) == 1)
    goes_on &= abs(np.diff(kwh / entries.hours)) < 1e-7
    first = np.flatnonzero(np.r_[True, ~goes_on][: len(kwh)])
    rows = {
        "vehicle": design.depot.vehicles["vehicle"].array[stays.vehicle[entries.stay[first]]],
        "start_minute": entries.start[first],
        "end_minute": np.maximum.reduceat(entries.end, first),
        "charged_kwh": np.add.reduceat(kwh, first),
    }
    return pd.DataFrame(rows)


def load(design: Design, on_arrival: Design) -> pd.DataFrame:
    terms, yard = design.depot.terms, design.depot.yard
    minutes = np.arange(yard.steps) * yard.step
    times = terms.dates[0] + pd.to_timedelta(minutes, "min")
    rows = {
        "site": design.depot.name,
        "time": times.strftime("%Y-%m-%d " * terms.is_log + "%H:%M"),
        "minute": minutes,
        "power_kw": (design.kw + yard.base_kw).round(7),
        "base_kw": yard.base_kw,
        "arrival_kw": (on_arrival.kw + yard.base_kw).round(7),
        "price": yard.meter.price,
    }
    return pd.DataFrame(rows)
