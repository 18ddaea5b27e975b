"""The trips that a battery allows, as the methods see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.io.store import Tables
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.matching.drives import Drives
from chargeplan.studies.ride_hail.settings import Settings


def earlier_tables(
    trips: Tables,
    travel: Tables | None,
    matching: Tables,
    feedback: Tables,
    fuel_mix: Tables | None,
) -> Tables:
    """The tables of all the stages, under their own names."""
    unmeasured = {"errors": pd.DataFrame(index=[0])}
    day = {name: trips[name] for name in trips if name != "account"}  # which must count once
    return {**day, **(travel or unmeasured), **matching, **feedback, **(fuel_mix or {})}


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
    long_trips: pd.DataFrame  # those that are left out, which breaks their chains and duties

    @classmethod
    def build(cls, earlier: Tables, drives: Drives, settings: Settings) -> "Problem":
        trips, matching = earlier["trips"], earlier["matching"]
        km = drives.km[trips["origin"], trips["destination"]].astype(float)
        kept = km <= settings.battery_kwh / settings.consumption
        long_trips = trips[["trip"]].assign(trip_km=km, needed_kwh=km * settings.consumption)[~kept]
        number = np.r_[np.where(kept, kept.cumsum() - 1, NONE), NONE]
        columns = {name: trips[name].to_numpy()[kept] for name in trips}
        columns |= {name: number[matching[name]][kept] for name in ("chain_next", "duty_next")}
        return cls(**columns, drives=drives, settings=settings, long_trips=long_trips)

    @property
    def measures(self) -> dict[str, float]:
        return {"trips_too_long": len(self.long_trips)}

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
