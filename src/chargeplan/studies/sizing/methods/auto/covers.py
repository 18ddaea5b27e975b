"""The covers of each trip: sets of sites of which each of its routes uses one.

Seen from its origin, a trip must stop in each of several bands of sites: those one charge away,
two charges away, and so on; and likewise seen from its destination. The bands do not see that two
stops may be too far apart. Path cuts do, which come from the bottlenecks of the relaxation's routes.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit
from chargeplan.network.routing import Legs
from chargeplan.siting.cover_cuts import bottleneck, minimal_cover

CUTS = 8  # path cuts that a trip keeps, each as one bit
UNUSED, BROKEN = 0.02, 0.85  # the share of a trip that a stop must have, and that a cut must lack


class Covers(NamedTuple):
    """An entry is a site that a trip could use. Entries of one kind are in the same covers."""

    first: Ints  # [site]: where its entries begin
    site: Ints  # [entry]
    trip: Ints  # [entry]
    kind: np.ndarray  # [entry]
    flow: Floats  # [kind]
    begin: Ints  # [kind]: where its covers begin
    covers: (
        np.ndarray
    )  # each a trip's bands from its origin, those from its destination, and its cuts
    needed: Flags  # [cover]
    weight: Floats  # [cover]: the flow of its trip
    useful: Flags  # [site]: it lies on some trip's way


class PathCuts:
    """They hold for every design, so all nodes share them."""

    def __init__(self, legs: Legs) -> None:
        self.legs, self.round = legs, 0
        self.bits = np.zeros((len(legs.origin), len(legs.hop)), np.uint8)
        self.priced = np.zeros((len(legs.origin), CUTS), np.int64)  # the last round with a price

    def separate(self, covers: Covers, taken: Floats, prices: Floats, clock: Clock) -> int:
        """Adds the cuts that the entries `taken` break, each in place of one whose price [trip, cut]
        is 0. Returns how many."""
        self.round += 1
        self.priced[prices > 0] = self.round
        stops, found = np.zeros(self.bits.shape), 0
        stops[covers.trip, covers.site] = np.where(taken > UNUSED, taken, 0)
        for trip in np.flatnonzero(prices.min(axis=1) <= 0).tolist():
            if clock.expired:
                break
            if (cover := self._broken(trip, stops[trip])) is not None:
                slot = int(self.priced[trip].argmin())
                self.bits[trip] &= 255 - (1 << slot)
                self.bits[trip, cover] |= 1 << slot
                self.priced[trip, slot], found = self.round, found + 1
        return found

    def _broken(self, trip: int, stops: Floats) -> Ints | None:
        support = np.flatnonzero(stops)
        cut = bottleneck(self.legs, None, trip, stops, support[np.argsort(-stops[support])])
        if stops[cut].sum() >= BROKEN:
            return None
        return minimal_cover(self.legs, trip, stops, np.ones(len(stops), bool), cut, self.round)


@jit
def find_covers(
    legs: Legs, flow: Floats, allowed: Flags, longest: Floats, depth: int, cuts: np.ndarray
) -> Covers | None:
    """The first `depth` bands from each end of each trip, and its `cuts`; nothing if some trip has
    no route."""
    width = 2 * depth + CUTS
    kinds = np.full((len(allowed), len(flow)), -1, np.int32)
    needed, useful = np.zeros(width * len(flow), np.bool_), np.zeros(len(allowed), np.bool_)
    begin, covers, flows = [0], [0][:0], [0.0][:0]
    for trip in range(len(flow)):
        origin, destination = legs.origin[trip], legs.destination[trip]
        ahead, behind = legs.ahead[origin], legs.behind[destination]
        start, finish = legs.start[origin], legs.finish[destination]
        sites = np.flatnonzero(allowed & (ahead + behind <= longest[trip]))
        forward = _layers(legs.hop, start, finish, ahead, behind, sites, longest[trip])
        backward = _layers(legs.hop_back, finish, start, behind, ahead, sites, longest[trip])
        if not (forward.any() and backward.any()):
            return None
        known = [0][:0]  # the trip's kinds, with a bit for each of their covers
        for at, site in enumerate(sites):
            bits, useful[site] = int(cuts[trip, site]) << 2 * depth, True
            bits |= 1 << (forward[at] - 1) if 0 < forward[at] <= depth else 0
            bits |= 1 << (depth + backward[at] - 1) if 0 < backward[at] <= depth else 0
            if not bits:
                continue
            place = len(known) - 1
            while place >= 0 and known[place] != bits:
                place -= 1
            if place < 0:
                place = len(known)
                known.append(bits)
                for cover in range(width):
                    if bits >> cover & 1:
                        covers.append(width * trip + cover)
                        needed[covers[-1]] = True
                begin.append(len(covers))
                flows.append(flow[trip])
            kinds[site, trip] = len(flows) - len(known) + place
    sites, trips = np.nonzero(kinds >= 0)
    kind = kinds.ravel()[sites * len(flow) + trips].astype(np.uint32)
    first = np.searchsorted(sites, np.arange(len(allowed) + 1))
    lists = np.array(begin), np.array(covers).astype(np.uint32)
    return Covers(
        first,
        sites.copy(),
        trips.copy(),
        kind,
        np.array(flows),
        *lists,
        needed,
        np.repeat(flow, width),
        useful,
    )


@jit
def _layers(
    hop: Floats,
    start: Floats,
    finish: Floats,
    ahead: Floats,
    behind: Floats,
    sites: Ints,
    longest: float,
) -> Ints:
    """Each site's band, or 0: the fewest stops to reach it, if a route can leave the band there."""
    band, reached = np.zeros(len(sites), np.int64), np.zeros(len(sites), np.int64)
    reached[start[sites] < np.inf] = 1
    for number in range(1, len(sites) + 1):
        layer, beyond, arrives = (
            np.flatnonzero(reached == number),
            np.flatnonzero(reached == 0),
            False,
        )
        if not len(layer):
            break
        last = 0  # neighbours tend to have a partner in common, so each search starts from the last
        for at in layer:
            site = sites[at]
            if finish[site] < np.inf:
                band[at], arrives = number, True
                continue
            for _ in range(len(beyond)):
                head = sites[beyond[last]]
                if ahead[site] + hop[site, head] + behind[head] <= longest:
                    band[at] = number
                    break
                last = last + 1 if last + 1 < len(beyond) else 0
        if arrives:
            return band
        last = 0
        for at in beyond:
            head = sites[at]
            for _ in range(len(layer)):
                site = sites[layer[last]]
                if ahead[site] + hop[site, head] + behind[head] <= longest:
                    reached[at] = number + 1
                    break
                last = last + 1 if last + 1 < len(layer) else 0
    return 0 * band
