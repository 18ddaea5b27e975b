"""Lines that run on top of each other, as where a layer draws a road once for each of its routes."""

import numpy as np
import shapely

from chargeplan.core.arrays import Floats

SAME_LINE = 1.0  # metres; coordinates with five decimals are this coarse
SHORTEST = 5  # times that: lines that part sooner merely cross


def with_shared_vertices(lines: np.ndarray, metre: float) -> np.ndarray:
    """Gives lines that overlap each other's vertices there. `metre` is in their coordinates."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    start, near = np.flatnonzero(line[1:] == line[:-1]), SAME_LINE * metre
    ends = np.stack([points[start], points[start + 1]], axis=1)
    boxes = shapely.box(*(ends.min(axis=1) - near).T, *(ends.max(axis=1) + near).T)
    a, b = shapely.STRtree(boxes).query(boxes)
    a, b = (each[line[start[a]] != line[start[b]]] for each in (a, b))
    length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    along, aside = _seen_from(ends[a], ends[b])
    inside = along.clip(0, length[a, None])
    with np.errstate(all="ignore"):  # segments at a right angle overlap nowhere
        off = aside[:, :1] + (inside - along[:, :1]) * np.diff(aside) / np.diff(along)
    least = np.minimum(SHORTEST * near, 0.99 * length[b])
    overlap = (np.ptp(inside, axis=1) >= least) & (np.abs(off) <= near).all(axis=1)
    pair, end = np.nonzero(
        overlap[:, None] & (along > near / 2) & (along < length[a, None] - near / 2)
    )
    if not len(pair):
        return lines
    places = np.r_[np.arange(len(points)), start[a[pair]] + along[pair, end] / length[a[pair]]]
    kept = np.unique(places, return_index=True)[1]
    points, line = np.r_[points, ends[b[pair], end]], np.r_[line, line[start[a[pair]]]]
    return np.asarray(shapely.linestrings(points[kept], indices=line[kept], out=lines.copy()))


def _seen_from(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """How far each end of the second segments lies along the first, and beside it."""
    step = first[:, 1] - first[:, 0]
    east, north = (step / np.linalg.norm(step, axis=1, keepdims=True).clip(1e-300)).T[:, :, None]
    x, y = (second - first[:, :1]).transpose(2, 0, 1)
    return x * east + y * north, y * east - x * north
