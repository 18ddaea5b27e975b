"""What a block needs, in words."""

import itertools
from math import inf

from chargeplan.core.arrays import Ints
from chargeplan.studies.buses.problem import EPS, Piece, Problem

FITS, SECOND = "Fits on depot charging", "Needs a second bus"


def verdict(problem: Problem, trips: Ints, buses: int, pieces: list[Piece]) -> str:
    """For a battery block: what the plan does."""
    if buses > 1:
        return SECOND + f"; in this plan {buses} buses each drive a part of it" * (buses > 2)
    terminals = {stop.place for piece in pieces for stop in piece.stops}
    needs = _needs(problem, terminals, len(pieces) > 1)
    if not terminals or len(pieces) > 1 or not problem.fits(trips):
        return needs
    if problem.is_limited:  # the night's power may not do for all the blocks that fit
        return f"{needs} in this plan, though it fits one battery"
    return f"{FITS}; this plan also charges it at {needs.removeprefix('Needs ')}"


def verdict_alone(problem: Problem, trips: Ints) -> str:
    """For a block that stays on diesel: what one bus would need, if it had the chargers to itself."""
    p = problem
    passed = sorted({*p.destination[trips[:-1]].tolist(), *p.origin[trips[1:]].tolist()})
    passed = passed if p.settings.terminal_kw else []

    def lasts(terminals: set[int], returns: bool = True) -> bool:
        return any(_lasts(p, trips, depot, terminals, returns) for depot in p.depots)

    if not lasts(needed := set(passed)):
        each = trips[:, None]
        if any(p.kwh_of(trip).min() > p.settings.battery_kwh + EPS for trip in each):
            return "Needs a larger battery"
        return SECOND if all(map(p.fits, each)) else "Needs more power at the depot"
    needed = next(filter(lasts, [set(), *({terminal} for terminal in passed)]), needed)
    for terminal in sorted(needed):
        needed -= {terminal} if lasts(needed - {terminal}) else set()
    return _needs(p, needed, not lasts(needed, returns=False))


def _needs(p: Problem, terminals: set[int], returns: bool) -> str:
    needs = sorted(f"terminal {name}" for name in p.places["name"].iloc[sorted(terminals)])
    needs += ["a return to the depot"] * returns
    return f"Needs {' and '.join(needs)}" if needs else FITS


def _lasts(p: Problem, trips: Ints, depot: int, terminals: set[int], returns: bool) -> bool:
    """The bus charges wherever it gains most, and must be full again by the next day."""

    def charged(place: int, kwh: float, start: float, end: float) -> float:
        if kwh < -EPS or start > end + EPS or (place == depot and not returns):
            return -inf
        return p.after_stay(place, kwh, start, end) if place in {depot, *terminals} else kwh

    kwh = p.settings.battery_kwh - p.deadhead_kwh[depot, p.origin[trips[0]]] - p.trip_kwh[trips[0]]
    km, driving, waiting = p.link(trips[:-1], trips[1:])
    links, waits = p.drain(km, driving), p.drain(0 * km, waiting)
    for (i, j), minutes, link, wait in zip(itertools.pairwise(trips), driving, links, waits):
        here, there, home = p.destination[i], p.origin[j], (p.destination[i], depot)
        stays = p.end[i] + p.minutes[home], p.start[j] - p.minutes[depot, there]
        kwh = max(
            charged(here, kwh, p.end[i], p.start[j] - minutes) - link - wait,
            charged(there, kwh - link, p.end[i] + minutes, p.start[j]) - wait,
            charged(depot, kwh - p.deadhead_kwh[home], *stays) - p.deadhead_kwh[depot, there],
        )
        kwh -= p.trip_kwh[j]
    kwh -= p.deadhead_kwh[p.destination[trips[-1]], depot]
    return p.refills(trips, depot - p.terminals, kwh)
