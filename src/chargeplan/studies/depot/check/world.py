"""The input as the check sees it, with the plan's choice of models."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_columns
from chargeplan.equipment.audit import EveryDate, EveryDay
from chargeplan.io.header import fold
from chargeplan.io.store import Tables

SLACK = 1e-3  # kWh and kW


class World:
    """`shifts` has each one's `back`, the departure that follows it as `until`, and its `cold` factor."""

    def __init__(
        self,
        s: Any,
        fleet: Tables,
        tariff: Tables | None,
        curves: Tables | None,
        stated: pd.DataFrame,
    ) -> None:
        self.settings, self.days = s, fleet["calendar"]["day"]
        self.minutes, self.is_log = 1440 * len(self.days), len(self.days) > 1
        self.times_a_year = 365 / len(self.days) if self.is_log else s.days_per_year
        self.models = {model.name: model for model in s.vehicles}
        self.points = {model.name: _points(model.curve, curves) for model in s.vehicles}
        self._all_classes = set(fleet["vehicles"]["class"].map(fold))
        self.vehicles = self._vehicles(fleet["vehicles"], stated)
        self.shifts = self._shifts(fleet["shifts"], seasons := len(self.days) >= 358)
        year = [date(2025, 1, 1) + timedelta(day) for day in range(365)]
        mean = np.mean([s.winter_factor if day.month in s.winter_months else 1 for day in year])
        self.energy_a_year = self.times_a_year * (1 if seasons else mean / s.winter_factor)
        self.edges = np.arange(0, self.minutes + 1, s.step_minutes)
        self.times = self.days[0] + pd.to_timedelta(self.edges[:-1], "min")
        self.tariff: EveryDay | EveryDate | None = None
        if tariff and self.is_log:
            self.tariff = EveryDate(
                tariff, list(self.times.to_pydatetime()), s.step_minutes, seasons
            )
        elif tariff:
            self.tariff = EveryDay(tariff, s.step_minutes)
        self.prices = np.array(
            self.tariff.prices if self.tariff else [s.energy_price] * len(self.times)
        )
        km = self.shifts.groupby("vehicle")["km"].sum() * self.times_a_year
        require_columns(stated, {"yearly_km": km[stated["vehicle"]]}, "vehicles")

    def _vehicles(self, given: pd.DataFrame, stated: pd.DataFrame) -> pd.DataFrame:
        require(sorted(stated["vehicle"]) == sorted(given["vehicle"]), "it has other vehicles")
        rows = stated.merge(given, on="vehicle").set_index("vehicle")
        require((rows["site"] == rows["depot"]).all(), "a vehicle is at another depot")
        require((rows["electric"] == (rows["model"] != "")).all(), "a vehicle misstates its kind")
        for name, kind in set(zip(rows["model"], rows["class"])):
            require(not name or name in self.fitting(kind), f"{name} may not replace a {kind}")
        if isinstance(wanted := self.settings.electrify, int):
            require(rows["electric"].sum() == wanted, f"it does not electrify {wanted} vehicles")
        return rows

    def fitting(self, kind: str) -> list[str]:
        def fits(model: Any) -> bool:
            if model.classes:
                return fold(kind) in map(fold, model.classes)
            return fold(model.name) == fold(kind) or fold(model.name) not in self._all_classes

        return [name for name, model in self.models.items() if not kind or fits(model)]

    def _shifts(self, given: pd.DataFrame, seasons: bool) -> pd.DataFrame:
        s, leaves = self.settings, given.groupby("vehicle")["departure"]
        until = leaves.shift(-1).fillna(leaves.transform("first") + self.minutes)
        months = (self.days[0] + pd.to_timedelta(given["departure"], "min")).dt.month
        classes = given["vehicle"].map(self.vehicles["class"])
        firsts = {kind: [*self.fitting(kind), *self.models][0] for kind in set(classes)}
        rate = classes.map({kind: self.models[name].kwh_per_km for kind, name in firsts.items()})
        return given.assign(
            until=until,
            back=np.minimum(given["return"] + s.delay_minutes, until),
            cold=np.where(months.isin(s.winter_months) | (not seasons), s.winter_factor, 1),
            km=given["km"].fillna(given["kwh"] / rate),
            model=given["vehicle"].map(self.vehicles["model"]),
        )

    def of_model(self, names: pd.Series, field: str) -> Any:
        values = {name: getattr(model, field) or np.inf for name, model in self.models.items()}
        return names.map(values).to_numpy(float)

    def used(self, shifts: pd.DataFrame, kwh_per_km: Any) -> Any:
        return (shifts["kwh"].fillna(shifts["km"] * kwh_per_km) * shifts["cold"]).to_numpy()

    def by_class(self, key: str, vehicles: pd.DataFrame) -> Any:
        if not isinstance(given := getattr(self.settings, key), dict):
            return given
        return np.array(
            [next(v for k, v in given.items() if fold(k) == fold(c)) for c in vehicles["class"]]
        )

    def is_staffed(self, minute: float) -> bool:
        clock = "{:02}:{:02}".format(*divmod(int(minute) % 1440, 60))
        spans = (hours.split("-") for hours in self.settings.move_hours)
        return minute % 1 == 0 and any(
            start <= now <= end if start < end else not end < now < start
            for start, end in spans
            for now in ([clock, "24:00"] if clock == "00:00" else [clock])
        )


def _points(curve: Any, named: Tables | None) -> Any:
    if isinstance(curve, str) and named:
        return named["curves"].query("name == @curve")[["share", "kw"]].to_numpy()
    return np.array(curve) if curve else None
