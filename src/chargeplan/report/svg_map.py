"""A run's maps as the parts of one SVG drawing, which the page zooms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats
from chargeplan.report.labels import label, shown
from chargeplan.report.layers import Layers

WIDTH, HEIGHT = 80_000, 52_000  # whole numbers on this canvas are fine enough to zoom into
MAX_POINTS = 150_000  # of the roads, to keep the page light
FILLED = 0.78  # of the canvas; the rest keeps stations clear of the buttons
LETTERS = 24  # of a name on the map
_EM = 950  # its size, as the style sheet has it
_UNSAID = ("lat", "lon", "x", "y")


@dataclass(frozen=True)
class _Canvas:
    centre: Floats
    scale: Floats

    @classmethod
    def around(cls, layers: Layers) -> "_Canvas":
        points = np.concatenate([layers.places, layers.dots, *layers.lines, *layers.roads])
        points = points[np.isfinite(points).all(axis=1)]
        low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
        shape = np.array([np.cos(np.radians(low[1] + high[1]) / 2) if layers.in_degrees else 1, -1])
        extent = np.abs((high - low) * shape) / [WIDTH, HEIGHT]
        return cls((low + high) / 2, shape * FILLED / (extent.max() or 1))

    def place(self, points: Floats) -> list[list[int]]:
        placed = (points - self.centre) * self.scale + [WIDTH / 2, HEIGHT / 2]
        return np.nan_to_num(placed).round().astype(int).tolist()

    def path(self, lines: Sequence[Floats]) -> str:
        drawn = (line for line in lines if np.isfinite(line).all())
        return "".join("M" + " ".join(f"{x},{y}" for x, y in self.place(line)) for line in drawn)


def svg_maps(by_scenario: Mapping[str, Layers]) -> tuple[list[str], dict[str, dict[str, Any]]]:
    """The distinct paths, which scenarios share, and each scenario's drawing."""
    paths: dict[str, int] = {}
    known: dict[int, tuple[_Canvas, str]] = {}  # scenarios on one network hold the same roads
    drawings = {}
    for scenario, layers in by_scenario.items():
        if not layers.roads or id(layers.roads) not in known:
            canvas = _Canvas.around(layers)
            known[id(layers.roads)] = canvas, canvas.path(_thinned(layers.roads))
        canvas, roads = known[id(layers.roads)]
        dots = "".join(f"M{x},{y}h0" for x, y in canvas.place(layers.dots))
        parts = {"roads": roads, "lines": canvas.path(_thinned(layers.lines)), "dots": dots}
        drawings[scenario] = {
            "paths": {kind: paths.setdefault(d, len(paths)) for kind, d in parts.items() if d},
            "dense": len(layers.dots) > 150,
            "nouns": {"roads": "Roads", "lines": layers.lines_noun, "dots": layers.dots_noun},
            "noun": layers.noun,
            "size": label(str(layers.size.name)),
            "stations": _stations(layers, canvas),
            "schematic": layers.schematic,
        }
    return list(paths), drawings


def _thinned(lines: Sequence[Floats]) -> Sequence[Floats]:
    if sum(map(len, lines)) <= MAX_POINTS:
        return lines
    straight = [line[[0, -1]] for line in lines]
    return sorted(straight, key=lambda line: -np.abs(line[1] - line[0]).sum())[: MAX_POINTS // 2]


def _stations(layers: Layers, canvas: _Canvas) -> list[dict[str, Any]]:
    size = layers.size.astype(float).fillna(0).to_numpy()
    shares = np.sqrt(size / (size.max(initial=0) or 1))
    places, stations = canvas.place(layers.places), []
    for (x, y), share, row in zip(places, shares, layers.details.to_dict("records")):
        (_, given), *rest = row.items()
        name = " ".join(str(given).split())
        facts = [f"{label(k)}: {shown(k, v)}" for k, v in rest if k not in _UNSAID and pd.notna(v)]
        text = "\n".join([f"{layers.noun} {name}", *facts])
        stations.append(
            {
                "x": x,
                "y": y,
                "width": round(10 + 14 * share),
                "text": text,
                "name": name if len(name) <= LETTERS else f"{name[: LETTERS - 1]}…",
                "existing": row.get("existing") is True,
            }
        )
    for station, room in zip(stations, _rooms(places, [s["name"] for s in stations])):
        station["room"] = room
    return sorted(stations, key=lambda station: -station["width"])  # so that none hides a smaller


def _rooms(places: list[list[int]], names: list[str]) -> list[float]:
    """The share of the map in view below which each name is clear of the other stations."""
    if not places:
        return []
    boxes = np.divide(places, [_EM * (1 + 0.65 * max(map(len, names))), _EM * 3.2])
    return KDTree(boxes).query(boxes, 2, p=np.inf)[0][:, 1].clip(max=2).round(3).tolist()
