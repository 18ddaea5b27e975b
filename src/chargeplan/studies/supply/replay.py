"""The proven design without foresight, and the design that does best so."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from chargeplan.studies.supply import controller
from chargeplan.studies.supply.controller import Rules
from chargeplan.studies.supply.problem import Site, Sizes, Supply
from chargeplan.studies.supply.settings import SLACK

SWEEPS = 3  # of the coordinate search, each with finer steps
STEP = 0.3  # of the first sweep, as a share of each value


class Trial(NamedTuple):
    sizes: Sizes
    limit_kw: float
    rules: Rules


class Replay:
    def __init__(self, site: Site, proven: Supply) -> None:
        self.site, self.proven, self.ranks = site, proven, controller.price_ranks(site)
        self._seen: dict[tuple[Trial, bool], tuple[float, float]] = {}

    def supplies(self) -> tuple[Supply, Supply]:
        """The proven design under the best rules that were found, and the recommended one."""
        proven = self.proven
        if not proven.sizes.battery_kwh and not (
            self.site.problem.rates.by_market and proven.sizes.solar_kw
        ):
            return proven, proven  # there is nothing to control
        tuned = self._improved(self._start(proven.connection_kw, True), is_fixed=True)
        widened = self._start(
            min(self.site.problem.max_kw, 2 * self.site.peak + proven.connection_kw), False
        )
        start = min(tuned, widened, key=lambda trial: self._score(trial, False))
        free = self._improved(start, is_fixed=False)
        tuned = min(
            tuned, tuned._replace(rules=free.rules), key=lambda trial: self._score(trial, True)
        )
        replayed, chosen = self._supply(tuned, True), self._supply(free, False)
        assert replayed
        if chosen and np.allclose(
            [*chosen.sizes, chosen.connection_kw], [*proven.sizes, proven.connection_kw], 1e-3
        ):
            chosen = None  # that is the proven design
        holding = [
            each
            for each in (self.site.plain, replayed, chosen)
            if each and not self._unserved(each)
        ]
        return replayed, min(holding, key=lambda each: each.cost, default=replayed)

    def _start(self, limit: float, is_fixed: bool) -> Trial:
        return min(self._starts(limit), key=lambda trial: self._score(trial, is_fixed))

    def _starts(self, limit: float) -> Iterator[Trial]:
        """The first keeps the battery for what the connection cannot carry, which serves the most."""
        p, proven = self.site.problem, self.proven
        yield Trial(proven.sizes, limit, Rules(limit, limit))
        timed = proven.dispatch.grid * (p.demand_period > 0)
        peaks = [
            proven.bills["peak_kw"],
            np.array([timed[p.month == at].max() for at in range(p.month[-1] + 1)]),
        ]
        for quantile in (0, 0.5, 1):
            target, timed_target = (float(np.quantile(each, quantile)) for each in peaks)
            for reserve, trades in ((1, False), (0.5, False), (0.5, True), (0, False), (0, True)):
                yield Trial(proven.sizes, limit, Rules(target, timed_target, reserve, trades))

    def _improved(self, trial: Trial, is_fixed: bool) -> Trial:
        for sweep in range(SWEEPS):
            for factor in (1 + STEP / 2**sweep, 1 / (1 + STEP / 2**sweep)):
                for move in range(3 if is_fixed else 8):
                    other = self._moved(trial, move, factor)
                    trial = min(trial, other, key=lambda each: self._score(each, is_fixed))
        return trial

    def _moved(self, trial: Trial, move: int, factor: float) -> Trial:
        (kwh, kw, solar_kw), limit, rules = trial
        if move == 0:
            return trial._replace(rules=rules._replace(target_kw=rules.target_kw * factor))
        if move == 1:
            return trial._replace(
                rules=rules._replace(timed_target_kw=rules.timed_target_kw * factor)
            )
        if move == 2:
            reserve = float(np.clip(rules.reserve + np.log(factor), 0, 1))
            return trial._replace(rules=rules._replace(reserve=reserve))
        if move == 3:
            return trial._replace(limit_kw=min(limit * factor, self.site.problem.max_kw))
        by = {4: (factor, 1, 1), 5: (1, factor, 1), 6: (factor, factor, 1), 7: (1, 1, factor)}[move]
        return trial._replace(
            sizes=Sizes(
                *np.minimum(np.multiply((kwh, kw, solar_kw), by), self.site.largest).tolist()
            )
        )

    def _supply(self, trial: Trial, is_fixed: bool) -> Supply | None:
        dispatch = controller.run(self.site, trial.sizes, trial.limit_kw, trial.rules, self.ranks)
        used_kw = float(max(dispatch.charge.max(), dispatch.discharge.max()))
        sizes = trial.sizes if is_fixed else trial.sizes._replace(battery_kw=used_kw)
        return self.site.supply(sizes, dispatch, trial.limit_kw * is_fixed)

    def _unserved(self, supply: Supply) -> float:
        unserved = supply.dispatch.unserved
        return float(unserved.sum()) * bool(unserved.max() > 10 * SLACK * self.site.peak)

    def _score(self, trial: Trial, is_fixed: bool) -> tuple[float, float]:
        if (trial, is_fixed) not in self._seen:
            supply = self._supply(trial, is_fixed)
            self._seen[trial, is_fixed] = (
                (self._unserved(supply), supply.cost) if supply else (inf, inf)
            )
        return self._seen[trial, is_fixed]
