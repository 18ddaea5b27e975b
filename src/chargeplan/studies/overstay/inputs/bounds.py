"""Each day's aggregate bounds on power and energy, (2.3)–(2.14)."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.io.store import Tables
from chargeplan.network.limits import at_most
from chargeplan.studies.overstay.inputs.base_load import base_load
from chargeplan.studies.overstay.settings import Settings

FOLD_DAYS = 364  # whole weeks, so that weekdays stay weekdays
HOUR = pd.Timedelta(hours=1)


def bound_demand(records: Tables, settings: Settings, grown: Tables | None = None) -> Tables:
    """`cars` in hours from the first midnight; `bounds` for each step of the planned days, with
    energies summed from that day's midnight; `base` for each step until the last car has left.
    Both lower bounds on power are 0."""
    about = records["about"].iloc[0]
    if not about["dated"]:
        raise InputError(
            f"{about['source']} has no dates, so it has no days to plan for. Use other `sessions`."
        )
    days = (about["last_day"] - about["first_day"]).days + 1
    days = min(days, FOLD_DAYS) if settings.superimpose else days
    cars = _cars((grown or records)["sessions"], about["first_day"], settings)
    per_day = 1440 // settings.step_minutes
    steps = per_day * max(days, int(cars["end"].max() // 24) + 1)
    at_most(3_000_000, steps, "time steps", "Shorten `period`, or raise `step_minutes`.")
    times = pd.date_range(about["first_day"], periods=steps, freq=f"{settings.step_minutes}min")
    bounds = _bounds(cars, steps, settings).assign(time=times)
    return {
        "cars": cars,
        "bounds": bounds[: days * per_day],
        "base": pd.DataFrame({"time": times, "base_kw": base_load(settings, times)}),
        "calendar": _folded(records["calendar"], days),
    }


def _folded(calendar: pd.DataFrame, days: int) -> pd.DataFrame:
    counted = calendar["counted"].groupby(np.arange(len(calendar)) % days).any()
    return calendar[:days].assign(counted=counted)


def _cars(sessions: pd.DataFrame, origin: pd.Timestamp, settings: Settings) -> pd.DataFrame:
    since = sessions["arrival"] - origin
    if settings.superimpose:
        since %= pd.Timedelta(days=FOLD_DAYS)
    hours = sessions["energy_kwh"] / (settings.charger_kw * settings.efficiency)
    cars = pd.DataFrame(
        {
            "session": sessions["session"],
            "start": since / HOUR,
            # Rounded, so that a car which leaves as another comes is not present with it.
            "end": (since + (sessions["stay_hours"] * HOUR).dt.round("ms")) / HOUR,
            "hours": hours.clip(upper=sessions["stay_hours"]),  # at full power
            "capped": hours > sessions["stay_hours"] + 1e-9,
        }
    )
    return cars.sort_values("start", kind="stable", ignore_index=True)


def _bounds(cars: pd.DataFrame, steps: int, settings: Settings) -> pd.DataFrame:
    step, power = settings.step_minutes / 60, settings.charger_kw
    car, start, end = _pieces(cars["start"].to_numpy(), cars["end"].to_numpy())
    stay = (cars["end"] - cars["start"]).to_numpy()[car]
    need = np.minimum(cars["hours"].to_numpy()[car], stay)
    held = np.minimum(need + settings.interchange_minutes / 60, stay)  # (2.7), capped by (2.8)
    share = (end - start) / stay

    def during(since: Floats, until: Floats) -> Floats:
        return covered(since / step, until / step, steps)

    def energy(chargers: Floats) -> Floats:
        by_day = chargers.reshape(-1, 1440 // settings.step_minutes)
        return (by_day.cumsum(axis=1) * power * settings.efficiency * step).ravel()

    peak = _peaks(cars["start"].to_numpy() / step, cars["end"].to_numpy() / step, steps)
    return pd.DataFrame(
        {
            "power_max_kw": power * during(start, end),
            "energy_min_kwh": energy(during(end - need * share, end)),
            "energy_max_kwh": energy(during(start, start + need * share)),
            "plug_max_kw": power * peak,
            "plug_min_kwh": energy(during(end - held * share, end)),
            "plug_max_kwh": energy(peak),
            "cars": peak.astype(int),
        }
    )


def _pieces(start: Floats, end: Floats) -> tuple[Ints, Floats, Floats]:
    """The stays, cut at each midnight."""
    first = (start // 24).astype(int)
    count = np.maximum(np.ceil(end / 24).astype(int) - first, 1)
    car = np.repeat(np.arange(len(start)), count)
    day = first[car] + np.arange(len(car)) - np.repeat(count.cumsum() - count, count)
    return car, np.maximum(start[car], 24 * day), np.minimum(end[car], 24 * day + 24)


def covered(start: Floats, end: Floats, steps: int, weights: Floats | float = 1.0) -> Floats:
    """For each step, the weighted sum of the shares of it that the spans cover. Times are in steps."""
    moments = np.r_[start, end].clip(0)
    signed = np.outer([1, -1], weights * np.ones(len(start))).ravel()
    step_of = moments.astype(int)
    passed = np.bincount(step_of, signed, steps + 1).cumsum()
    return (passed - np.bincount(step_of, signed * (moments - step_of), steps + 1))[:steps].clip(0)


def _peaks(start: Floats, end: Floats, steps: int) -> Floats:
    """The most cars that are present at once within each step."""
    start, end = np.sort(start.round(8)), np.sort(end.round(8))
    moments = np.r_[np.arange(steps), start]
    present = start.searchsorted(moments, "right") - end.searchsorted(moments, "right")
    peaks = np.zeros(steps)
    np.maximum.at(peaks, moments.astype(int), present)
    return peaks
