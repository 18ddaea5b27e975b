"""What the settings come to: the year that the shifts stand for, and the equipment on offer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats
from chargeplan.core.errors import InputError
from chargeplan.equipment.assets import Charger, Vehicle
from chargeplan.equipment.curves import Curve
from chargeplan.equipment.meter import WHOLE_YEAR, YEAR
from chargeplan.io.header import fold
from chargeplan.io.store import Tables
from chargeplan.scheduling.stays import DAY
from chargeplan.studies.depot.settings import Settings, VehicleModel

NO_TAPER = 1e9, 0.0


@dataclass(frozen=True, eq=False)
class Terms:
    settings: Settings
    dates: pd.DatetimeIndex
    has_seasons: bool  # else every day is planned as a winter's day
    classes: tuple[str, ...]
    curves: list[Curve | None]  # [model]: on the fastest charger

    @classmethod
    def of(cls, settings: Settings, fleet: Tables, named: Tables | None) -> "Terms":
        dates, fastest = fleet["calendar"]["day"], max(kind.power_kw for kind in settings.kinds)
        curves = [
            Curve.of(m.curve, named).on(min(fastest, m.max_kw or fastest), settings.reserve)
            if m.curve
            else None
            for m in settings.models
        ]
        classes = tuple(fleet["vehicles"]["class"].unique())
        return cls(settings, pd.DatetimeIndex(dates), len(dates) >= WHOLE_YEAR, classes, curves)

    def first(self, days: int) -> "Terms":
        return replace(self, dates=self.dates[:days])

    @property
    def is_log(self) -> bool:
        return len(self.dates) > 1

    @property
    def repeats(self) -> float:
        """How often the shifts are driven in a year."""
        return 365 / len(self.dates) if self.is_log else self.settings.days_per_year

    @property
    def energy_repeats(self) -> float:
        """Days that are all planned for the winter use less than that over a year."""
        s = self.settings
        mean = np.where(YEAR.month.isin(s.winter_months), 1, 1 / s.winter_factor).mean()
        return self.repeats * (1 if self.has_seasons else float(mean))

    def when(self, minute: float, clock: bool = True) -> str:
        moment = self.dates[0] + pd.Timedelta(minutes=round(minute))
        return moment.strftime("%Y-%m-%d" * self.is_log + " %H:%M" * clock).strip()

    def kwh(self, shifts: pd.DataFrame, model: VehicleModel) -> Floats:
        s, days = self.settings, (shifts["departure"].to_numpy() // DAY).astype(np.int64)
        cold = self.dates.month.isin(s.winter_months)[days] | (not self.has_seasons)
        mild = shifts["kwh"].fillna(shifts["km"] * model.kwh_per_km).to_numpy()
        return mild * np.where(cold, s.winter_factor, 1)

    def km(self, shifts: pd.DataFrame, classes: Any) -> Floats:
        """A shift that has only kWh goes as far on them as the first model for its class."""
        models = self.settings.models
        rates = {name: m.kwh_per_km for m in models[::-1] for name in self.classes_of(m)}
        rate = pd.Series(classes).map(rates).fillna(models[0].kwh_per_km).to_numpy(float)
        return shifts["km"].fillna(shifts["kwh"] / rate).to_numpy()

    def classes_of(self, model: VehicleModel) -> list[str]:
        named = {fold(name) for name in model.classes or [model.name]}
        own = [name for name in self.classes if fold(name) in named]
        return [*own, ""] if own or model.classes else list(self.classes)

    def by_class(self, key: str, classes: pd.Series) -> Floats:
        if not isinstance(given := getattr(self.settings, key), dict):
            return np.full(len(classes), float(given))
        values = classes.map(fold).map({fold(name): value for name, value in given.items()})
        if values.isna().any():
            lacking = classes[values.isna()].iloc[0]
            whom = f"the class '{lacking}'" if lacking else "the vehicles that have no `class`"
            raise InputError(f"`{key}` has no value for {whom}. Add it, or give one for all.")
        return values.to_numpy(float)

    def vehicle(self, model: int) -> Vehicle:
        given = self.settings.models[model]
        return Vehicle(given.cost, given.life_years, self.settings.discount_rate)

    def diesel_vehicle(self, cost: float) -> Vehicle:
        return Vehicle(cost, self.settings.diesel_years, self.settings.discount_rate)

    @cached_property
    def chargers(self) -> list[Charger]:
        rate = self.settings.discount_rate
        return [Charger(c.cost, c.life_years, rate, c.power_kw) for c in self.settings.kinds]

    @cached_property
    def charger_costs(self) -> Floats:
        return np.array([charger.yearly for charger in self.chargers])

    @cached_property
    def kw(self) -> Floats:
        """[model, kind]: the most that reaches the battery."""
        s = self.settings
        takes = [
            curve.points[0][1] if curve else model.max_kw or np.inf
            for model, curve in zip(s.models, self.curves)
        ]
        return np.minimum.outer(takes, [kind.power_kw for kind in s.kinds]) * s.efficiency

    @cached_property
    def tapers(self) -> Floats:
        """[model, line, 2], as `Stays` has them."""
        s = self.settings
        lines = [
            [
                (kw * s.efficiency, slope * s.efficiency / model.battery_kwh)
                for kw, slope in curve.lines()[1:]
            ]
            if curve
            else []
            for model, curve in zip(s.models, self.curves)
        ]
        most = max(map(len, lines))
        padded = [each + [NO_TAPER] * (most - len(each)) for each in lines]
        return np.array(padded, float).reshape(len(lines), most, 2)

    @cached_property
    def caveat(self) -> str:
        lost = {m.name: c.shortfall() for m, c in zip(self.settings.models, self.curves) if c}
        if max(lost.values(), default=0) < 1e-9:
            return ""
        name = max(lost, key=lambda each: lost[each])
        return (
            f"The curve of {name} rises or bends upwards, and is planned as a smooth one that is up to"
            f" {max(lost[name], 0.01):.0%} lower. The bound holds for that one."
        )

    @cached_property
    def movable(self) -> Flags:
        """[minute of the day]: the ends of steps, within the `move_hours`."""
        minutes, found = np.arange(DAY), np.zeros(DAY, bool)
        for hours in self.settings.move_hours:
            start, end = (60 * int(at[:2]) + int(at[3:]) for at in hours.split("-"))
            found |= (minutes - start) % DAY <= ((end - start) % DAY or DAY)
        return found & (minutes % self.settings.step_minutes == 0)
