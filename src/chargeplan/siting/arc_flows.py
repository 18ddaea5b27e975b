"""A trip's flow over the expanded graph, as the thesis's one-piece models write it."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.network.routing import Legs
from chargeplan.solver.program import Program

END = -1  # the origin as a tail, and the destination as a head


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    length: Floats


def usable_arcs(legs: Legs, trip: int) -> Arcs:
    """The legs that lie on some route within the trip's detour limit."""
    origin, destination = legs.origin[trip], legs.destination[trip]
    lengths = np.block(
        [[legs.hop, legs.finish[destination][:, None]], [legs.start[origin], np.array([np.inf])]]
    )
    through = np.r_[legs.ahead[origin], 0][:, None] + lengths + np.r_[legs.behind[destination], 0]
    tail, head = np.nonzero(through <= legs.longest[trip])
    sites = np.r_[np.arange(len(legs.hop)), END]
    return Arcs(sites[tail], sites[head], lengths[tail, head])


def add_flow(program: Program, arcs: Arcs, x: Ints, y: Ints, served: Ints) -> None:
    """Flow balance (2.2), and a station at each stop (2.3)."""
    program.add_row("=", 0, (x[arcs.tail == END], 1), (served, -1))
    for site in np.union1d(arcs.tail, arcs.head)[1:]:
        into = x[arcs.head == site]
        program.add_row("=", 0, (into, 1), (x[arcs.tail == site], -1))
        program.add_row("<", 0, (into, 1), (y[site], -1))
