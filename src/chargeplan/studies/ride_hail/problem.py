"""The trips that a battery allows, as the methods see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.equipment.meter import Meter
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
    tables = {**trips, **(travel or unmeasured), **matching, **feedback, **(fuel_mix or {})}
    return {name: tables[name] for name in tables if name != "account"}  # which must count once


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
    sites: pd.DataFrame  # the operator's, if they have the power for a charger
    rates: Meter

    @classmethod
    def build(
        cls, earlier: Tables, drives: Drives, tariff: Tables | None, settings: Settings
    ) -> "Problem":
        trips, matching = earlier["trips"], earlier["matching"]
        km = drives.km[trips["origin"], trips["destination"]].astype(float)
        sites, needed = _usable(earlier["sites"], settings), km.copy()
        if len(sites):  # a car must come from one, and get to one
            needed += drives.km[sites["place"]].min(axis=0)[trips["origin"]]
            needed += drives.km[:, sites["place"]].min(axis=1)[trips["destination"]]
        kept = needed <= settings.battery_kwh / settings.consumption
        long_trips = trips[["trip"]].assign(trip_km=km, needed_kwh=needed * settings.consumption)[
            ~kept
        ]
        number = np.r_[np.where(kept, kept.cumsum() - 1, NONE), NONE]
        columns = {name: trips[name].to_numpy()[kept] for name in trips}
        columns |= {name: number[matching[name]][kept] for name in ("chain_next", "duty_next")}
        return cls(
            **columns,
            drives=drives,
            settings=settings,
            long_trips=long_trips,
            sites=sites,
            rates=Meter.build(settings, tariff),
        )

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


def _usable(sites: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """With the `most` chargers that each has the power for."""
    most = np.floor(sites["max_kw"].fillna(np.inf) / settings.charger_kw + 1e-9)
    return sites.assign(most=most)[most >= 1].reset_index(drop=True)


@dataclass(frozen=True)
class Roster:
    """A method's plan. The arrays are by trip."""

    following: Ints  # the next trip of its duty
    tomorrow: Ints  # after a duty's last, the car's first trip of the next day, if the day repeats
    level: Floats  # at the pickup
    charges: (
        pd.DataFrame
    )  # in order: the trip that it comes `after`, station, start, end, km, rests
    stations: pd.DataFrame  # place and chargers, which may be none

    @property
    def cars(self) -> int:
        return int((self.following == NONE).sum())

    @property
    def onward(self) -> Ints:
        return np.maximum(self.following, self.tomorrow)

    @cached_property
    def car(self) -> Ints:
        """Cars are numbered from 0, by their first pickups."""
        none = np.zeros(len(self.following))
        return np.unique(walk(self.following, none > 0, none, none)[0], return_inverse=True)[1]


@jit
def walk(following: Ints, breaks: Flags, legs: Floats, trip_km: Floats) -> tuple[Ints, Floats]:
    """Each trip's first since the last break, and the km from that break to its dropoff."""
    first, driven = np.arange(len(following)), np.zeros(len(following))
    for trip in range(len(following)):
        driven[trip] += trip_km[trip]
        onward = following[trip]
        if onward != NONE:
            driven[onward] = legs[trip]
            if not breaks[trip]:
                first[onward] = first[trip]
                driven[onward] += driven[trip]
    return first, driven
