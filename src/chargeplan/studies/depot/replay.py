"""A depot's equipment, run over the log by a controller that has no foresight."""

from math import inf, nan

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.equipment.connection import cheapest
from chargeplan.scheduling.controller import Plugs, replay
from chargeplan.scheduling.stays import DAY
from chargeplan.scheduling.yard import SLACK
from chargeplan.studies.depot.problem import DIESEL, NO_PLUG, Depot, Design
from chargeplan.studies.depot.study import TABLES

PRECISION = 0.01  # of the connection that is found by bisection


class Replay:
    """The `design` may have been chosen on the first days of this depot's log."""

    def __init__(self, depot: Depot, design: Design) -> None:
        self.depot, self.design, t = depot, design, depot.terms
        choice = pd.Series(design.choice, design.depot.vehicles["vehicle"])
        choice = choice.reindex(depot.vehicles["vehicle"], fill_value=DIESEL).to_numpy()
        kind = np.array([*(each.kinds[0] for each in depot.choices), NO_PLUG])[choice][depot.owner]
        self._shifts = depot.following[kind != NO_PLUG]  # after each stay
        self._stays = depot.stays(choice, kind, depot.windows, 0)
        plug = float(t.settings.plug_minutes)
        self._plugs = Plugs(kind[kind != NO_PLUG], design.counts, t.movable, plug)
        self.connection_kw = (design.depot.yard.connection(design.kw) or (None, nan))[1]
        leaves = depot.shifts["departure"].to_numpy()[self._shifts]
        is_trial = design.depot is not depot
        self._judged = leaves >= len(design.depot.terms.dates) * DAY * is_trial

    @property
    def departures(self) -> int:
        return int(self._judged.sum())

    def _run(self, kw: float) -> tuple[Floats, Floats]:
        if not len(self._shifts):
            return np.empty(0), np.zeros(self.depot.yard.steps)
        missing, load = replay(self.depot.yard, self._stays, self._plugs, kw)
        return missing * self._judged, load

    def missed(self, name: str) -> pd.DataFrame:
        missing = self._run(self.connection_kw)[0]
        shifts = self.depot.shifts.iloc[self._shifts[missing > 0]]
        rows = zip(
            shifts["vehicle"], map(self.depot.terms.when, shifts["departure"]), missing[missing > 0]
        )
        return pd.DataFrame([(name, *row) for row in rows], columns=list(TABLES["missed"]))

    def safe(self) -> tuple[float, float, float]:
        """The smallest connection on which it misses nothing, the capital that this adds, and the
        yearly cost then."""
        yard, low = self.depot.yard, self.connection_kw
        missing, load = self._run(high := low)
        if missing.any():
            missing, load = self._run(inf)
            high = float((load + yard.base_kw).max())
        if missing.any():
            return nan, nan, nan
        while high - low > max(PRECISION * high, 1):
            missing, tried = self._run(middle := round((low + high) / 2, 1))
            low, high, load = (middle, high, load) if missing.any() else (low, middle, tried)
        # The replay's last stays end with the log, so its energy is made up to the plan's.
        lacking = (self.design.kw.sum() - load.sum()) / yard.kw_per_kwh * yard.kwh_costs.mean()
        cost = self.design.cost - yard.cost(self.design.kw) + yard.cost(load) + lacking
        return (
            high,
            self._capital(high) - self._capital(self.connection_kw),
            cost if cost < inf else nan,
        )

    def _capital(self, kw: float) -> float:
        if not (found := cheapest(self.depot.yard.levels, kw, SLACK)):
            return nan
        return float(found[0].asset(kw).cost * found[0].per_kw.added_kw(kw))
