"""From the short segments of a map's roads to links between junctions."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.network.limits import check_nodes

EARTH_KM = 6371.009
BLOCK = 20_000  # links whose curves are geometry objects at one time


class Segments(NamedTuple):
    tail: np.ndarray  # positions among the points
    head: np.ndarray
    oneway: Flags
    kind: np.ndarray
    kmh: Floats  # [kind]


def contract(
    segments: Segments, ids: Ints, places: Floats, source: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The nodes, and a link for each direction. A point goes into a link's curve if the road only
    passes through it."""
    junction, touching = _junctions(segments, len(places))
    check_nodes(int(junction.sum()), source)
    path, start, km, minutes, oneway = _chains(segments, places, junction, touching)
    del touching
    chain = np.r_[np.arange(len(km)), np.flatnonzero(~oneway)]
    backwards = np.arange(len(chain)) >= len(km)
    ends = np.array([path[start[:-1]], path[start[1:] - 1]])
    tail, head = ends[backwards * 1, chain], ends[~backwards * 1, chain]
    order = np.lexsort((km[chain], head, tail))
    chain, backwards, used = chain[order], backwards[order], np.unique(ends)
    nodes = pd.DataFrame(
        {"node": ids[used], "lon": places[used, 0], "lat": places[used, 1]}
    ).astype({"node": "str"})
    names = nodes["node"].array
    edges = {
        "from": names[used.searchsorted(tail[order])],
        "to": names[used.searchsorted(head[order])],
        "length": km[chain],
        "minutes": minutes[chain],
        "oneway": True,
        "geometry": _curves(places, path, start, chain, backwards),
    }
    return nodes, pd.DataFrame(edges)


def _curves(
    places: Floats, path: np.ndarray, start: Ints, chain: Ints, backwards: Flags
) -> np.ndarray:
    """As WKB. A straight link has none."""
    curves, sizes = np.full(len(chain), None, object), np.diff(start)[chain]
    bent = np.flatnonzero(sizes > 2)
    for links in np.array_split(bent, 1 + len(bent) // BLOCK) if len(bent) else ():
        curve = np.repeat(np.arange(len(links)), sizes[links])
        step = np.arange(len(curve)) - np.r_[0, sizes[links].cumsum()][curve]
        step = np.where(backwards[links][curve], sizes[links][curve] - 1 - step, step)
        points = places[path[start[chain[links]][curve] + step]]
        curves[links] = shapely.to_wkb(shapely.linestrings(points, indices=curve))
    return curves


@jit
def _junctions(segments: Segments, count: int) -> tuple[Flags, np.ndarray]:
    """Where roads meet, end or change between one way and two; and each point's first two segments."""
    tail, head, oneway = segments.tail, segments.head, segments.oneway
    touching, junction = np.full((count, 2), -1, np.int32), np.zeros(count, np.bool_)
    for at in range(len(tail)):
        for point in (tail[at], head[at]):
            if touching[point, 1] >= 0:
                junction[point] = True
            else:
                touching[point, 1 if touching[point, 0] >= 0 else 0] = at
    for point in range(count):
        a, b = touching[point, 0], touching[point, 1]
        if b < 0:
            junction[point] = a >= 0
        elif oneway[a] != oneway[b] or (oneway[a] and (tail[a] == point) == (tail[b] == point)):
            junction[point] = True
        elif (
            np.int64(tail[a]) + head[a] == np.int64(tail[b]) + head[b]
        ):  # both lead to one neighbour
            junction[point] = True
    return junction, touching


@jit
def _chains(
    segments: Segments, places: Floats, junction: Flags, touching: np.ndarray
) -> tuple[np.ndarray, Ints, Floats, Floats, Flags]:
    """The chains' points in one row, where each chain starts there, and its km, minutes and way."""
    tail, head, count = segments.tail, segments.head, len(segments.tail)
    path, walked, filled = np.empty(2 * count, np.int32), np.zeros(count, np.bool_), 0
    start, lengths, times, oneway = [0], [0.0][:0], [0.0][:0], [True][:0]
    for rings in (False, True):  # a ring with no junction keeps all its points
        for first in range(count):
            forwards = rings or junction[tail[first]]
            if walked[first] or not (
                forwards or (junction[head[first]] and not segments.oneway[first])
            ):
                continue
            point, at, km, minutes = tail[first] if forwards else head[first], first, 0.0, 0.0
            path[filled], filled = point, filled + 1
            while True:
                onward = head[at] if tail[at] == point else tail[at]
                step = _haversine(places, point, onward)
                km, minutes = km + step, minutes + 60 * step / segments.kmh[segments.kind[at]]
                walked[at], point = True, onward
                path[filled], filled = point, filled + 1
                if rings or junction[point]:
                    break
                at = touching[point, 1] if touching[point, 0] == at else touching[point, 0]
            start.append(filled)
            lengths.append(km)
            times.append(minutes)
            oneway.append(segments.oneway[first])
    return path[:filled], np.array(start), np.array(lengths), np.array(times), np.array(oneway)


@jit
def _haversine(places: Floats, a: int, b: int) -> float:
    lat_a, lat_b = np.radians(places[a, 1]), np.radians(places[b, 1])
    east = np.radians(places[b, 0] - places[a, 0])
    chord = np.sin((lat_b - lat_a) / 2) ** 2 + np.cos(lat_a) * np.cos(lat_b) * np.sin(east / 2) ** 2
    return 2 * EARTH_KM * np.arcsin(np.sqrt(min(chord, 1.0)))
