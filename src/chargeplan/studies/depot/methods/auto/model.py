"""The mixed-integer program of the vehicles, the chargers, the connection and every charge."""

from math import inf

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.scheduling.power import add_levels, add_meter
from chargeplan.scheduling.stays import fastest
from chargeplan.solver.program import Program, Sense
from chargeplan.studies.depot.methods.auto.plugs import Plug, Plugs
from chargeplan.studies.depot.problem import NO_PLUG, Choice, Depot, Problem


class Model:
    """It is only `relaxed` where vehicles can be moved."""

    def __init__(self, problem: Problem, movable: Flags, clock: Clock, relaxed: bool) -> None:
        self.program = program = Program(clock=clock, fixed=problem.fixed)
        self.blocks = [
            Block(program, d, Plugs(program, d, movable, relaxed)) for d in problem.depots
        ]
        self.electric = np.concatenate([block.choice.ravel() for block in self.blocks])
        self.moments = sum(len(p.edges) - 2 for block in self.blocks for p in block.plugs.all)
        if problem.count is not None:
            program.add_row("=", problem.count, (self.electric, 1))


class Block:
    """One depot's columns and rows."""

    def __init__(self, program: Program, depot: Depot, plugs: Plugs) -> None:
        self._program, self.depot, self.plugs = program, depot, plugs
        allowed = np.isfinite(depot.costs)
        extra = np.where(allowed, depot.costs - depot.diesel[:, None], 0)
        self.choice = program.add_columns(extra, upper=allowed, integer=True)
        program.constant += depot.diesel.sum() + depot.standing_cost
        for columns in self.choice:
            program.add_row("<", 1, (columns, 1))
        whole = depot.choices[0].stays
        self._entries, self._offsets = (
            whole.entries(depot.yard.step),
            whole.offsets(depot.yard.step),
        )
        self._gained = program.add_columns(np.zeros(self._offsets[-1]))
        self._level = program.add_columns(np.zeros(len(depot.owner)))
        self._enough = [self._enough_of(choice) for choice in depot.choices]
        for stay, before in enumerate(whole.before):
            self._add_battery(stay, before)
            self._add_power(stay)
        plugs.count(self._entries, self._gained)
        self._add_connection(add_meter(program, depot.yard, self._entries.step, self._gained))

    def _own(self, stay: int) -> slice:
        return slice(self._offsets[stay], self._offsets[stay + 1])

    def _enough_of(self, choice: Choice) -> dict[int, Flags]:
        """[kind][stay]: whether that will do there, if the vehicle's other stays have the fastest."""
        d, s = self.depot, self.depot.terms.settings
        if d.terms.is_log:
            may_skip = np.diff(d.windows)[:, 0] <= (inf if s.move_hours else 0)
            return dict.fromkeys(choice.kinds, np.ones(len(d.owner), bool)) | {NO_PLUG: may_skip}
        stays = choice.stays.within(d.windows, s.plug_minutes)
        turn, found = np.arange(len(d.owner)) - stays.firsts[d.owner], {}
        for kind in (*choice.kinds, NO_PLUG):
            found[kind] = np.zeros(len(turn), bool)
            kw = 0.0 if kind == NO_PLUG else d.terms.kw[choice.model, kind]
            for now in (turn == each for each in range(turn.max() + 1)):
                slower = fastest(stays._replace(kw=np.where(now, kw, stays.kw)), d.yard.step)
                found[kind][now] = d.by_vehicle(slower.missing)[d.owner[now]] == 0
        return found

    def _add_battery(self, stay: int, before: int) -> None:
        program, level, chosen = self._program, self._level, self.choice[self.depot.owner[stay]]
        used, low, high = (
            np.array([getattr(choice.stays, name)[stay] for choice in self.depot.choices])
            for name in ("used", "low", "high")
        )
        carried = [([level[before], level[stay]], [1, -1])] * bool(before != stay)
        program.add_row("=", 0, (self._gained[self._own(stay)], 1), (chosen, -used), *carried)
        program.add_row(">", 0, ([level[stay]], 1), (chosen, -low))
        program.add_row("<", 0, ([level[stay]], 1), (chosen, -high))

    def _add_power(self, stay: int) -> None:
        d, own, plugs = self.depot, self._own(stay), list[Plug]()
        for at, (column, enough) in enumerate(zip(self.choice[d.owner[stay]], self._enough)):
            if self._program.upper[column] and own.start < own.stop:
                added = [
                    self.plugs.add(stay, at, k) for k in d.choices[at].kinds if enough[k][stay]
                ]
                sense: Sense = "<" if enough[NO_PLUG][stay] else "="
                self._program.add_row(sense, 0, ([plug.taken for plug in added], 1), ([column], -1))
                plugs += added
        self.plugs.limit(plugs, self._gained[own], self._entries.start[own], self._entries.end[own])
        if plugs:
            self._add_taper(stay, max(plug.kw for plug in plugs))

    def _add_taper(self, stay: int, most_kw: float) -> None:
        d, own, vehicle = self.depot, self._own(stay), self.depot.owner[stay]
        lines = [
            (column, kw, slope)
            for choice, column in zip(d.choices, self.choice[vehicle])
            for kw, slope in choice.stays.taper[vehicle]
            if self._program.upper[column] and kw + slope * choice.stays.high[stay] < most_kw
        ]
        if not lines:
            return
        largest = max(choice.stays.high[stay] for choice in d.choices)
        after = add_levels(self._program, self._entries, self._gained, self._level[stay], own)
        for kwh, held, hours in zip(self._gained[own], after, self._entries.hours[own]):
            for column, kw, slope in lines:
                lifted = max(most_kw - kw - slope * largest, 0)  # for the other choices
                others = self.choice[vehicle][self.choice[vehicle] != column]
                weights = [1 / hours, -slope, -kw]
                self._program.add_row(
                    "<", 0, ([kwh, held, column], weights), (others, -kw - lifted)
                )

    def _add_connection(self, top: int) -> None:
        program, yard = self._program, self.depot.yard
        most = yard.base_kw.max() + len(self.choice) * self.depot.terms.kw.max() / yard.efficiency
        taken = program.add_columns(
            [each.once.yearly for each in yard.levels], upper=1, integer=True
        )
        added = program.add_columns([level.per_kw.yearly for level in yard.levels])
        existing = [level.per_kw.existing_kw for level in yard.levels]
        program.add_row("=", 1, (taken, 1))
        program.add_row("<", 0, ([top], 1), (taken, np.negative(existing)), (added, -1))
        for level, there, kw, chosen in zip(yard.levels, existing, added, taken):
            program.add_row("<", 0, ([kw, chosen], [1, -max(min(level.max_kw, most) - there, 0)]))

    def read(self, x: Floats, choice: Ints) -> tuple[Ints, Floats, Floats, Floats]:
        """Each stay's kind, span, kWh, and charge at its end. Of fractions, it takes the fastest."""
        d = self.depot
        kind, spans = np.full(len(self._level), NO_PLUG), d.windows.copy()
        for plug in sorted(self.plugs.all, key=lambda plug: plug.kw):
            if plug.choice == choice[d.owner[plug.stay]] and (held := x[plug.holds] > 1e-6).any():
                kind[plug.stay] = plug.kind
                if len(held) > 1:
                    spans[plug.stay] = plug.edges[:-1][held][0], plug.edges[1:][held][-1]
        whole = 1 / x[self.choice].sum(axis=1).clip(1e-6)[d.owner]
        kwh = np.bincount(self._entries.stay, x[self._gained], len(kind))
        return kind, spans, kwh * whole, x[self._level] * whole
