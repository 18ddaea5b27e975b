"""AFIR's count: the sections of road between two pools that are close enough together.

A link lies between two sites if a drive of at most `max_km` leads from one over it to the other.
The drive need not be the shortest, but it may pass no place twice. If it did, the two sites could
change places and the drive would be no longer, which is how such a drive is told.
"""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.limits import at_most
from chargeplan.siting.spacing.roads import Arcs, Roads

MAX_PAIRS = 30_000_000
FEWER_SITES = "Raise `site_every_km`, or give the network a `candidate_spacing`."
SAME_KM = 1e-6


@dataclass(frozen=True)
class Sections:
    """A section is all the roads that the same pairs of sites enclose."""

    of_link: Ints  # [link]: its section, or -1 if no pair encloses it
    first: Ints  # [section]: where its pairs begin, in the order of their distance behind it
    behind: Ints  # [pair]
    ahead: Ints

    @cached_property
    def of_pair(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def enclosed(self, open_sites: Flags) -> Flags:
        """By section, and a last entry for the links that are in none."""
        served = self.of_pair[open_sites[self.behind] & open_sites[self.ahead]]
        return np.bincount(served, minlength=len(self.first)) > 0

    def covers(self, section: int, y: Floats, below: float) -> list[Ints]:
        """Vertex covers of the section's pairs with a weight under `below`. The section counts only
        if a site of each is open. For a whole `y` that does not enclose it, one is always found."""
        pairs = slice(self.first[section], self.first[section + 1])
        return [np.unique(c) for c in _covers(self.behind[pairs], self.ahead[pairs], y, below)]


def all_sections(
    parts: list[Roads], road: Ints, site: Ints, existing: Flags, max_km: float
) -> Sections:
    """`road` has each link's road, and `site` the usable site that each node counts for, or -1."""
    found: dict[int, list[Ints]] = {}
    count = 0
    for part in parts:
        arcs, back, here = part.arcs, part.back.arcs, site[part.nodes]
        through = part.network.nodes["through"].to_numpy(copy=True)
        tails = np.repeat(np.arange(len(here)), np.diff(arcs.first))
        for tail, head, km, link in zip(tails.tolist(), arcs.head, arcs.km, arcs.link):
            if 0 < km <= max_km * (1 + TOLERANCE) and (part.network.directed or tail < head):
                given = through, here, road, road[link], max_km * (1 + TOLERANCE) - km
                pairs = _pairs(
                    _reach(back, tail, *given), _reach(arcs, head, *given), given[-1], existing
                )
                at_most(MAX_PAIRS, count := count + len(pairs), "pairs of sites", FEWER_SITES)
                found.setdefault(road[link], []).append(pairs)
    numbers: dict[bytes, int] = {}
    of_road, kept = np.full(len(road), -1), [np.empty((0, 2), np.int64)]
    for each, lists in found.items():
        pairs = np.concatenate(lists)
        codes, first = np.unique(np.sort(pairs) @ [len(site), 1], return_index=True)
        if len(pairs):
            of_road[each] = numbers.setdefault(codes.tobytes(), len(numbers))
            kept += [pairs[np.sort(first)]] * (len(kept) == len(numbers))
    return Sections(of_road[road], np.cumsum([*map(len, kept)]), *np.concatenate(kept).T.copy())


@jit
def _reach(
    arcs: Arcs, start: int, through: Flags, site: Ints, road: Ints, closed: int, limit: float
) -> tuple[Ints, Floats]:
    """Dijkstra's algorithm without one road: the sites in reach and their km, the nearest first."""
    km, waiting, sites, found = {start: 0.0}, [(0.0, start)], [0][:0], [0.0][:0]
    seen = {-1}
    while waiting:
        so_far, node = heapq.heappop(waiting)
        if so_far > km[node] or not through[node]:
            continue
        if site[node] not in seen:
            seen.add(site[node])
            sites.append(site[node])
            found.append(so_far)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            head, onward = arcs.head[arc], so_far + arcs.km[arc]
            if road[arcs.link[arc]] != closed and onward <= limit and onward < km.get(head, np.inf):
                km[head] = onward
                heapq.heappush(waiting, (onward, head))
    return np.array(sites), np.array(found)


@jit
def _pairs(
    behind: tuple[Ints, Floats], ahead: tuple[Ints, Floats], limit: float, existing: Flags
) -> Ints:
    """Without those that add nothing, since one of the two does as well with an existing pool."""
    to_link, from_link = np.full(len(existing), np.inf), np.full(len(existing), np.inf)
    to_link[behind[0]], from_link[ahead[0]] = behind[1], ahead[1]
    pairs, partner = [(0, 0)][:0], np.full(len(existing), -1)
    for p in behind[0]:
        for q in ahead[0]:
            km = to_link[p] + from_link[q]
            if km <= limit and km + SAME_KM < to_link[q] + from_link[p]:
                if existing[p] and existing[q]:
                    return np.array([[p, q]])
                pairs.append((p, q))
                partner[p] = q if existing[q] else partner[p]
                partner[q] = p if existing[p] else partner[q]
    kept, count = np.empty((len(pairs), 2), np.int64), 0
    for p, q in pairs:
        if partner[p] == q or partner[q] == p or max(partner[p], partner[q]) < 0:
            kept[count, 0], kept[count, 1], count = p, q, count + 1
    return kept[:count].copy()


@jit
def _covers(behind: Ints, ahead: Ints, y: Floats, below: float) -> list[Ints]:
    """Each has the partners of the open sites. Of the other pairs it has the site behind up to some
    distance, and the site ahead beyond it. On a single road, these are all the least covers."""
    forced = np.zeros(len(y), np.bool_)
    forced[ahead[y[behind] > 1 - 1e-9]] = True
    forced[behind[y[ahead] > 1 - 1e-9]] = True
    left = ~forced[behind] & ~forced[ahead]
    behind, ahead, partners = behind[left], ahead[left], np.flatnonzero(forced)
    uses, weight = np.bincount(ahead, minlength=len(y)), y[partners].sum()
    weight += y[uses > 0].sum()
    found = [partners][:0]
    for at in range(len(behind) + 1):
        if weight < below and (at in (0, len(behind)) or behind[at] != behind[at - 1]):
            found.append(np.concatenate((partners, behind[:at], ahead[at:])))
        if at < len(behind):
            uses[ahead[at]] -= 1
            weight -= y[ahead[at]] * (uses[ahead[at]] == 0)
            weight += y[behind[at]] * (uses[behind[at]] == 0)
            uses[behind[at]] += 1
    return found
