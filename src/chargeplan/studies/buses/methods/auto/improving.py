"""From a design of the relaxation to the best plan that rerouting finds near it."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.settings import Limits
from chargeplan.studies.buses.methods.auto.labelling import POOL
from chargeplan.studies.buses.methods.auto.pricing import Pricer, Prices
from chargeplan.studies.buses.methods.auto.rerouting import Draft, Rerouter
from chargeplan.studies.buses.methods.auto.roster import make_roster
from chargeplan.studies.buses.problem import Roster

# The premium is on a depot's kWh, since the relaxation packs its chargers better than any plan.
# The margin is in times to plug in.
TERMS = {"premium": (0.0, 0.25, 0.5, 1.0), "margin": (1.0, 0.0, 2.0, 4.0)}
NIGHT = 480  # the minutes a day for which a depot's charger is taken to be of use


class Design(NamedTuple):
    room: Ints  # of each resource
    least: Ints  # the chargers that each terminal must get
    blocks: list[int]  # the electric ones
    prices: Prices


class Improver:
    """Each `attempt` reroutes the blocks, with other terms and a room near that of the best plan."""

    def __init__(self, pricer: Pricer, design: Design, seed: int) -> None:
        self.pricer, self.design, self.random = pricer, design, np.random.default_rng(seed)
        self.best: Roster | None = None
        self.draft: Draft | None = None
        self.attempts = 0
        self._seen: set[object] = set()
        self._changes, self._capped = self._rooms(), pricer.capped()
        self._best_pricer = self._capped[0]
        self._terms = {name: values[0] for name, values in TERMS.items()}

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else inf

    def attempt(self, limits: Limits) -> None:
        terms, seed = self._next_terms(), int(self.random.integers(2**31))
        room, pricers = next(self._changes), self._next_pricers()
        self.attempts += 1
        for pricer in pricers:
            self._reroute(pricer, terms, room, seed, limits)
            if self.best and limits.clock.expired:
                break

    def _reroute(
        self, pricer: Pricer, terms: dict[str, float], room: Ints, seed: int, limits: Limits
    ) -> None:
        p, design = pricer.problem, self.design
        charger_a_kwh = p.charger_costs[-1] / (NIGHT * p.batteries[-1].fast)
        kwh = design.prices.kwh + terms["premium"] * charger_a_kwh
        margin = terms["margin"] * (p.settings.plug_minutes + 1)
        rerouter = Rerouter(pricer, design.blocks, kwh, margin, seed)
        minute = (self.draft or design.prices).minute
        drafts = rerouter.drafts(room, minute, limits.clock, self.draft)
        if not (draft := min(drafts, key=lambda each: each.cost, default=None)):
            return
        draft = rerouter.tidied(draft, np.r_[design.least, 0 * room[p.terminals :]], limits.clock)
        pieces = [piece for schedule in draft.schedules for piece in pricer.pieces(schedule)]
        key = p.power_cap, frozenset(piece._replace(kwh=round(piece.kwh)) for piece in pieces)
        if key in self._seen:
            return
        self._seen.add(key)
        roster = make_roster(p, pieces, design.least, limits, self.cost)
        if roster and roster.cost < self.cost:
            self.best = replace(roster, problem=self.pricer.problem)
            self.draft, self._terms, self._best_pricer = draft, terms, pricer

    def _next_pricers(self) -> list[Pricer]:
        """All at first. Then every other attempt has that of the best plan, and the rest take turns."""
        if not self.attempts:
            return self._capped
        return [
            self._best_pricer
            if self.attempts % 2
            else self._capped[self.attempts // 2 % len(self._capped)]
        ]

    def _next_terms(self) -> dict[str, float]:
        """Those of the best plan, with about half of them drawn anew."""
        return {
            name: float(self.random.choice(TERMS[name]))
            if self.attempts and self.random.random() < 0.5
            else value
            for name, value in self._terms.items()
        }

    def _rooms(self) -> Iterator[Ints]:
        """Every other one is the design's own, with the best plan's chargers."""
        terminals, room = self.pricer.problem.terminals, self.design.room
        yield room
        for turn in itertools.count():
            room = self.design.room.copy()
            if self.draft:
                room[:terminals] = np.maximum(self.draft.taken[:terminals], self.design.least)
            if turn % 2:
                in_use = np.maximum(room, self.design.room) + (np.arange(len(room)) >= terminals)
                at = self.random.choice(np.flatnonzero(in_use))
                if at < terminals:
                    room[at] = max(
                        room[at] + self.random.choice([-1, -1, 1]), self.design.least[at]
                    )
                else:
                    room[at - (at - terminals) % POOL :][:POOL] += 1
            yield room
