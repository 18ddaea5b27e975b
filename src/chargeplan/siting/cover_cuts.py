"""Finding the cover cuts that a point breaks."""

from collections.abc import Iterator

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.network.routing import Legs
from chargeplan.siting.flow_cuts import OPEN, blockers, bottleneck

MIN_VIOLATION = 1e-3


def broken_covers(legs: Legs, y: Floats, trips: Ints, wanted: Floats) -> Iterator[tuple[int, Ints]]:
    """Each trip that gets less than its `wanted` share through, with the sites that hold it up."""
    support = np.argsort(-y, kind="stable")[: (y > OPEN).sum()]
    for trip in trips.tolist():
        cut = bottleneck(legs, trip, y, support)
        if y[cut].sum() < wanted[trip] - MIN_VIOLATION:
            yield trip, cut


def whole_cover(legs: Legs, trip: int, y: Floats, live: Flags, cut: Ints, turn: int) -> Ints:
    """Extends a bottleneck to the closed sites: a minimal set of which every route uses one.

    Successive turns push the set towards the origin, the destination and the middle.
    """
    ahead, behind = legs.ahead[legs.origin[trip]], legs.behind[legs.destination[trip]]
    rank = (behind, ahead, np.minimum(ahead, behind))[turn % 3].copy()
    rank[y > OPEN] = -1
    rank[cut] = -y[cut] / 2
    order = np.argsort(rank, kind="stable")
    return np.sort(blockers(legs, trip, order[live[order]]))


def distinct_covers(
    legs: Legs, y: Floats, live: Flags, trips: Ints, turn: int, most: int = 60
) -> list[Ints]:
    """The most broken cover cuts of trips that must all be served, few for each bottleneck."""
    by_bottleneck: dict[bytes, list[tuple[int, Ints]]] = {}
    for trip, cut in broken_covers(legs, y, trips, np.ones(len(legs.origin))):
        by_bottleneck.setdefault(np.sort(cut).tobytes(), []).append((trip, cut))
    covers: dict[bytes, Ints] = {}
    groups = sorted(by_bottleneck.values(), key=lambda group: y[group[0][1]].sum())[:most]
    for group in groups:
        step = max(1, len(group) * len(groups) // most)
        for at, (trip, cut) in enumerate(group[turn % step :: step]):
            cover = whole_cover(legs, trip, y, live, cut, turn + at)
            covers[cover.tobytes()] = cover
    return list(covers.values())
