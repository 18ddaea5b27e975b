"""The times at which vehicles can charge, and the fastest that they can do so."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf

DAY = 1440
EPS = 1e-7
LAPS = 40  # after which a battery that still falls from lap to lap is taken to run empty


class Stays(NamedTuple):
    """In the order of the vehicles and the time. The time repeats, so a vehicle's first stay follows
    its last. Energy and power are those that reach the battery."""

    vehicle: Ints
    start: Floats  # the minute from which power can flow
    end: Floats
    kw: Floats
    used: Floats  # the kWh between the stay before and this one
    low: Floats  # the least kWh with which it may end
    high: Floats
    taper: Floats  # [vehicle, line, 2]: the kW is at most a + b * kWh, at the end of each step

    def only(self, kept: Flags) -> "Stays":
        return Stays._make([*(each[kept] for each in self[:-1]), self.taper])

    def within(self, spans: Floats, plug_minutes: float) -> "Stays":
        """For vehicles that hold a charger from each span's start to its end."""
        start = np.minimum(spans[:, 0] + plug_minutes, spans[:, 1])
        return self._replace(start=start.astype(float), end=spans[:, 1].astype(float))

    def minutes_for(self, kwh: Floats, level: Floats) -> Floats:
        """At full power, for so many kWh up to that `level`."""
        levels = level[:, None] - kwh[:, None] * np.linspace(0, 1, 16, endpoint=False)
        kw = np.broadcast_to(self.kw[:, None], levels.shape)
        for line in self.taper.transpose(1, 2, 0):
            kw = np.minimum(kw, line[0, self.vehicle, None] + line[1, self.vehicle, None] * levels)
        return 60 * kwh * (1 / kw).mean(axis=1)

    @property
    def firsts(self) -> Ints:
        """Where the stays of each vehicle begin, and where the last one's end."""
        return np.flatnonzero(np.diff(self.vehicle, prepend=-1, append=-1))

    @property
    def before(self) -> Ints:
        """The stay that each one follows."""
        found, firsts = np.arange(len(self.vehicle)) - 1, self.firsts
        found[firsts[:-1]] = firsts[1:] - 1
        return found

    def offsets(self, step: int) -> Ints:
        """A stay has an entry for each step that it touches. These are where its entries begin."""
        steps = np.ceil(self.end / step - EPS) - self.start // step
        return np.r_[0, np.cumsum(steps * (self.end > self.start + EPS))].astype(np.int64)

    def entries(self, step: int, chosen: Ints | None = None) -> "Entries":
        offsets = self.offsets(step)
        chosen = np.arange(offsets[-1]) if chosen is None else chosen
        stay = offsets.searchsorted(chosen, "right") - 1
        steps = chosen + ((self.start // step).astype(np.int64) - offsets[:-1])[stay]
        start = np.maximum(self.start[stay], steps * step)
        return Entries(stay, steps, start, np.minimum(self.end[stay], (steps + 1) * step))


class Entries(NamedTuple):
    stay: Ints
    step: Ints  # counted on past the end of the time that repeats
    start: Floats
    end: Floats

    @property
    def hours(self) -> Floats:
        return (self.end - self.start) / 60


class Charging(NamedTuple):
    stays: Stays
    kwh: Floats  # [entry]
    level: Floats  # [stay]: the kWh at its end

    def by_stay(self) -> Floats:
        return (self.level - self.level[self.stays.before] + self.stays.used).clip(0)


class Fastest(NamedTuple):
    """Every vehicle charges from the start of each stay at full power, until it is full."""

    charging: Charging
    missing: Floats  # [stay]: the kWh that it then lacks of `low`, and is taken to find elsewhere
    most: Floats  # [entry]: the kWh that a battery takes, if it is no fuller than here


def fastest(stays: Stays, step: int) -> Fastest:
    offsets, count = stays.offsets(step), len(stays.vehicle)
    kwh, most, level = np.empty(offsets[-1]), np.empty(offsets[-1]), np.empty(count)
    _settle(stays, stays.firsts, offsets, step, kwh, most, level)
    missing = np.where(stays.low > level + EPS, stays.low - level, 0)
    return Fastest(Charging(stays, kwh, level), missing, most)


@jit
def _settle(
    s: Stays, firsts: Ints, offsets: Ints, step: int, kwh: Floats, most: Floats, level: Floats
) -> None:
    """Each vehicle goes round until it ends a lap as it began it."""
    for first, stop in zip(firsts[:-1], firsts[1:]):  # noqa: RUF007
        held = max(s.high[stop - 1], s.low[stop - 1])
        for lap in range(2 * LAPS):
            began = held = s.low[stop - 1] if lap == LAPS else held
            for at in range(first, stop):
                level[at] = _fill(s, at, held - s.used[at], offsets, step, kwh, most)
                held = max(level[at], s.low[at])
            if abs(held - began) < 1e-10:
                break


@leaf
def _fill(
    s: Stays, at: int, held: float, offsets: Ints, step: int, kwh: Floats, most: Floats
) -> float:
    edge = s.start[at] // step * step
    for entry in range(offsets[at], offsets[at + 1]):
        hours = (min(edge + step, s.end[at]) - max(edge, s.start[at])) / 60
        most[entry] = intake(s, at, held, hours)
        kwh[entry] = max(min(most[entry], s.high[at] - held), 0.0)
        held, edge = held + kwh[entry], edge + step
    return held


@leaf
def intake(s: Stays, at: int, held: float, hours: float) -> float:
    """The most kWh that a battery takes in so long, at one power."""
    kwh = s.kw[at] * hours
    for line in range(s.taper.shape[1]):
        kw, slope = s.taper[s.vehicle[at], line, 0], s.taper[s.vehicle[at], line, 1]
        tapered = (kw + slope * held) * hours / (1 - slope * hours)
        kwh = min(kwh, max(tapered, (kw + slope * s.high[at]) * hours))
    return kwh
