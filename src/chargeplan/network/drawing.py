"""The links as they are drawn: their lines, and which of them are one and the same road."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from chargeplan.core.arrays import Floats, Ints
from chargeplan.network.coordinates import EARTH_KM, in_space
from chargeplan.network.model import Network

PRECISION_KM = 0.01
SAME_LENGTH = 1.1  # the most by which two links of one road differ
STEP_DEGREES = (
    0.02  # a line is straight in degrees, and so is cut this finely before it is projected
)


def plane_around(lon: float, lat: float) -> Callable[[Floats], Floats]:
    """From degrees to km by a stereographic projection, which keeps the nearest thing nearest."""
    up = in_space(pd.DataFrame({"lon": [lon], "lat": [lat]}))[0] / EARTH_KM
    east = np.array([-np.sin(np.radians(lon)), np.cos(np.radians(lon)), 0])

    def project(degrees: Floats) -> Floats:
        points = in_space(pd.DataFrame(degrees, columns=["lon", "lat"]))
        scale = 2 / (1 + points @ up / EARTH_KM).clip(1e-9)
        return np.asarray(scale[:, None] * (points @ np.c_[east, np.cross(up, east)]))

    return project


class Drawing:
    """A two-way road is often two links, one for each direction. They have the same `road`, and a
    position on it is a share of the way from its end that comes first in the node table."""

    def __init__(self, network: Network) -> None:
        self.network, self.in_degrees = network, "lat" in network.nodes
        self.tail, self.head = (network.positions(network.edges[end]) for end in ("from", "to"))
        self.lines = self._lines()

    def _lines(self) -> np.ndarray:
        """Each from its link's start to its end; none where a node has no coordinates."""
        network, lines = self.network, np.full(len(self.tail), None, object)
        if not network.axes:
            return lines
        ends = np.asarray(network.nodes[network.axes], float)[np.c_[self.tail, self.head]]
        drawn = np.isfinite(ends).all(axis=(1, 2))
        if self.in_degrees and "geometry" in network.edges:
            curved = np.flatnonzero(drawn & network.edges["geometry"].notna())
            curves = shapely.from_wkb(network.edges["geometry"].iloc[curved].to_numpy(object))
            start = shapely.get_coordinates(shapely.get_point(curves, 0))
            off = np.linalg.norm(ends[curved] - start[:, None], axis=2)
            lines[curved] = np.where(off[:, 0] > off[:, 1], shapely.reverse(curves), curves)
            drawn[curved] = False
        lines[drawn] = shapely.linestrings(ends[drawn])
        return lines

    @cached_property
    def flipped(self) -> np.ndarray:
        """Whether each link runs against its road."""
        return np.where(self.tail == self.head, shapely.is_ccw(self.lines), self.tail > self.head)

    @cached_property
    def road(self) -> Ints:
        """For each link, the shortest link of its road. A far longer link is another road, though it
        is drawn alike, unless it is the way back of a one-way link."""
        edges, road = self.network.edges, np.arange(len(self.tail))
        km, oneway = edges["length"].to_numpy(), edges["oneway"].to_numpy()
        left = np.argsort(km, kind="stable")
        while len(left):
            links = pd.DataFrame({"link": left, "line": self._alike[left], "tail": self.tail[left]})
            first = links.groupby("line")["link"].transform("first").to_numpy()
            back = ~links.duplicated(["line", "tail"]).to_numpy() & oneway[left] & oneway[first]
            same = back | ~(km[left] > SAME_LENGTH * km[first])
            road[left[same]], left = first[same], left[~same]
        return road

    @cached_property
    def _alike(self) -> Ints:
        """For each link, the shortest link with the same ends and the same shape."""
        bent = self.lines.copy()
        bent[shapely.get_num_points(bent) <= 2] = None
        middle = shapely.centroid(shapely.normalize(bent))
        shape = np.nan_to_num(np.c_[shapely.get_x(middle), shapely.get_y(middle)]).round(6)
        links = pd.DataFrame(np.c_[np.sort(np.c_[self.tail, self.head]), shape])
        links = links.iloc[np.argsort(self.network.edges["length"].to_numpy(), kind="stable")]
        first = links.index.to_series().groupby([links[at] for at in links]).transform("first")
        return np.asarray(first.sort_index(), np.int64)

    @cached_property
    def open_to_sites(self) -> np.ndarray:
        """A zone's connector is no road."""
        through = self.network.nodes["through"].to_numpy()
        return np.asarray(through[self.tail] & through[self.head])

    def nearest(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """Each point's nearest road, its position on it, and the distance; -1 if none is drawn."""
        roads = self._drawn(self._alike)
        if not len(roads) or not len(points):
            return np.full(len(points), -1), np.zeros(len(points)), np.full(len(points), np.inf)
        lines, places, scale = self._flattened(roads, points)
        found = shapely.STRtree(lines).nearest(places)
        return self._feet(roads[found], lines[found], places, scale)

    def within(self, points: Floats, km: float) -> tuple[Ints, Ints, Floats, Floats]:
        """As `nearest`, for every road within `km` of a point, after the number of that point."""
        roads = self._drawn(self.road)
        lines, places, scale = self._flattened(roads, points)
        at, found = shapely.STRtree(lines).query(places, "dwithin", km * scale)
        return at, *self._feet(roads[found], lines[found], places[at], scale[at])

    def heading(self, road: int, share: float) -> Floats:
        """The road's direction there, as a unit vector of east and north."""
        flipped = self.flipped[road]
        marks = np.clip((1 - share if flipped else share) + np.array([-0.01, 0.01]), 0, 1)
        if self.lines[road] is None:
            return np.zeros(2)
        a, b = shapely.get_coordinates(
            shapely.line_interpolate_point(self.lines[road], marks, normalized=True)
        )
        step = (a - b if flipped else b - a) * [np.cos(np.radians(a[1])), 1]
        return np.asarray(step / (np.hypot(*step) or 1))

    def _drawn(self, first: Ints) -> Ints:
        standing = first == np.arange(len(first))
        return np.flatnonzero(standing & self.open_to_sites & ~shapely.is_missing(self.lines))

    def _flattened(self, roads: Ints, points: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
        """The lines and the points in a plane, and how much it stretches distances at each point."""
        lines, scale = self.lines[roads], np.ones(len(points))
        if self.in_degrees:
            project = plane_around(*self.network.nodes[["lon", "lat"]].median())
            lines, points = shapely.transform(self._fine(lines), project), project(points)
            scale += (points**2).sum(axis=1) / (2 * EARTH_KM) ** 2
        return lines, shapely.points(points), scale

    def _feet(
        self, roads: Ints, lines: np.ndarray, places: np.ndarray, scale: Floats
    ) -> tuple[Ints, Floats, Floats]:
        share = np.nan_to_num(shapely.line_locate_point(lines, places, normalized=True))
        share = np.where(self.flipped[roads], 1 - share, share)
        # Coordinates are seldom finer than this, and a station at km 50 must not land at 50.0003.
        steps = self.network.edges["length"].to_numpy()[roads].clip(0.1) / PRECISION_KM
        share = (np.round(share * steps) / steps).clip(0, 1)
        return roads, share, shapely.distance(lines, places) / scale

    def _fine(self, lines: np.ndarray) -> np.ndarray:
        long = shapely.length(lines) > STEP_DEGREES
        fine = lines.copy()
        fine[long] = shapely.segmentize(lines[long], STEP_DEGREES)
        return fine

    def pieces(self, link: int, shares: Floats) -> list[Floats] | None:
        """The vertices of a link's line between these shares of the way, which run from 0 to 1."""
        if self.lines[link] is None:
            return None
        line = self._fine(self.lines[[link]]) if self.in_degrees else self.lines[[link]]
        points = shapely.get_coordinates(line)
        metric = in_space(pd.DataFrame(points, columns=self.network.axes))
        along = np.r_[0, np.linalg.norm(np.diff(metric, axis=0), axis=1).cumsum()]
        marks = shares * along[-1]
        cuts = np.c_[np.interp(marks, along, points[:, 0]), np.interp(marks, along, points[:, 1])]
        return [
            np.vstack(
                [cuts[at], points[(along > marks[at]) & (along < marks[at + 1])], cuts[at + 1]]
            )
            for at in range(len(shares) - 1)
        ]
