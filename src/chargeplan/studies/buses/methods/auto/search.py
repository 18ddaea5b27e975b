"""The search on given blocks: the plans made by hand, a dive, and branching on the design."""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree
from chargeplan.studies.buses.methods.auto import diagnosis
from chargeplan.studies.buses.methods.auto.depot import Depot
from chargeplan.studies.buses.methods.auto.diving import dive, fraction, rounded
from chargeplan.studies.buses.methods.auto.improving import Improver
from chargeplan.studies.buses.methods.auto.master import Master
from chargeplan.studies.buses.methods.auto.pricing import Pricer
from chargeplan.studies.buses.methods.auto.relaxation import Box, Relaxation
from chargeplan.studies.buses.methods.auto.roster import rescheduled
from chargeplan.studies.buses.problem import Problem, Roster

WHOLE = 1e-4  # how near an integer counts as one
NODES, NODE_TRIPS = (6, 80), 20_000  # a large day gets fewer nodes, since each gains less
FEW, MANY = 4, 16  # attempts without a better plan: for each design, and for the best one
# Each takes a tenth off the relaxation's `max_kw`, until a plan keeps to the real one
POWER_CUTS = 6


@dataclass
class _Node(Node):
    box: Box


class Search:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.pricer = problem, limits, Pricer(problem)
        self.tree = Tree[_Node](limits, fixed=problem.least_diesel_cost)
        self.ceiling = diagnosis.ceiling(problem)
        self.terminals = problem.settings.terminals if problem.settings.terminal_kw else "none"
        self.best: Improver | None = None
        self._proven, self._tried = diagnosis.floor(problem), dict[bytes, Improver]()

    def run(self) -> Outcome[Roster]:
        if reason := diagnosis.stranded(self.pricer, self.terminals != "none"):
            # A bus that took over at a terminal, or charged there on its schedule home, might manage.
            return Outcome(None, inf if self.terminals == "none" else -inf, reason)
        by_hand, limits, compare = {}, self.limits, self.terminals == "best"
        if compare and not diagnosis.stranded(self.pricer, False):
            by_hand["none"] = self._start("none", limits.phase(0.15))[0]
        found, relaxation, root = self._start(self.terminals, first := limits.phase(0.7))
        if checked(root.bound, self.tree.incumbent) > self.ceiling:
            return self._split_more() or Outcome(None, inf, diagnosis.no_plan(self.problem))
        had_time = not first.clock.expired
        if compare and found:
            by_hand["all"] = self._everywhere(found, limits.phase(0.25))
        if had_time and not self.best and (outcome := self._split_more()):
            return outcome
        self._polish(limits.phase(0.5))
        self._reschedule([self.best, *by_hand.values()], limits.phase(0.7))
        self.tree.plant(root)
        nodes = np.clip(NODE_TRIPS / len(self.problem.trips), *NODES)
        before = self.best
        self._proven = self.tree.search(lambda node: self._expand(relaxation, node), nodes)
        if self.best is not before:
            self._polish(limits.phase(0.6))
            self._reschedule([self.best], limits)
        if not (self.best and self.best.best):
            if limits.clock.expired:
                return Outcome(None)
            return self._split_more() or Outcome(None, reason=diagnosis.none_found(self.problem))
        plans = {
            kind: replace(each.best, problem=self.problem.with_terminals(kind))
            for kind, each in by_hand.items()
            if each and each.best
        }
        best = rescheduled(self.best.best, limits, Depot.safest)
        bound = checked(max(self._proven, root.bound), best.cost)
        return Outcome(replace(best, by_hand=plans), bound)

    def _reschedule(self, improvers: list[Improver | None], limits: Limits) -> None:
        """The whole search of the depots is too slow for every roster."""
        for each in dict.fromkeys(improvers):
            if each and each.best and not limits.clock.expired:
                each.best = rescheduled(each.best, limits.phase(0.6), Depot.improved)
                if each.cost < self.tree.incumbent:
                    self.best, self.tree.incumbent = each, each.cost

    def _split_more(self) -> Outcome[Roster] | None:
        """Blocks that each fit may together ask more of the night than `max_kw` gives. Split, they
        let some buses charge by day."""
        p = self.problem
        if p.keeps_whole and p.is_limited and any(map(p.fits, p.blocks.values())):
            return Search(replace(p, keeps_whole=False), self.limits).run()
        return None

    def _start(self, terminals: str, limits: Limits) -> tuple[Improver | None, Relaxation, _Node]:
        """Solves the root, and dives to a plan."""
        relaxation = Relaxation(master := Master(self.pricer, limits.solver), limits.gap)
        box, found, power = master.box(terminals), None, 1.0
        with suppress(OutOfTime):
            relaxation.solve_root(box, limits.clock.share(0.65), self.ceiling)
        root = _Node(max(relaxation.bound, self._proven), box)
        self._proven = root.bound if terminals == self.terminals else self._proven
        for cut in range(POWER_CUTS if root.bound <= self.ceiling else 0):
            with suppress(OutOfTime):
                if cut:
                    master.scale_power(0.9)
                    power *= 0.9
                    relaxation.solve(box, limits.clock.share(0.5), 15)
                dive(relaxation, box, limits.clock.share(0.6))
            found = self._realise(relaxation, box, limits, root.bound)
            if found.best or limits.clock.expired or not self.problem.is_limited:
                break
        master.scale_power(1 / power)
        return found, relaxation, root

    def _realise(self, relaxation: Relaxation, box: Box, limits: Limits, bound: float) -> Improver:
        design = rounded(relaxation, box, self.terminals == "all")
        key = np.r_[design.room, design.blocks].tobytes()
        if key not in self._tried or self._tried[key].best is None:
            self._tried[key] = Improver(self.pricer, design, limits.seed)
            self._improve(self._tried[key], limits, FEW, bound)
        return self._tried[key]

    def _everywhere(self, best: Improver, limits: Limits) -> Improver:
        least, room = self.pricer.arrivals.astype(np.int64), best.design.room.copy()
        room[: len(least)] = np.maximum(room[: len(least)], least)
        improver = Improver(self.pricer, best.design._replace(room=room, least=least), limits.seed)
        self._improve(improver, limits, FEW, -inf)
        return improver

    def _polish(self, limits: Limits) -> None:
        if self.best and not limits.clock.expired:
            self._improve(self.best, limits, MANY, self._proven)

    def _improve(self, improver: Improver, limits: Limits, attempts: int, bound: float) -> None:
        """One attempt is made even with no time left, so that there is a plan."""
        failures = 0
        while failures < attempts and not (improver.attempts and limits.clock.expired):
            at_stake = improver.cost - self.tree.fixed
            if improver.best and improver.cost - bound <= self.tree.gap * at_stake:
                break
            before = improver.cost
            improver.attempt(limits)
            failures = 0 if improver.cost < (1 - 1e-4) * before else failures + 1
            if improver.cost < self.tree.incumbent:
                self.best, self.tree.incumbent = improver, improver.cost
            self.tree.progress.show(self.tree.incumbent, self._proven)

    def _expand(self, relaxation: Relaxation, node: _Node) -> bool:
        def proved(bound: float) -> bool:
            node.bound = max(node.bound, bound)
            self._proven = self.tree.bound(node.bound)
            self.tree.show(node.bound)
            return node.bound >= min(self.tree.cutoff, self.ceiling)

        relaxation.solve(node.box, self.limits.clock, 100, proved)
        master, x = relaxation.master, relaxation.design
        if (is_done := proved(relaxation.bound)) or fraction(x).max() <= WHOLE:
            if not is_done:
                self._realise(relaxation, node.box, self.limits.phase(0.3), node.bound)
            self.tree.close(node.bound)
            return True
        weights = master.lp.program.cost[: master.design] + 1
        weights[master.diesel] = 0.1 * self.problem.bus_cost + 1
        at = int(np.argmax(weights * fraction(x) * (fraction(x) > WHOLE)))
        for side, value in ((1, np.floor(x[at])), (0, np.ceil(x[at]))):
            box = node.box[0].copy(), node.box[1].copy()
            box[side][at] = value
            self.tree.push(_Node(node.bound, box))
        return True
