"""Branch-and-cut on the sites, with cuts at fractional points too."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.network.routing import NO_LIMIT, Legs, route_lengths
from chargeplan.siting.cover_cuts import broken_covers, distinct_covers, minimal_cover
from chargeplan.siting.fleet import Fleet, lengths_of
from chargeplan.siting.goal import Goal, Incumbent, fixed_part, rescaled, site_program, step
from chargeplan.siting.heuristic import Heuristic
from chargeplan.siting.hours.routes import blockers_in_time
from chargeplan.siting.length_cuts import length_cuts
from chargeplan.siting.regions import regions
from chargeplan.solver.bounds import checked
from chargeplan.solver.branch import Point, branch_and_cut
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program, Row, row
from chargeplan.solver.settings import Limits

STEPS_PER_SITE = 12  # of the first annealing walk
MAX_GROUPS = 60  # more make each round of cuts stronger, and each LP slower
TOWARDS_PLAN = 0.7  # the weight of the incumbent, in in-out separation
REGION = 16  # sites at least. Smaller ones take more probing than they gain.
GRID = 32  # a point is rounded to one part in so many
SHORTER = 1e-8  # km by which one route must beat another


def search(fleet: Fleet, goal: Goal, limits: Limits, start: Flags | None = None) -> Outcome[Flags]:
    scaled, unit = rescaled(fleet, goal)
    oracle = _Oracle(fleet, scaled, limits)
    oracle.offer(start)
    oracle.offer(oracle.heuristic.search(np.zeros(len(goal.price)), oracle.steps, start))
    shown = unit if goal.serve_all else -unit
    bound = branch_and_cut(oracle.program, oracle, limits, step(goal) / unit, shown)
    return Outcome(oracle.open, checked(bound, oracle.best) * unit)


class _Oracle(Incumbent):
    def __init__(self, fleet: Fleet, goal: Goal, limits: Limits) -> None:
        super().__init__(fleet, goal)
        self.heuristic = Heuristic(fleet, goal, limits)
        self.program, self.y = site_program(goal, fixed_part(fleet, goal))
        _count_regions(self.program, self.y, fleet)
        self.vehicles = [
            _Cuts(legs, goal.per_km[span], self.program, self.y, limits.clock)
            for legs, span in fleet
        ]
        self.next_search = 0.0
        self.steps = STEPS_PER_SITE * len(goal.price) + 1000
        if not goal.serve_all:
            self.served = self.program.add_columns(-goal.missed, 0, fleet.servable)
            self.program.constant += goal.missed.sum()

    def separate(self, point: Point) -> list[Row]:
        y, allowed = point.x[self.y].clip(0, 1), point.upper[self.y] > 0
        for cuts in self.vehicles:
            cuts.turn += 1
        if point.integral:
            y = y.round()
            self.offer(y > 0)
        elif point.node == 0 and point.round % 8 == 7:
            self.offer(self.heuristic.search(y, self.steps))
        if not self.goal.serve_all:
            return [
                cut
                for cuts, (_, span) in zip(self.vehicles, self.fleet)
                for cut in cuts.on_service(y, allowed, self.served[span], point.x)
            ]
        if not self.goal.per_km.any():
            return [cut for cuts in self.vehicles for cut in cuts.on_cover(y, allowed)]
        if not point.integral and self.open is not None and point.node == 0:
            # Cuts from between the LP's point and a good plan keep the LP from zigzagging, and
            # rounding that point keeps each trip's flow to a few paths.
            mixed = y + TOWARDS_PLAN * (self.open * allowed - y)
            rows = self._length_cuts(np.round(mixed * GRID) / GRID, allowed, False)
            if rows := [cut for cut in rows if cut.violation(point.x) > 1e-4]:
                return rows
        return self._length_cuts(y, allowed, point.integral)

    def _length_cuts(self, y: Floats, allowed: Flags, integral: bool) -> list[Row]:
        return [cut for cuts in self.vehicles for cut in cuts.on_length(y, allowed, integral)]

    def improve(self, point: Point) -> None:
        if point.node >= self.next_search:
            self.next_search = 1.3 * point.node + 3
            # A search that has to branch is a hard one, and worth longer walks.
            y, steps = point.x[self.y], (8 if point.node else 3) * self.steps
            self.offer(self.heuristic.search(y, steps))
            if self.open is not None:
                self.offer(self.heuristic.search(y, steps, self.open))


class _Cuts:
    """Those of one vehicle's trips."""

    def __init__(self, legs: Legs, per_km: Floats, program: Program, y: Ints, clock: Clock) -> None:
        self.legs, self.per_km, self.y, self.clock, self.turn = legs, per_km, y, clock, 0
        if per_km.any():
            self.group = _groups(legs)
            self.expected = legs.shortest.copy()
            least = np.bincount(self.group, per_km * legs.shortest)
            self.travel = program.add_columns(np.ones(len(least)), least)

    def on_cover(self, y: Floats, allowed: Flags, among: Flags | bool = True) -> list[Row]:
        trips = np.flatnonzero(among & (self.legs.shortest <= self.legs.longest))
        covers = distinct_covers(self.legs, y, allowed, trips, self.turn, self.clock)
        return [row(">", 1, (self.y[cover], 1)) for cover in covers]

    def on_service(self, y: Floats, allowed: Flags, served: Ints, x: Floats) -> list[Row]:
        rows, shares = [], x[served]
        for trip, cut in broken_covers(
            self.legs, y, np.flatnonzero(shares > 0), shares, self.clock
        ):
            cover = minimal_cover(self.legs, trip, y, allowed, cut, self.turn)
            rows.append(row(">", 0, (self.y[cover], 1), (served[trip], -1)))
        return rows

    def on_length(self, y: Floats, allowed: Flags, integral: bool) -> list[Row]:
        legs = self.legs
        if not self.per_km.any():
            return self.on_cover(y, allowed)
        ceiling = 3 * legs.shortest
        if integral:  # the cut must reach the true length, however long
            lengths = route_lengths(legs, y > 0)
            ceiling = np.where(np.isinf(lengths), ceiling, 2 * lengths)
        values, savings, short = length_cuts(
            legs.apart()[0],
            y,
            allowed,
            self.per_km,
            self.group,
            ceiling,
            self.expected,
            self.clock,
        )
        # A saving too small for the LP solver is granted outright, which keeps the cut valid.
        tiny = savings < 1e-7
        values -= (savings * tiny).sum(axis=1)
        savings[tiny] = 0
        rows = [
            row(">", value, (travel, 1), (self.y, saving))
            for value, travel, saving in zip(values, self.travel, savings)
        ]
        if integral and legs.timing is not None:
            rows += self._in_time(y > 0, allowed)
        return rows + self.on_cover(y, allowed, short | (legs.longest < NO_LIMIT))

    def _in_time(self, chosen: Flags, allowed: Flags) -> list[Row]:
        """The shortest route within range may be too slow. A trip is then as long as it is now,
        unless one of the sites opens that stand in the way of all shorter routes in time."""
        legs, order = self.legs, np.argsort(~chosen, kind="stable")
        lengths = lengths_of(legs, chosen)
        lengths = np.where(np.isinf(lengths), legs.shortest, lengths)
        savings = np.zeros((len(self.travel), len(chosen)))
        for trip in np.flatnonzero(lengths > legs.shortest + SHORTER).tolist():
            cover = blockers_in_time(
                legs.timing, trip, order[allowed[order]], lengths[trip] - SHORTER
            )
            more = lengths[trip] - legs.shortest[trip]
            savings[self.group[trip], cover] += self.per_km[trip] * more
        values = np.bincount(self.group, self.per_km * (lengths - SHORTER))
        return [
            row(">", value, (travel, 1), (self.y, saving))
            for value, travel, saving in zip(values, self.travel, savings)
        ]


def _count_regions(program: Program, y: Ints, fleet: Fleet) -> None:
    """A whole number of stations for each region, to branch on. Closing one site proves little,
    since its neighbour takes over."""
    if len(y) < 2 * REGION or not fleet.servable.any():
        return
    order, spans = regions(fleet)
    for first, last in spans[np.diff(spans).ravel() >= REGION].tolist():
        count = program.add_columns([0.0], 0, last - first, integer=True)
        program.add_row("=", 0, (y[order[first:last]], 1), (count, -1))


def _groups(legs: Legs) -> Ints:
    """The trips whose cuts are summed: runs of trips in order of origin."""
    order = np.lexsort((legs.destination, legs.origin))
    group = np.empty(len(order), np.int64)
    group[order] = np.arange(len(order)) * min(MAX_GROUPS, len(order)) // len(order)
    return group
