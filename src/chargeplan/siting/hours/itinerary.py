"""A route in time, step by step: its drives, charges, breaks and rests."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.core.sorting import unique
from chargeplan.siting.charging import level_after, minutes_to
from chargeplan.siting.hours.labels import (
    BREAK,
    NO_PAUSE,
    REST,
    after_pause,
    drive_on,
    new_search,
    pause_minutes,
)
from chargeplan.siting.hours.routes import QUICKEST, SHORTEST, find_route
from chargeplan.siting.hours.timing import Timing

ACTIVITIES, DRIVE = ("charge", "break", "rest", "drive"), 3  # the first three as the pauses
STEP = np.dtype(
    [
        *((name, np.int64) for name in ("route", "activity", "stop")),  # no stop is -1
        *((name, float) for name in ("start", "minutes", "km", "charging", "added", "charge")),
    ]
)
KM, MINUTES, STAY, LEAVES = range(4)  # of a leg, with the stay before it and the km that it needs


def padded(routes: list[list[int]]) -> Ints:
    table = np.full((len(routes), max(map(len, routes), default=0) or 1), -1)
    for row, stops in zip(table, routes):
        row[: len(stops)] = stops
    return table


def steps_of(timing: Timing, trips: Ints, stops: Ints) -> Any:
    """Of each trip's best way by its `stops`, which are filled up with -1."""
    rows, most = timing.trip[trips], stops.shape[1] + 1
    pauses = timing.trips["deadline"][rows] / min(timing.terms.break_for, timing.terms.rest_for)
    spells = timing.trips["driving"][rows] / min(timing.terms.break_after, timing.terms.rest_after)
    steps = np.empty(int((4 * most + 2 * np.minimum(pauses, 2 * spells + 2)).sum()), STEP)
    return steps[: _write(timing, rows, np.ascontiguousarray(stops, np.int64), steps)].copy()


def arrivals(steps: Any, routes: int) -> Floats:
    """The minutes until each route arrives; NaN if it has no steps."""
    drives, minutes = steps[steps["activity"] == DRIVE], np.full(routes, np.nan)
    minutes[drives["route"]] = drives["start"] + drives["minutes"]
    return minutes


def with_times(routes: pd.DataFrame, minutes: Floats, diesel: Floats) -> pd.DataFrame:
    delay = (minutes - diesel).round(6).clip(0)
    return routes.assign(minutes=minutes, diesel_minutes=diesel, delay_minutes=delay)


def delays(routes: pd.DataFrame) -> dict[str, float]:
    served = routes.dropna(subset="delay_minutes")
    mean = served["flow"] @ served["delay_minutes"] / (served["flow"].sum() or np.nan)
    return {"mean_delay": float(mean), "max_delay": float(served["delay_minutes"].max())}


def itinerary_table(
    steps: Any, routes: pd.DataFrame, sites: pd.Series, kwh_per_km: Floats
) -> pd.DataFrame:
    """`routes` has the columns that tell them apart, and `kwh_per_km` is by route too."""
    rows, use = routes.iloc[steps["route"]].reset_index(drop=True), kwh_per_km[steps["route"]]
    node = np.where(
        steps["stop"] < 0, "", sites.to_numpy(object)[steps["stop"] % (len(sites) or 1)]
    )
    return rows.assign(
        activity=pd.array(np.array(ACTIVITIES)[steps["activity"]], "str"),
        node=pd.array(node, "str"),
        start_minute=steps["start"],
        minutes=steps["minutes"],
        km=steps["km"],
        charge_minutes=steps["charging"],
        kwh=steps["added"] * use,
        battery_kwh=(steps["charge"] * use).clip(0),
    )


