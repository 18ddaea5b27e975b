"""Joining lines whose ends miss each other. All lengths here are metres."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats, Ints

TOUCHING = 0.5  # lines that come this close are meant to meet
TRIED = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 3000, 5000, 10_000)
SLIP = 50  # a gap up to this is a slip of the pen, and no gap in the road
MAX_PAIRS = 2_000_000  # of an end and a line near it, beyond which no wider join is tried


def groups(count: int, first: Ints, second: Ints) -> Ints:
    """One number for all the things that these pairs connect."""
    pairs = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(pairs, directed=False)[1], np.int64)


class _Ends:
    """End k belongs to line k // 2. It is `loose` if it touches no other line."""

    def __init__(self, lines: np.ndarray) -> None:
        self.lines, self.tree = lines, shapely.STRtree(lines)
        self.points = np.c_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)].ravel()
        end, line = self.tree.query(self.points, "dwithin", TOUCHING)
        self.touching = np.c_[end // 2, line]
        self.loose = np.bincount(end[end // 2 != line], minlength=len(self.points)) == 0
        vertices, owner = shapely.get_coordinates(lines, return_index=True)
        shared = owner[KDTree(vertices).query_pairs(TOUCHING, output_type="ndarray")]
        self.part = groups(len(lines), *np.r_[self.touching, shared].T)


def joined(lines: np.ndarray, metres: float) -> np.ndarray:
    """Extends each line to the ends, and failing that to the line, that it nearly meets. An end
    that meets a line already is joined only to another part of the network."""
    if metres <= TOUCHING:
        return lines
    lines = _extended(lines, *_to_ends(_Ends(lines), metres))
    return _extended(lines, *_to_lines(_Ends(lines), metres))


def _to_ends(ends: _Ends, metres: float) -> tuple[Ints, Floats]:
    points = shapely.get_coordinates(ends.points)
    a, b = KDTree(points).query_pairs(metres, output_type="ndarray").T
    apart = (ends.part[a // 2] != ends.part[b // 2]) | ends.loose[a] | ends.loose[b]
    fits = apart & ~_neighbours(ends, a // 2, b // 2)
    group = groups(len(points), a[fits], b[fits])
    order = np.lexsort((points[:, 1], points[:, 0], ends.loose, group))
    leader = order[np.unique(group[order], return_index=True)[1]][group]
    moving = np.flatnonzero(leader != np.arange(len(points)))
    return moving, points[leader[moving]]


def _to_lines(ends: _Ends, metres: float) -> tuple[Ints, Floats]:
    end, line = ends.tree.query(ends.points, "dwithin", metres)
    other_part = ends.part[end // 2] != ends.part[line]
    fits = other_part | (ends.loose[end] & ~_neighbours(ends, end // 2, line))
    end, line, other_part = end[fits], line[fits], other_part[fits]
    ways = shapely.shortest_line(ends.points[end], ends.lines[line])
    order = np.lexsort((shapely.length(ways), ~other_part, end))
    best = order[np.unique(end[order], return_index=True)[1]]
    return end[best], shapely.get_coordinates(shapely.get_point(ways[best], -1))


def _neighbours(ends: _Ends, first: Ints, second: Ints) -> np.ndarray:
    """A short spur is not to be joined back to the line that it leaves."""
    size = len(ends.lines)
    known = np.r_[ends.touching @ [size, 1], ends.touching @ [1, size]]
    return np.isin(first * size + second, known)


def _extended(lines: np.ndarray, ends: Ints, targets: Floats) -> np.ndarray:
    lines = lines.copy()
    for end, target in zip(ends, targets):
        points = shapely.get_coordinates(lines[end // 2])
        lines[end // 2] = shapely.linestrings(
            np.vstack([points, target] if end % 2 else [target, points])
        )
    return lines


def advice(lines: np.ndarray, shapes: np.ndarray, metres: float) -> str:
    """Names the `join_metres` that would connect the parts, or as much of them as any would.
    `shapes` are the `lines` as they are joined now. The value that is named has been tried."""
    length = shapely.length(lines)

    def connected(part: Ints) -> float:
        return float(np.bincount(part, length).max() / (length.sum() or 1))

    now = _Ends(shapes)
    best, most = 0, connected(now.part)
    for tried, at_best in _nearby_parts(now, length, metres):
        # A wider join also joins roads that do not meet, so it must gain much of what is left.
        wanted = most + (0.1 * (1 - most) if tried > SLIP else 1e-9)
        if (
            connected(at_best) > wanted
            and (share := connected(_Ends(joined(lines, tried)).part)) > wanted
        ):
            best, most = tried, share
        if most > 1 - 1e-9:
            break
    if not best:
        return "" if most > 1 - 1e-9 else " No `join_metres` up to 10,000 would connect much more."
    said = "all" if most > 1 - 1e-9 else f"{np.floor(1000 * most) / 10:g}%"
    return f" `join_metres: {best}` would connect {said} of the roads."


def _nearby_parts(ends: _Ends, length: Floats, metres: float) -> Iterator[tuple[int, Ints]]:
    """For each wider join, the parts if every end were joined to all the lines in its reach."""
    part = ends.part
    for tried in (value for value in TRIED if value > metres):
        if len(outside := np.flatnonzero(part != np.bincount(part, length).argmax())):
            their_ends = np.r_[2 * outside, 2 * outside + 1]
            end, line = ends.tree.query(ends.points[their_ends], "dwithin", tried)
            other, near = shapely.STRtree(ends.points).query(ends.lines[outside], "dwithin", tried)
            first, second = np.r_[their_ends[end] // 2, near // 2], np.r_[line, outside[other]]
            if len(first) > MAX_PAIRS:
                return
            part = groups(part.max() + 1, part[first], part[second])[part]
        yield tried, part
