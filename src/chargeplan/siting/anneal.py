"""Simulated annealing over the open sites."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.network.routing import Legs
from chargeplan.siting.goal import Goal
from chargeplan.siting.minima import lower

NEIGHBOURS = 60


class Layout(NamedTuple):
    """The legs, arranged for scoring a few open sites quickly."""

    start: Floats  # [site, origin]
    finish: Floats  # [site, destination]
    arriving: Ints  # the trips, by destination
    first: Ints  # where each destination's trips begin there
    near: Ints  # [site, rank]


def arrange(legs: Legs) -> Layout:
    arriving = np.argsort(legs.destination, kind="stable")
    first = np.searchsorted(legs.destination[arriving], np.arange(len(legs.finish) + 1))
    near = np.argsort(np.minimum(legs.hop, legs.hop_back), axis=1, kind="stable")[:, :NEIGHBOURS]
    return Layout(legs.start.T.copy(), legs.finish.T.copy(), arriving, first, near.copy())


@jit
def anneal(
    legs: Legs,
    layout: Layout,
    goal: Goal,
    start: Flags,
    pool: Ints,
    steps: int,
    heat: float,
    random: np.random.Generator,
    seconds: float,
) -> tuple[Flags, float]:
    """The best allowed choice met on a walk from `start`, and its value; infinite if none was.

    A missed trip costs `goal.missed` on the walk even where all must be served, so the walk may
    pass through such choices. Far jumps go to a site of `pool`.
    """
    current, best, least = start.copy(), start.copy(), np.inf
    energy, deadline = np.inf, now() + seconds
    for step in range(steps):
        if step % 16 == 1 and now() > deadline:
            break
        closed, opened = _move(layout, goal, current, pool, random) if step else (-1, -1)
        if step and closed == opened:
            continue
        _flip(current, closed, opened)
        stations = np.flatnonzero(current)
        trial, missed = np.inf, True
        if _affordable(goal, stations):
            trial, missed = _score(legs, layout, goal, stations)
        if trial < least and not (missed and goal.serve_all):
            best[:], least = current, trial
            if least == 0 and not goal.per_km.any():  # nothing is missed, and nothing else counts
                break
        temperature = heat * 0.02 ** (step / steps)
        if trial < energy - temperature * np.log(random.random()):
            energy = trial
        else:
            _flip(current, closed, opened)
    return best, least


@jit
def _move(
    layout: Layout, goal: Goal, current: Flags, pool: Ints, random: np.random.Generator
) -> tuple[int, int]:
    """A site to close and one to open; -1 for none."""
    new = np.flatnonzero(current & ~goal.existing)
    closed = new[int(random.random() * len(new))] if len(new) else -1
    opened, kind = pool[int(random.random() * len(pool))], random.random()
    if kind < 0.05:
        opened = -1
    elif kind < 0.15 and len(new) < goal.stations:
        closed = -1
    elif kind < 0.75 and closed >= 0:
        opened = layout.near[closed, int(random.random() ** 2 * layout.near.shape[1])]
    return (-1, -1) if opened >= 0 and current[opened] else (closed, opened)


@jit
def _flip(current: Flags, closed: int, opened: int) -> None:
    for site in (closed, opened):
        if site >= 0:
            current[site] = not current[site]


@jit
def _affordable(goal: Goal, stations: Ints) -> bool:
    new = len(stations) - goal.existing[stations].sum()
    return bool(new <= goal.stations and goal.cost[stations].sum() <= goal.budget * (1 + 1e-9))


@jit
def _score(legs: Legs, layout: Layout, goal: Goal, stations: Ints) -> tuple[float, bool]:
    """The goal's value without its constant, and whether a trip is missed."""
    between = _between(legs.hop, stations)
    lengths = np.full(len(legs.origin), np.inf)
    arrival = np.empty(layout.start.shape[1])
    for last, site in enumerate(stations):
        arrival[:] = np.inf
        for first in range(len(stations)):
            lower(arrival, layout.start[stations[first]], between[first, last])
        for destination, finish in enumerate(layout.finish[site]):
            if finish < np.inf:
                for at in range(layout.first[destination], layout.first[destination + 1]):
                    trip = layout.arriving[at]
                    lengths[trip] = min(lengths[trip], arrival[legs.origin[trip]] + finish)
    total, missed = goal.price[stations].sum(), False
    for trip, length in enumerate(lengths):
        if length <= legs.longest[trip]:
            total += goal.per_km[trip] * length
        else:
            total, missed = total + goal.missed[trip], True
    return total, missed


@jit
def _between(hop: Floats, stations: Ints) -> Floats:
    """Floyd and Warshall's algorithm on the open sites."""
    count = len(stations)
    between = np.empty((count, count))
    for tail in range(count):
        for head in range(count):
            between[tail, head] = 0.0 if tail == head else hop[stations[tail], stations[head]]
    for via in range(count):
        for tail in range(count):
            if tail != via and between[tail, via] < np.inf:
                lower(between[tail], between[via], between[tail, via])
    return between