@jit
def _write(timing: Timing, rows: Ints, stops: Ints, steps: Any) -> int:
    search, count = new_search(timing, 0), 0
    for route, row in enumerate(rows):
        own = unique(stops[route][stops[route] >= 0])
        last = find_route(timing, search, row, own, SHORTEST if timing.shortest else QUICKEST)
        path = [last]
        while path[-1] > 0:
            path.append(search.labels[path[-1]].parent)
        labels = search.labels[np.array(path[::-1])[: len(path) * (last > 0)]]
        first, count = count, _replay(timing, row, labels, steps, count)
        steps["route"][first:count] = route
    return count


@jit
def _legs(timing: Timing, row: int, labels: Any) -> Floats:
    """From the last back, so that each stop charges only what the later ones cannot in their stays."""
    trip, sites = timing.trips[row], timing.km_left.shape[1]
    legs, there, needed = np.zeros((max(len(labels) - 1, 0), 4)), trip.destination, trip.reserve
    for at in range(len(legs) - 1, -1, -1):
        label, onward, leg = labels[at], labels[at + 1], legs[at]
        here = label.stop % sites if at else trip.origin
        leg[KM], leg[MINUTES] = timing.km[here, there], timing.minutes[here, there]
        leg[LEAVES], there = leg[KM] + needed, here
        if at:
            table = timing.charging[trip.vehicle, label.stop // sites]
            must = leg[KM] + trip.reserve * (at + 1 == len(legs))
            charging = max(minutes_to(table, must) - minutes_to(table, label.charge), 0.0)
            leg[STAY] = max(pause_minutes(timing.terms, onward.pause), timing.plug + charging)
            earlier = minutes_to(table, leg[LEAVES]) - (leg[STAY] - timing.plug)
            needed = min(level_after(table, max(earlier, 0.0)), label.charge)
    return legs


@jit
def _replay(timing: Timing, row: int, labels: Any, steps: Any, count: int) -> int:
    """A rest is long enough anyway, so there the truck takes all that the trip still needs."""
    trip, terms, sites = timing.trips[row], timing.terms, timing.km_left.shape[1]
    legs, clocks, charge = _legs(timing, row, labels), (0.0, 0.0, 0.0, 0.0), trip.start
    for at, leg in enumerate(legs):
        stop, pause, rests = labels[at].stop, labels[at + 1].pause, labels[at + 1].rests
        if at:
            table = timing.charging[trip.vehicle, stop // sites]
            before, level = minutes_to(table, charge), max(leg[LEAVES], charge)
            if pause == REST:
                most = level_after(table, before + leg[STAY] - timing.plug)
                level = max(level, min(most, legs[at:, KM].sum() + trip.reserve))
            count = _note(steps, count, pause, stop, clocks[0], leg[STAY], level)
            steps[count - 1].charging = minutes_to(table, level) - before
            steps[count - 1].added = level - charge
            clocks, charge = after_pause(clocks, pause, leg[STAY]), level
        left, pause = leg[MINUTES], BREAK * (leg[KM] + leg[MINUTES] > 0)
        while pause != NO_PAUSE:
            began, whole = clocks[0], left
            clocks, left, pause = drive_on(terms, clocks, left)
            km = leg[KM] * ((whole - left) / leg[MINUTES] if leg[MINUTES] else 1)
            if km or whole > left:
                charge -= km
                count = _note(steps, count, DRIVE, -1, began, whole - left, charge)
                steps[count - 1].km = km
            if pause == BREAK:
                pause, rests = REST if rests & 1 else BREAK, rests >> 1
            if pause != NO_PAUSE:
                minutes = pause_minutes(terms, pause)
                count = _note(steps, count, pause, -1, clocks[0], minutes, charge)
                clocks = after_pause(clocks, pause, minutes)
    return count


@jit
def _note(
    steps: Any, at: int, activity: int, stop: int, start: float, minutes: float, charge: float
) -> int:
    step = steps[at]
    step.activity, step.stop, step.start, step.minutes = activity, stop, start, minutes
    step.charge, step.km, step.charging, step.added = charge, 0.0, 0.0, 0.0
    return at + 1
