"""Following each vehicle through its shifts, its plugs and its charges."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_columns
from chargeplan.io.store import Tables
from chargeplan.studies.depot.check.world import SLACK, World


def check_batteries(w: World, tables: Tables) -> None:
    s, stated = w.settings, tables["shifts"]
    order = {name: at for at, name in enumerate(w.vehicles.index)}
    shifts = w.shifts[w.shifts["model"] != ""]
    shifts = shifts.sort_values(
        "vehicle", key=lambda x: x.map(order), kind="stable", ignore_index=True
    )
    used, full = (
        w.used(shifts, w.of_model(shifts["model"], "kwh_per_km")),
        w.of_model(shifts["model"], "battery_kwh"),
    )
    given = {
        "vehicle": shifts["vehicle"],
        "departure_minute": shifts["departure"],
        "used_kwh": used,
    }
    require_columns(stated, given | {"return_minute": shifts["back"]}, "shifts")
    leaves, public, back = (
        stated[f"{name}_kwh"].to_numpy() for name in ("departure", "public", "return")
    )
    require((abs(leaves - used + public - back) <= SLACK).all(), "a shift misstates what is left")
    require((back >= s.reserve * full - SLACK).all(), "a vehicle returns below its reserve")
    require((leaves <= full + SLACK).all(), "a battery is more than full")
    _check_public(w, shifts, public, back - s.reserve * full)
    plugs = _plugs(w, shifts, tables["plugs"])
    rows = _within(tables["charging"], plugs, "start_minute", "end_minute", "charging")
    require(
        (rows["start_minute"] >= rows["since"] + s.plug_minutes - 1e-6).all(),
        "power flows too soon",
    )
    for ours, limit in (
        ("start_minute", rows["since"] + s.plug_minutes),
        ("end_minute", rows["until"]),
    ):
        steady = (rows[ours] % s.step_minutes == 0) | (abs(rows[ours] - limit) < 1e-6)
        require(steady.all(), "a vehicle's power changes within a step")
    gained = np.bincount(rows["shift"].astype(int), rows["charged_kwh"], len(shifts))
    by_vehicle = pd.Series(leaves).groupby(shifts["vehicle"])
    then = by_vehicle.shift(-1).fillna(by_vehicle.transform("first"))
    require(
        (abs(back + gained - then) <= SLACK).all(), "a vehicle does not leave with what it charged"
    )
    _check_power(w, rows, back[rows["shift"].astype(int)])
    lowest = pd.Series(back).groupby(shifts["vehicle"]).min().reindex(w.vehicles.index)
    require_columns(w.vehicles, {"lowest_kwh": lowest}, "vehicles")


def _check_public(w: World, shifts: pd.DataFrame, public: Any, spare: Any) -> None:
    s, bought = w.settings, public > 0
    require(
        (public >= 0).all() and (s.public_price is not None or not bought.any()),
        "it charges on the road",
    )
    require((spare[bought] <= SLACK).all(), "it buys more on the road than it needs")
    days = (shifts["departure"] // 1440)[bought].groupby(shifts["vehicle"]).nunique()
    require(
        (days * w.times_a_year <= s.public_days + 1e-6).all(), "it charges on the road too often"
    )
    require_columns(
        w.vehicles, {"public_days": days.reindex(w.vehicles.index, fill_value=0)}, "vehicles"
    )


def _within(
    rows: pd.DataFrame, spans: pd.DataFrame, start: str, end: str, table: str
) -> pd.DataFrame:
    """Each row with the span of its vehicle that holds it, from `since` to `until`."""
    ordered = rows.astype({"vehicle": "str", start: float}).sort_values(start)
    spans = spans.astype({"vehicle": "str"}).assign(key=spans["since"] - 1e-6).sort_values("key")
    found = pd.merge_asof(ordered, spans, left_on=start, right_on="key", by="vehicle")
    require((found[start] < found[end]).all(), f"its table `{table}` has a row with no time")
    require(
        (found[end] <= found["until"] + 1e-6).all(),
        f"its table `{table}` has a row out of its time",
    )
    earlier = found.groupby("vehicle")[end].shift()
    require(not (found[start] < earlier - 1e-6).any(), f"its table `{table}` has rows that overlap")
    return found


def _plugs(w: World, shifts: pd.DataFrame, stated: pd.DataFrame) -> pd.DataFrame:
    stays = shifts[["vehicle", "model", "until"]].assign(since=shifts["back"], shift=shifts.index)
    plugs = _within(stated, stays, "start_minute", "end_minute", "plugs")
    require(plugs["shift"].is_unique, "a vehicle is plugged in twice in one stay")
    for ours, theirs in (("start_minute", "since"), ("end_minute", "until")):
        moved = plugs[ours][abs(plugs[ours] - plugs[theirs]) > 1e-6] % 1440
        require(all(map(w.is_staffed, moved.unique())), "a vehicle is moved when nobody is there")
    kw = plugs["charger"].map({kind.name: kind.power_kw for kind in w.settings.chargers})
    require(kw.notna().all(), "it has an unknown charger")
    if w.is_log:
        require(
            (plugs.groupby("vehicle")["charger"].nunique() <= 1).all(),
            "a vehicle changes its kind of charger",
        )
    times = {"since": plugs["start_minute"], "until": plugs["end_minute"], "kw": kw}
    return plugs[["vehicle", "model", "shift"]].assign(**times)


def _check_power(w: World, rows: pd.DataFrame, arrived_with: Any) -> None:
    kwh = rows["charged_kwh"].to_numpy(float)
    hours = (rows["end_minute"] - rows["start_minute"]).to_numpy(float) / 60 * w.settings.efficiency
    most = np.minimum(rows["kw"].to_numpy(float), w.of_model(rows["model"], "max_kw"))
    after = arrived_with + rows.groupby("shift")["charged_kwh"].cumsum().to_numpy()
    for name, points in w.points.items():
        if points is not None:
            own, full = (rows["model"] == name).to_numpy(), w.models[name].battery_kwh
            low, high = (after - kwh + SLACK)[own] / full, (after - SLACK)[own] / full
            for share in (low, high, *(np.clip(point, low, high) for point in points[:, 0])):
                most[own] = np.minimum(most[own], np.interp(share, *points.T))
    require((kwh >= 0).all() and (kwh <= most * hours + SLACK).all(), "a vehicle charges too fast")


def check_diesel(w: World) -> None:
    """With `electrify: all` and room on the connection, only a vehicle that must stays on diesel."""
    s = w.settings
    levels = s.connection if isinstance(s.connection, tuple) else [s.connection]
    if s.electrify != "all" or all(level.max_kw is not None for level in levels):
        return
    allowed = 0 if s.public_price is None else s.public_days / w.times_a_year
    for vehicle, shifts in w.shifts[w.shifts["model"] == ""].groupby("vehicle"):
        for model in map(w.models.get, w.fitting(w.vehicles["class"][vehicle])):
            require(
                model and (model.curve or _short_days(w, shifts, model) > allowed),
                f"{vehicle} could be electric",
            )


def _short_days(w: World, shifts: pd.DataFrame, model: Any) -> int:
    """On which the fastest charger is not enough, once the battery has settled."""
    s, usable = w.settings, model.battery_kwh * (1 - w.settings.reserve)
    kw = min(max(kind.power_kw for kind in s.chargers), model.max_kw or np.inf) * s.efficiency
    gains = (shifts["until"] - shifts["back"] - s.plug_minutes).clip(lower=0) * kw / 60
    used = w.used(shifts, model.kwh_per_km)
    kwh = usable if gains.sum() >= used.sum() else 0
    for _ in range(3):
        short = set()
        for day, needed, gain in zip(shifts["departure"] // 1440, used, gains):
            short |= {day} if needed > kwh + 1e-9 else set()
            kwh = min(max(kwh - needed, 0) + gain, usable)
    return len(short)
