"""The shape of a site, as in OCPI: it has devices, and a device has plugs that share its power.

A plug charges one vehicle at a time, through any one of its connectors.
"""

from collections.abc import Iterable, Sequence
from math import isnan, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.network.registers.connectors import FAST_KINDS, SLOW_KINDS
from chargeplan.network.registers.power import kilowatts, known

__all__ = ["FAST_KW", "Plugs", "kilowatts"]
FAST_KW = 50  # the least of a plug for a long trip, and so of a DC plug whose power is not stated
SLOW_KW = 44  # the most of an AC plug
FAST, SLOW = "fast", "slow"
STATED, DERIVED, ASSUMED = "stated", "derived", "assumed"
BASES = ("power_basis", "count_basis", "connector_basis", "status_basis")
# The cable that shares a plug with another, in the order in which that is likely.
_SECOND_CABLES = (("chademo", "ccs"), ("domestic", "type2"), ("domestic", "type1"))
_RARER_CABLES = (("nacs", "ccs"), ("chademo", "nacs"), ("other", "type2"), ("type2", "ccs"))


class Plugs(NamedTuple):
    """Some plugs that are alike."""

    connectors: tuple[tuple[str, float], ...]  # each kind ("" if unknown) with its kW (or NaN)
    number: float = 1  # 0 where it is not stated
    level: str = ""  # where the register tells fast from slow, though it states no power
    device: str = ""
    device_kw: float = nan
    fault: str = ""  # why they do not work
    power_basis: str = STATED
    count_basis: str = STATED
    connector_basis: str = STATED
    status_basis: str = STATED

    @property
    def kw(self) -> float:
        return max((kw for _, kw in self.connectors if kw > 0), default=nan)

    @property
    def speed(self) -> str:
        if not isnan(self.kw):
            return level_of(self.kw)
        kinds = {kind for kind, _ in self.connectors}
        return self.level or (
            FAST if kinds & {*FAST_KINDS} else SLOW if kinds <= {*SLOW_KINDS} else ""
        )

    def within_device(self) -> "Plugs":
        """No plug gives more than its device has."""
        if not self.kw > self.device_kw:
            return self
        capped = tuple((kind, min(kw, self.device_kw)) for kind, kw in self.connectors)
        return self._replace(connectors=capped, power_basis=DERIVED)

    def through(self, kinds: Sequence[str]) -> "Plugs":
        """With these connectors only. One of an unknown kind may be among them."""
        kept = tuple(each for each in self.connectors if each[0] in (*kinds, ""))
        return self._replace(connectors=kept, level=self.speed) if kinds else self


def level_of(kw: float) -> str:
    return "" if isnan(kw) else FAST if kw >= FAST_KW - 1e-9 else SLOW


def of_kinds(kinds: Iterable[str], kw: float) -> tuple[tuple[str, float], ...]:
    """The connectors of a plug with one stated power, which an AC one beside a DC one lacks."""
    kinds = list(kinds) or [""]
    mixed = bool({*kinds} & {*FAST_KINDS})
    return tuple((kind, min(kw, SLOW_KW) if mixed and kind in SLOW_KINDS else kw) for kind in kinds)


def strongest_first(plugs: Iterable[Plugs]) -> list[Plugs]:
    return sorted(plugs, key=lambda each: -known(each.kw, FAST_KW * (each.speed == FAST)))


def on_points(cables: list[Plugs], points: float) -> list[Plugs]:
    """Plugs from a list of connectors, of which `points` can be used at once. Where that is not
    stated, a CHAdeMO cable is taken to share a plug with a CCS one, as it usually does."""
    plugs, basis = strongest_first(cables), DERIVED if points > 0 else ASSUMED
    for second, first in _SECOND_CABLES + _RARER_CABLES * (points > 0):
        plugs = _paired(plugs, second, first, _count(plugs) - known(points, 0), basis)
    return at_most(plugs, points)


def _count(plugs: Iterable[Plugs]) -> float:
    return sum(each.number for each in plugs)


def _paired(plugs: list[Plugs], second: str, first: str, most: float, basis: str) -> list[Plugs]:
    def alone(kind: str) -> int | None:
        fits = (each.number > 0 and [k for k, _ in each.connectors] == [kind] for each in plugs)
        return next((at for at, fit in enumerate(fits) if fit), None)

    plugs = list(plugs)
    while most > 0 and (a := alone(first)) is not None and (b := alone(second)) is not None:
        both, cables = min(plugs[a].number, plugs[b].number, most), plugs[b].connectors
        plugs.append(
            plugs[a]._replace(
                connectors=plugs[a].connectors + cables, number=both, count_basis=basis
            )
        )
        for at in (a, b):
            plugs[at] = plugs[at]._replace(number=plugs[at].number - both)
        most -= both
    return [each for each in plugs if each.number > 0]


def at_most(plugs: list[Plugs], points: float) -> list[Plugs]:
    """The strongest fill the points first."""
    room, kept = known(points, np.inf), []
    for each in strongest_first(plugs):
        if room > 0:
            kept.append(each._replace(number=min(each.number, room)))
            room -= kept[-1].number
    return kept


def filled_up(plugs: list[Plugs], points: float, rest: Plugs) -> list[Plugs]:
    """With those of the stated points that the list lacks."""
    missing = points - _count(plugs)
    rest = rest._replace(number=missing, count_basis=DERIVED if plugs else STATED)
    return [*plugs, rest] if missing > 0 else plugs


def as_table(listed: pd.Series) -> pd.DataFrame:
    """From a list of plugs in each row of a register to a row for each, under the same index."""
    rows = [(row, each) for row, plugs in listed.items() for each in plugs]
    table = pd.DataFrame([each for _, each in rows], [row for row, _ in rows], Plugs._fields)
    table = table.rename(columns={"number": "count"}).assign(
        kw=[each.kw for _, each in rows],
        level=[each.speed for _, each in rows],
        connector=["/".join(kind for kind, _ in each.connectors) for _, each in rows],
        connector_kw=["/".join(f"{kw:.12g}" for _, kw in each.connectors) for _, each in rows],
    )
    words = dict.fromkeys(["level", "device", "fault", "connector", "connector_kw", *BASES], "str")
    table = table.drop(columns="connectors").astype(
        words | dict.fromkeys(["kw", "count", "device_kw"], float)
    )
    table.loc[table["kw"].isna(), "power_basis"] = ASSUMED
    table.loc[table["count"] == 0, "count_basis"] = ASSUMED
    table.loc[table["connector"] == "", "connector_basis"] = ASSUMED
    return table


def shared_kw(plugs: pd.DataFrame, power: pd.Series) -> pd.Series:
    """By station, the sum of the rows' `power`, of which each device gives no more than it has."""
    devices = plugs.assign(power=power).groupby(["station", "device"])
    return np.fmin(devices["power"].sum(), devices["device_kw"].min()).groupby(level=0).sum()
