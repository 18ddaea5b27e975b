"""The mixed-integer program of the vehicles, the chargers, the connection and every charge.

A stay is cut into slots wherever its vehicle can be moved. It holds a charger for one run of slots.
"""

from collections import defaultdict
from math import inf
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.scheduling.power import add_levels, add_meter
from chargeplan.scheduling.stays import DAY, fastest
from chargeplan.solver.program import Program
from chargeplan.studies.depot.problem import DIESEL, NO_PLUG, Choice, Depot, Problem


class _Plug(NamedTuple):
    """A stay on one kind of charger, with one choice."""

    stay: int
    kind: int
    kw: float
    edges: Floats  # of its slots
    taken: int  # the column for whether it is
    holds: Ints  # [slot]
    begins: Ints


class Model:
    """Its `holds` may be fractions, which makes it a relaxation wherever vehicles are moved."""

    def __init__(self, problem: Problem, movable: Flags, clock: Clock) -> None:
        self.program = Program(clock=clock, fixed=problem.fixed)
        self.blocks = [Block(self.program, depot, movable) for depot in problem.depots]
        self.electric = np.concatenate([block.choice.ravel() for block in self.blocks])
        self.holds = np.array(
            [
                column
                for block in self.blocks
                for plug in block.plugs
                for column in (*plug.holds, *plug.begins)
                if len(plug.holds) > 1
            ],
            np.int64,
        )
        if problem.count is not None:
            self.program.add_row("=", problem.count, (self.electric, 1))


class Block:
    """One depot's columns and rows."""

    def __init__(self, program: Program, depot: Depot, movable: Flags) -> None:
        self._program, self.depot, self._movable = program, depot, movable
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
        self.plugs: list[_Plug] = []
        for stay, before in enumerate(whole.before):
            self._add_battery(stay, before)
            self._add_power(stay, self._add_plugs(stay))
        self._add_chargers()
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

    def _add_plugs(self, stay: int) -> list[_Plug]:
        d, (start, end), found = self.depot, self.depot.windows[stay], list[_Plug]()
        minutes = np.arange(int(start) + 1, np.ceil(end), dtype=np.int64)
        edges = np.r_[start, minutes[self._movable[minutes % DAY]], end]
        for choice, column, enough in zip(d.choices, self.choice[d.owner[stay]], self._enough):
            if self._program.upper[column] and end > start:
                kinds = (kind for kind in choice.kinds if enough[kind][stay])
                own = [self._plug(stay, k, d.terms.kw[choice.model, k], edges) for k in kinds]
                taken = [plug.taken for plug in own]
                sense = "<" if enough[NO_PLUG][stay] else "="
                self._program.add_row(sense, 0, (taken, 1), ([column], -1))  # type: ignore[arg-type]
                found += own
        self.plugs += found
        return found

    def _plug(self, stay: int, kind: int, kw: float, edges: Floats) -> _Plug:
        program, taken = self._program, self._program.add_columns([0], upper=1, integer=True)
        if len(edges) == 2:
            return _Plug(stay, kind, kw, edges, taken[0], taken, taken)
        holds, begins = program.add_columns(np.zeros((2, len(edges) - 1)), upper=1)
        program.add_row("=", 0, (begins, 1), (taken, -1))
        for slot, (held, begun) in enumerate(zip(holds, begins)):
            program.add_row("<", 0, ([held, begun], [1, -1]), (holds[max(slot - 1, 0) : slot], -1))
        return _Plug(stay, kind, kw, edges, taken[0], holds, begins)

    def _add_power(self, stay: int, plugs: list[_Plug]) -> None:
        own, delay = self._own(stay), self.depot.terms.settings.plug_minutes
        if not plugs:
            self._program.upper[self._gained[own]] = 0
            return
        starts, kw = plugs[0].edges[:-1], np.array([plug.kw for plug in plugs]) / 60
        holds, begins = (
            np.array([getattr(p, name) for p in plugs]) for name in ("holds", "begins")
        )
        for kwh, start, end in zip(
            self._gained[own], self._entries.start[own], self._entries.end[own]
        ):
            lost = (np.minimum(starts + delay, end) - np.maximum(starts, start)).clip(0)
            if len(starts) == 1:
                terms = [(holds, -kw * (end - start - lost[0]))]
            else:
                slot, late = starts.searchsorted(start, "right") - 1, lost > 0
                terms = [
                    (holds[:, slot], -kw * (end - start)),
                    (begins[:, late], np.outer(kw, lost[late])),
                ]
            self._program.add_row("<", 0, ([kwh], 1), *terms)
        self._add_taper(stay, 60 * kw.max())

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

    def _add_chargers(self) -> None:
        """One row for each moment after which a slot ends before another begins."""
        minutes, by_kind = self.depot.yard.minutes, defaultdict(list)
        self.counts = self._program.add_columns(self.depot.terms.charger_costs, integer=True)
        for plug in self.plugs:
            by_kind[plug.kind].append(np.c_[plug.edges[:-1], np.diff(plug.edges), plug.holds])
        for kind, slots in by_kind.items():
            start, length, holds = np.vstack(slots).T
            moments, ends = np.unique(start % minutes), np.sort((start + length - 1e-6) % minutes)
            last = np.diff(ends.searchsorted(moments), append=len(ends) + 1) > 0
            for moment in moments[last]:
                held = holds[(moment - start + 1e-7) % minutes < length - 1e-6]
                self._program.add_row("<", 0, (held, 1), ([self.counts[kind]], -1))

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

    def read(self, x: Floats) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """Each vehicle's choice; and each stay's kind, span, kWh, and charge at its end."""
        choice = np.where(x[self.choice].max(axis=1) > 0.5, x[self.choice].argmax(axis=1), DIESEL)
        kind, spans = np.full(len(self._level), NO_PLUG), self.depot.windows.copy()
        for plug in self.plugs:
            if len(held := np.flatnonzero(x[plug.holds] > 1e-6)) and x[plug.taken] > 0.5:
                kind[plug.stay], spans[plug.stay] = plug.kind, plug.edges[[held[0], held[-1] + 1]]
        kwh = np.bincount(self._entries.stay, x[self._gained], len(kind))
        return choice, kind, spans, kwh, x[self._level]
