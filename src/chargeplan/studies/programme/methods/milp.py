"""One mixed-integer model with a column for every route in every year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.network.routing import Legs
from chargeplan.siting.hours.choices import some_routes
from chargeplan.siting.hours.itinerary import padded
from chargeplan.solver.lp import Lp
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome, TooLarge
from chargeplan.solver.program import Program, Row
from chargeplan.solver.scipy_milp import SCIPY
from chargeplan.solver.settings import Limits
from chargeplan.studies.programme.grid import SLACK_KW
from chargeplan.studies.programme.laws import Law
from chargeplan.studies.programme.methods.design import WHOLE, Design
from chargeplan.studies.programme.problem import Aim, Problem
from chargeplan.studies.programme.routes import Routes, merged
from chargeplan.studies.programme.solution import Programme, trimmed

MAX_COLUMNS = 300_000
TIE = 1e-4  # the weight of the routes' km beside the flow, once the stalls are fixed


def solve(
    problem: Problem, aim: Aim, limits: Limits, best: Programme | None = None
) -> Outcome[Programme]:
    if (routes := all_routes(problem, MAX_COLUMNS)) is None:
        raise TooLarge(f"The model has more than {MAX_COLUMNS:,} variables. Use `method: auto`.")
    return over_routes(problem, aim, limits, routes, best)


def all_routes(problem: Problem, most_columns: int) -> Routes | None:
    """None if the model would be larger than that."""
    sites, grid = np.flatnonzero(problem.box.upper[-1] > 0), problem.grid
    options = np.isfinite(grid.km[sites]).sum() * len(grid.levels) * (not grid.is_free)
    left = (
        most_columns / len(problem.years)
        - options
        - (problem.box.upper - problem.box.lower)[-1].sum()
        - np.subtract(*problem.overnight.box[::-1])[-1].sum()
    )
    if left < problem.servable(problem.box.upper[-1] > 0).sum():
        return None
    if problem.fleet.timed:
        trips, table, whole = some_routes(
            problem.fleet.timing, problem.stops_at(sites), int(left) + 1, int(left)
        )
        return Routes.of(problem, trips, table) if whole else None
    found: list[tuple[int, list[int]]] = []
    for legs, span in problem.fleet:
        for trip in range(len(legs.origin)):
            for stops, whole in _walks(legs, trip, sites):
                found += [(span.start + trip, stops)] * whole
                if (left := left - (1 if whole else 0.05)) < 0:
                    return None
    table = padded([stops for _, stops in found])
    return Routes.of(problem, np.array([trip for trip, _ in found], np.int64), table)


def _walks(legs: Legs, trip: int, sites: Ints) -> Iterator[tuple[list[int], bool]]:
    """Each beginning of a route with no stop that could be skipped, and whether it can end there."""
    start, finish = legs.start[legs.origin[trip]], legs.finish[legs.destination[trip]]
    behind, longest = legs.behind[legs.destination[trip]], legs.longest[trip]
    waiting = [([site], start[site]) for site in sites[(start + behind)[sites] <= longest].tolist()]
    while waiting:
        stops, km = waiting.pop()
        before, onward = legs.hop[stops[-2]] if stops[1:] else start, km + legs.hop[stops[-1]]
        skippable = len(stops) > 1 and finish[stops[-2]] < np.inf
        yield stops, bool(km + finish[stops[-1]] <= longest and not skippable)
        fits = (onward + behind <= longest) & np.isinf(before)
        fits[stops] = False
        waiting += [([*stops, site], onward[site]) for site in sites[fits[sites]].tolist()]


def over_routes(
    problem: Problem, aim: Aim, limits: Limits, routes: Routes, best: Programme | None
) -> Outcome[Programme]:
    """A rule's rows are added as they are broken, so each model's bound is valid."""
    best = best if best and best.value(problem, aim) < np.inf else None
    design = Design(problem, _within_its_cost(problem, aim, best), problem.box)
    steps = [_add_sizes(design, at) for at in range(len(design.stops))]
    _add_routes(design, steps, routes)
    laws, bound = [_LawRows(design, steps, law, limits) for law in problem.laws], -np.inf
    design.program.fixed = aim.fixed / design.unit
    while True:
        found = solve_milp(
            design.program, replace(limits.phase(0.95), solver=SCIPY), unit=design.unit
        )
        bound = max(bound, found.bound * design.unit)
        if found.x is None:
            break
        if not sum(law.add_broken(found.x) for law in laws):
            stalls, overnight, hookup = design.read(found.x)
            flows = routed(problem, aim, np.c_[stalls, overnight], routes, limits.clock.overtime())
            new = trimmed(problem, Programme(stalls, overnight, hookup, flows))
            if new.value(problem, aim) < (best.value(problem, aim) if best else np.inf):
                best = new
            break
    return Outcome(best, bound if best is None or bound < np.inf else -np.inf)


def _within_its_cost(problem: Problem, aim: Aim, best: Programme | None) -> Aim:
    """No cheaper programme spends more than this, which rules out most cables."""
    if aim.maximised or best is None:
        return aim
    return aim._replace(
        budget=np.minimum(aim.budget, 1.001 * best.value(problem, aim) / problem.discount)
    )


def _add_routes(design: Design, steps: list[Ints], routes: Routes) -> None:
    problem, program = design.problem, design.program
    shares = program.add_columns(np.zeros((len(problem.years), len(routes.trip))), 0, 1)
    for period, columns in enumerate(shares):
        for group, served in zip(problem.groups, design.served[period]):
            program.add_row(">", 0, (columns, WHOLE * group[routes.trip]), (served, -1))
        for part in _by_trip(routes, np.arange(len(columns))):
            program.add_row("<", 1, (columns[part], 1))
        for at, stop in enumerate(design.stops.tolist()):
            stopping = np.flatnonzero((routes.stops == stop).any(axis=1))
            load = _loads(problem, period, routes, stop)[stopping]
            more = np.diff(problem.queues[stop, : len(steps[at][period]) + 1])
            program.add_row("<", 0, (columns[stopping], load), (steps[at][period], -more))
            for part in _by_trip(routes, stopping) if not design.least[period, at] else ():
                # A small site can take only a part of a large trip.
                least = load[stopping.searchsorted(part)].min()
                takes = np.diff(np.minimum(np.r_[0, more.cumsum()] / max(least, 1e-12), 1))
                takes[0] += takes[takes < 1e-6].sum()
                program.add_row(
                    "<", 0, (columns[part], 1), (steps[at][period], -takes * (takes >= 1e-6))
                )


def _loads(problem: Problem, period: int, routes: Routes, stop: int) -> Floats:
    hours = (routes.hours * (routes.stops == stop)).sum(axis=1)
    return np.asarray(problem.peak[period] * problem.flow[routes.trip] * hours)


def _by_trip(routes: Routes, rows: Ints) -> list[Ints]:
    return np.split(rows, np.flatnonzero(np.diff(routes.trip[rows])) + 1) if len(rows) else []


def _add_sizes(design: Design, at: int) -> Ints:
    """[period, stalls]: a binary for having at least so many, since each adds more than the last."""
    program, sizes = design.program, np.arange(1, design.most[-1, at] + 1)
    least, most = (sizes <= each[:, at, None] for each in (design.least, design.most))
    steps = program.add_columns(np.zeros(least.shape), least, most, integer=True)
    program.integer[design.sized[:, at]] = False
    design.keep(steps)
    design.keep(steps.T[::-1])
    for period, own in enumerate(steps):
        program.add_row("=", 0, (design.sized[period, at], 1), (own, -1))
    if at < len(design.sites):
        _tie_to_the_site(design, at, steps)
    return steps


def _tie_to_the_site(design: Design, at: int, steps: Ints) -> None:
    """It opens with its first fast stall, and is connected with the first that it has no power for."""
    program, grid = design.program, design.problem.grid
    program.integer[design.open[:, at]] = False
    unpowered = grid.kw * np.arange(1, steps.shape[1] + 1) > grid.kept[design.sites[at]] + SLACK_KW
    for period, own in enumerate(steps):
        program.add_row("=", 0, (design.open[period, at], 1), (own[0], -1))
        if links := [option.link[period] for option in design.options if option.site == at]:
            program.add_row(">", 0, (links, 1), (own[unpowered][:1], -1))


class _LawRows:
    """Spacing's covering model, on columns that say whether a site has the stalls that count."""

    def __init__(self, design: Design, steps: list[Ints], law: Law, limits: Limits) -> None:
        self.search, sites = law.search(np.ones(len(law.need)), limits)
        self.program, theirs = design.program, self.search.program
        self.columns = self.program.add_columns(0 * theirs.cost, 0, 1)
        for site, counts in zip(sites, self.columns[self.search.y]):
            if law.need[site] > design.problem.box.upper[law.period, site]:
                self.program.upper[counts] = 0
                continue
            at = design.sites.searchsorted(site)
            self.program.add_row(
                ">", 0, (steps[at][law.period, law.need[site] - 1], 1), (counts, -1)
            )
        self.search.tighten()
        self._add(theirs.rows)

    def _add(self, rows: list[Row]) -> int:
        self.program.rows += [replace(row, columns=self.columns[row.columns]) for row in rows]
        return len(rows)

    def add_broken(self, x: Floats) -> int:
        return self._add(self.search.broken(x[self.columns])) if len(self.search.sites) else 0


def routed(
    problem: Problem, aim: Aim, stalls: Ints, routes: Routes, clock: Clock
) -> tuple[Routes, ...]:
    """With these stalls by [period, stop], the most flow in every year, on the shortest routes."""
    flow, km = problem.flow[routes.trip], routes.length / routes.length.max(initial=1)
    found = []
    for period, standing in enumerate(stalls):
        program, usable = Program(), (np.r_[standing, 1][routes.stops] > 0).all(axis=1)
        shares = program.add_columns(WHOLE * flow / flow.sum() * (TIE * km - 1), 0, usable)
        for group, floor in zip(problem.groups, aim.floor[period]):
            missed = program.add_columns([WHOLE])
            program.add_row(">", WHOLE * floor, (shares, WHOLE * group[routes.trip]), (missed, 1))
        for part in _by_trip(routes, np.flatnonzero(usable)):
            program.add_row("<", 1, (shares[part], 1))
        for stop in np.flatnonzero(standing).tolist():
            load = _loads(problem, period, routes, stop)
            program.add_row("<", problem.queues[stop, standing[stop]], (shares, load))
        lp = Lp(program)
        lp.solve(clock)
        found.append(merged(problem, [(routes.trip, routes.stops, lp.x[shares])]))
    return tuple(found)
