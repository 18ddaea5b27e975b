"""The rows of the program that put the stays on chargers.

A stay is cut into slots wherever its vehicle can be moved, and holds a charger for one run of them.
The relaxation has no slots. It only asks that the chargers have the power and the time.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.scheduling.stays import DAY, Entries
from chargeplan.solver.program import Program
from chargeplan.studies.depot.problem import Depot

GRAIN = 120  # minutes, between the ends of the windows in which the chargers' time is added up


class Plug(NamedTuple):
    """A stay on one kind of charger, with one choice."""

    stay: int
    choice: int
    kind: int
    kw: float
    edges: Floats  # of its slots
    taken: int  # the column for whether it is
    holds: Ints  # [slot]
    begins: Ints


class Plugs:
    def __init__(self, program: Program, depot: Depot, movable: Flags, relaxed: bool) -> None:
        self._program, self._depot, self._movable, self._relaxed = program, depot, movable, relaxed
        self._delay = depot.terms.settings.plug_minutes
        self._minutes: dict[int, list[tuple[Plug, int]]] = defaultdict(list)  # by kind, if relaxed
        self.all: list[Plug] = []

    def add(self, stay: int, choice: int, kind: int) -> Plug:
        d, program, (start, end) = self._depot, self._program, self._depot.windows[stay]
        minutes = np.arange(int(start) + 1, np.ceil(end), dtype=np.int64)
        edges = np.r_[start, minutes[self._movable[minutes % DAY]], end]
        holds = begins = taken = program.add_columns([0], upper=1, integer=True)
        if len(edges) > 2 and not self._relaxed:
            holds, begins = program.add_columns(
                np.zeros((2, len(edges) - 1)), upper=1, integer=True
            )
            program.add_row("=", 0, (begins, 1), (taken, -1))
            for slot, pair in enumerate(zip(holds, begins)):
                program.add_row("<", 0, (pair, [1, -1]), (holds[max(slot - 1, 0) : slot], -1))
        kw = d.terms.kw[d.choices[choice].model, kind]
        self.all.append(Plug(stay, choice, kind, kw, edges, taken[0], holds, begins))
        return self.all[-1]

    def limit(self, plugs: list[Plug], gained: Ints, starts: Floats, ends: Floats) -> None:
        """The kWh of a stay's entries, by the plugs that it may take."""
        program, kw = self._program, np.array([plug.kw for plug in plugs]) / 60
        flows = np.maximum(starts, starts[:1] + self._delay)
        program.upper[gained] = kw.max(initial=0) * (ends - flows).clip(0)
        if not plugs:
            return
        holds, begins = (
            np.array([getattr(p, name) for p in plugs]) for name in ("holds", "begins")
        )
        if holds.shape[1] > 1:
            slots = plugs[0].edges[:-1]
            for kwh, start, end in zip(gained, starts, ends):
                lost = (np.minimum(slots + self._delay, end) - np.maximum(slots, start)).clip(0)
                held = holds[:, slots.searchsorted(start, "right") - 1], -kw * (end - start)
                program.add_row("<", 0, ([kwh], 1), held, (begins, np.outer(kw, lost)))
            return
        for kwh, minutes in zip(gained, (ends - flows).clip(0)) if np.ptp(kw) else ():
            program.add_row("<", 0, ([kwh], 1), (holds, -kw * minutes))
        spent = program.add_columns(np.zeros(len(plugs)))  # the minutes at full power
        program.add_row("<", 0, (gained, 1), (spent, -kw))
        for plug, column in zip(plugs, spent):
            program.add_row("<", 0, ([column, plug.taken], [1, -(ends - flows).clip(0).sum()]))
            self._minutes[plug.kind].append((plug, column))

    def count(self, entries: Entries, gained: Ints) -> None:
        """Buys the chargers."""
        d = self._depot
        counts = self._program.add_columns(d.terms.charger_costs, integer=True)
        for kind, column in enumerate(counts):
            self._hold(
                [p for p in self.all if p.kind == kind and len(p.holds) == len(p.edges) - 1], column
            )
        if self._relaxed and self._movable.any():
            for kind, pairs in self._minutes.items():
                self._share_time(pairs, counts[kind])
            most, steps = d.terms.kw.max(axis=0) * d.yard.step / 60, entries.step % d.yard.steps
            for step in np.unique(steps):
                self._program.add_row("<", 0, (gained[steps == step], 1), (counts, -most))

    def _hold(self, plugs: list[Plug], count: int) -> None:
        """One row for each moment after which a slot ends before another begins."""
        minutes = self._depot.yard.minutes
        slots = (np.c_[plug.edges[:-1], np.diff(plug.edges), plug.holds] for plug in plugs)
        start, length, holds = np.vstack([np.empty((0, 3)), *slots]).T
        moments, ends = np.unique(start % minutes), np.sort((start + length - 1e-6) % minutes)
        for moment in moments[np.diff(ends.searchsorted(moments), append=len(ends) + 1) > 0]:
            held = holds[(moment - start + 1e-7) % minutes < length - 1e-6]
            self._program.add_row("<", 0, (held, 1), ([count], -1))

    def _share_time(self, pairs: list[tuple[Plug, int]], count: int) -> None:
        """The stays that lie within a window need no more time than the chargers have in it."""
        start, end, taken, spent = np.array([(*p.edges[[0, -1]], p.taken, m) for p, m in pairs]).T
        minutes, seen = self._depot.yard.minutes, set()
        windows = [(minutes, start >= 0)]
        for first, length in product(np.unique(start // GRAIN) * GRAIN, range(GRAIN, DAY, GRAIN)):
            if (inside := (start - first) % minutes + end - start <= length).any():
                since = ((start - first) % minutes)[inside]
                windows.append(((since + (end - start)[inside]).max() - since.min(), inside))
        for length, inside in windows:
            if (key := (length, inside.tobytes())) not in seen:
                seen.add(key)
                terms = (spent[inside], 1), (taken[inside], self._delay), ([count], -length)
                self._program.add_row("<", 0, *terms)
        for column in taken:
            self._program.add_row("<", 0, ([column, count], [1, -1]))
