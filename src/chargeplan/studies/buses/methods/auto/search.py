"""The search on given blocks: the plans made by hand, a dive, and branching on the design."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from chargeplan.core.cores import together
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree
from chargeplan.studies.buses.methods.auto import diagnosis
from chargeplan.studies.buses.methods.auto.depot import Depot
from chargeplan.studies.buses.methods.auto.diving import dive, fraction, rounded
from chargeplan.studies.buses.methods.auto.given import inherited
from chargeplan.studies.buses.methods.auto.improving import Design, Improver
from chargeplan.studies.buses.methods.auto.master import Box, Master
from chargeplan.studies.buses.methods.auto.pricing import Pricer
from chargeplan.studies.buses.methods.auto.relaxation import Relaxation
from chargeplan.studies.buses.methods.auto.rerouting import room_of
from chargeplan.studies.buses.methods.auto.roster import rescheduled
from chargeplan.studies.buses.problem import Problem
from chargeplan.studies.buses.problem.solution import Scheme

WHOLE = 1e-4  # how near an integer counts as one
NODES, NODE_TRIPS = (6, 80), 20_000  # a large day gets fewer nodes, since each gains less
FEW, MANY = 4, 16  # attempts without a better plan: for each design, and for the best one
# Each takes a tenth off the relaxation's `max_kw`, until a plan keeps to the real one
POWER_CUTS = 6
ByHand = dict[str, tuple[Improver | None, float]]  # with a bound, by the value of `terminals`


@dataclass
class _Node(Node):
    box: Box


class Search:
    def __init__(self, problem: Problem, limits: Limits, to_beat: float = inf) -> None:
        """It gives up, with its bound, once that passes the cost `to_beat`."""
        self.problem, self.limits, s = problem, limits, problem.settings
        self.pricers = [Pricer(day) for day in problem.days]
        self.tree = Tree[_Node](limits, fixed=problem.least_diesel_cost)
        self.ceiling, self.to_beat = diagnosis.ceiling(problem), to_beat
        is_open = problem.estate.allowed("best").any() and not s.design
        self.terminals = s.terminals if is_open else "none"
        self.best: Improver | None = None
        self._proven, self._tried = diagnosis.floor(problem), dict[str, Improver]()
        self._known = inherited(problem, limits)

    def _stranded(self, terminals: str) -> str:
        return diagnosis.stranded(
            self.problem, self.pricers, self.problem.estate.allowed(terminals)
        )

    def run(self) -> Outcome[Scheme]:
        if reason := self._stranded(self.terminals):
            # A bus that took over at a terminal, or charged there on its schedule home, might manage.
            is_proven = not self.problem.estate.allowed(self.terminals).any()
            return Outcome(None, inf if is_proven else -inf, reason)
        limits = self.limits
        found, relaxation, root, by_hand = self._starts()
        if checked(root.bound, self.tree.incumbent) > self.ceiling:
            return Outcome(None, inf, diagnosis.no_plan(self.problem))
        if root.bound <= self.to_beat:
            self._finish(found, relaxation, root, by_hand)
        elif self.terminals == "best" and found:
            by_hand["all"] = self._everywhere(found, relaxation, limits.phase(0.2))
        if not (self.best and self.best.best):
            reason = "" if limits.clock.expired else diagnosis.none_found(self.problem)
            return Outcome(None, root.bound, reason)
        best = rescheduled(self.best.best, self.best.design.least, limits, Depot.safest)
        bound = checked(max(self._proven, root.bound), best.cost)
        e = self.problem.estate
        if "none" in by_hand and (best.purchase.chargers == e.least.chargers)[: e.terminals].all():
            self.best.best, by_hand["none"] = best, (self.best, by_hand["none"][1])
        plans = {
            kind: (
                replace(each.best, problem=self.problem.with_terminals(kind)),
                checked(max(least, bound), each.cost),
            )
            for kind, (each, least) in by_hand.items()
            if each and each.best
        }
        return Outcome(replace(best, by_hand=plans), bound)

    def _aside(self) -> "Search":
        """A search with an incumbent of its own, which can run beside this one."""
        other = copy(self)
        other.tree, other._tried = copy(self.tree), {}
        return other

    def _adopt(self, improver: Improver | None) -> None:
        if improver and improver.cost < self.tree.incumbent:
            self.best, self.tree.incumbent = improver, improver.cost

    def _starts(self) -> tuple[Improver | None, Relaxation, _Node, ByHand]:
        """The root and its plan, beside the plan that charges at the depots alone."""
        if self.terminals != "best" or self._stranded("none"):
            return *self._start(self.terminals, self.limits.phase(0.7)), {}
        other = self._aside()
        (alone, _, its_root), started = together(
            lambda: other._start("none", self.limits.phase(0.12)),
            lambda: self._start(self.terminals, self.limits.phase(0.7)),
        )
        self._adopt(other.best)
        return *started, {"none": (alone, its_root.bound)}

    def _finish(
        self, found: Improver | None, relaxation: Relaxation, root: _Node, by_hand: ByHand
    ) -> None:
        """The best plan is polished while the plans made by hand are finished and the tree is begun."""
        limits, first, other = self.limits, self.best, self._aside()
        self.tree.plant(root)

        def begin_tree() -> None:
            if self.terminals == "best" and found:
                by_hand["all"] = self._everywhere(found, relaxation, limits.phase(0.2))
            others = [each for each, _ in by_hand.values() if each is not first]
            self._reschedule(others, limits.phase(0.15))
            self._branch(relaxation, NODES[0], limits.phase(0.2))

        together(begin_tree, other._polish)
        if self.best is not first:
            self._polish()
        self._adopt(other.best)
        before = self.best
        self._branch(relaxation, np.clip(NODE_TRIPS / self.problem.trips, *NODES), limits)
        if self.best is not before:
            self._polish()

    def _branch(self, relaxation: Relaxation, nodes: float, limits: Limits) -> None:
        self._proven = self.tree.search(lambda node: self._expand(relaxation, node, limits), nodes)

    def _reschedule(self, improvers: list[Improver | None], limits: Limits) -> None:
        """The whole search of the depots is too slow for every roster."""
        for each in dict.fromkeys(improvers):
            if each and each.best and not limits.clock.expired:
                own = limits.phase(0.6)
                each.best = rescheduled(each.best, each.design.least, own, Depot.improved, True)
                self._adopt(each)

    def _start(self, terminals: str, limits: Limits) -> tuple[Improver | None, Relaxation, _Node]:
        """Solves the root, and dives to a plan."""
        master = Master(self.problem, self.pricers)
        relaxation, box, found = Relaxation(master, limits.gap), master.box(terminals), None
        ceiling = min(self.ceiling, self.to_beat if terminals == self.terminals else inf)
        with suppress(OutOfTime):
            relaxation.solve_root(box, limits.clock.share(0.65), ceiling)
        root = _Node(max(relaxation.bound, self._proven), box)
        self._proven = root.bound if terminals == self.terminals else self._proven
        for cut in range(POWER_CUTS if root.bound <= ceiling else 0):
            with suppress(OutOfTime):
                if cut:
                    master.scale_power(0.9**cut)
                    relaxation.solve(box, limits.clock.share(0.5), 15)
                dive(relaxation, box, limits.clock.share(0.6))
            found = self._realise(relaxation, box, terminals, limits, root.bound)
            if found.best or limits.clock.expired or not self.problem.estate.is_limited:
                break
        master.scale_power(1)
        return found, relaxation, root

    def _improver(self, design: Design) -> Improver:
        return Improver(self.problem, self.pricers, design, self.limits.seed, self._known)

    def _realise(
        self, relaxation: Relaxation, box: Box, terminals: str, limits: Limits, bound: float
    ) -> Improver:
        design = rounded(relaxation, box, terminals)
        has_terminals = design.room.counts[: len(design.most)].any()
        key = repr((design.room.counts.tolist(), design.blocks, has_terminals and terminals))
        if key not in self._tried or self._tried[key].best is None:
            self._tried[key] = self._improver(design)
            self._improve(self._tried[key], limits, FEW, bound)
        return self._tried[key]

    def _everywhere(
        self, best: Improver, relaxation: Relaxation, limits: Limits
    ) -> tuple[Improver, float]:
        """The best design with a charger at every terminal, and a bound on all that have one."""
        box, frame = relaxation.master.box("all"), relaxation.master.frame
        with suppress(OutOfTime):
            relaxation.solve(box, limits.clock.share(0.4), 12)
        wanted = np.r_[box[0][frame.equipped], 0 * self.problem.estate.depots].astype(np.int64)
        least = best.design.least._replace(chargers=np.maximum(best.design.least.chargers, wanted))
        design = best.design._replace(most=self.problem.estate.most[: len(frame.equipped)])
        improver = self._improver(design._replace(least=least))
        self._improve(improver, limits, FEW, bound := relaxation.bound)
        if self.best is improver and improver.best:  # then some of its terminals are worth having
            room = room_of(
                improver.best.purchase, len(frame.equipped), self.problem.settings.max_changes
            )
            self._improve(self._improver(design._replace(room=room)), limits, FEW, self._proven)
        return improver, bound

    def _polish(self) -> None:
        if self.best and not self.limits.clock.expired:
            self._improve(self.best, self.limits.phase(0.7), MANY, self._proven)
        self._reschedule([self.best], self.limits)

    def _improve(self, improver: Improver, limits: Limits, attempts: int, bound: float) -> None:
        """One attempt is made even with no time left, so that there is a plan."""
        failures = 0
        attempts += attempts // 2 * (len(self.pricers) > 1)  # some are for one day alone
        while failures < attempts and not (improver.attempts and limits.clock.expired):
            at_stake = improver.cost - self.tree.fixed
            if improver.best and improver.cost - bound <= self.tree.gap * at_stake:
                break
            before = improver.cost
            improver.attempt(limits)
            failures = 0 if improver.cost < (1 - 1e-4) * before else failures + 1
            self._adopt(improver)
            self.tree.progress.show(self.tree.incumbent, self._proven)

    def _expand(self, relaxation: Relaxation, node: _Node, limits: Limits) -> bool:
        def proved(bound: float) -> bool:
            node.bound = max(node.bound, bound)
            self._proven = self.tree.bound(node.bound)
            self.tree.show(node.bound)
            return node.bound >= min(self.tree.cutoff, self.ceiling)

        relaxation.solve(node.box, limits.clock, 100, proved)
        frame, x = relaxation.master.frame, relaxation.design
        if (is_done := proved(relaxation.bound)) or fraction(x).max() <= WHOLE:
            if not is_done:
                self._realise(relaxation, node.box, self.terminals, limits.phase(0.3), node.bound)
            self.tree.close(node.bound)
            return True
        weights, fractions = frame.program.cost[: frame.design] + 1, fraction(x)
        weights[frame.diesel] = 0.1 * self.problem.estate.bus_costs.max() + 1
        weights[frame.levels] *= 0.5 / fractions[frame.levels].clip(WHOLE)  # a sliver buys it all
        at = int(np.argmax(weights * fractions * (fractions > WHOLE)))
        for side, value in ((1, np.floor(x[at])), (0, np.ceil(x[at]))):
            box = node.box[0].copy(), node.box[1].copy()
            box[side][at] = value
            self.tree.push(_Node(node.bound, box))
        return True
