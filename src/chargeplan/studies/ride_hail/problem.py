"""The trips that a battery allows, as the methods see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.studies.ride_hail.drives import Drives
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.settings import Settings


@dataclass(frozen=True, eq=False)
class Problem:
    """Trips are in the order of their pickups, times in seconds, and energy in km of range."""

    trip: Ints
    pickup: Ints
    dropoff: Ints
    origin: Ints
    destination: Ints
    chain_next: Ints
    duty_next: Ints  # with unlimited range
    drives: Drives
    settings: Settings
    whole: bool  # whether no trip is left out, which would break its chain and its duty

    @classmethod
    def build(
        cls,
        trips: pd.DataFrame,
        matching: pd.DataFrame,
        kept: Flags,
        drives: Drives,
        settings: Settings,
    ) -> "Problem":
        number = np.r_[np.where(kept, kept.cumsum() - 1, NONE), NONE]
        columns = {name: trips[name].to_numpy()[kept] for name in trips}
        columns |= {name: number[matching[name]][kept] for name in ("chain_next", "duty_next")}
        return cls(**columns, drives=drives, settings=settings, whole=bool(kept.all()))

    @cached_property
    def trip_km(self) -> Floats:
        return self.drives.km[self.origin, self.destination].astype(float)

    @property
    def range_km(self) -> float:
        return self.settings.battery_kwh / self.settings.consumption

    def charging_seconds(self, km: Floats, kw: float | Floats) -> Ints:
        return np.ceil(km * self.settings.consumption / kw * 3600).astype(np.int64)


@dataclass(frozen=True)
class Schedule:
    """By trip: the next trip of its car, whether the car charges in between, and where it would."""

    following: Ints
    charges: Flags
    station: Ints

    @property
    def cars(self) -> int:
        return int((self.following == NONE).sum())

    @property
    def refills(self) -> Flags:
        """The trips after which a car charges, be it to go on or to rest."""
        return self.charges | (self.following == NONE)
