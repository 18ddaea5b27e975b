"""A run's maps as the parts of one SVG drawing, which the page zooms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.report.base_map import BaseMap, Box
from chargeplan.report.layers import Layers
from chargeplan.report.sites import KEPT
from chargeplan.report.units import Units
from chargeplan.report.view import RunView

WIDTH, HEIGHT = 80_000, 54_000  # whole numbers on this canvas are fine enough to zoom into
MAX_POINTS = 150_000  # of the roads, to keep the page light
FILLED = 0.84  # of the canvas; the rest keeps stations clear of the buttons
LETTERS = 24  # of a name on the map
CROWD = 40  # existing stations, from which they are drawn small
_UNSAID = ("lat", "lon", "x", "y", "given", "planned", "existing")


@dataclass(frozen=True, eq=False)
class _Canvas:
    """Degrees are drawn in the Mercator projection, as street maps are."""

    centre: Floats
    scale: float
    in_degrees: bool

    @classmethod
    def around(cls, points: Floats, in_degrees: bool) -> "_Canvas":
        flat = _flat(points if len(points) else np.zeros((1, 2)), in_degrees)
        low, high = flat.min(axis=0), flat.max(axis=0)
        extent = ((high - low) / [WIDTH, HEIGHT]).max() or (0.1 if in_degrees else 1) / WIDTH
        return cls((low + high) / 2, FILLED / extent, in_degrees)

    def suits(self, other: "_Canvas") -> bool:
        """Whether it shows all that the other is made for, and not much more."""
        shift = abs(self.centre - other.centre) * self.scale / [WIDTH, HEIGHT]
        near = 2 * shift.max() + FILLED * self.scale / other.scale < 0.98
        return bool(near and self.in_degrees == other.in_degrees and self.scale > 0.7 * other.scale)

    def place(self, points: Floats) -> list[list[int]]:
        placed = (_flat(points, self.in_degrees) - self.centre) * self.scale + [
            WIDTH / 2,
            HEIGHT / 2,
        ]
        return np.nan_to_num(placed).round().astype(int).tolist()

    def path(self, lines: Sequence[Floats], close: str = "") -> str:
        drawn = (line for line in lines if np.isfinite(line).all())
        return "".join(
            "M" + " ".join(f"{x},{y}" for x, y in self.place(line)) + close for line in drawn
        )

    @property
    def box(self) -> Box:
        half = np.array([WIDTH, HEIGHT]) / 2 / self.scale
        (west, top), (east, bottom) = self.centre - half, self.centre + half
        north, south = np.degrees(np.arctan(np.sinh(np.radians([-top, -bottom]))))
        return west, south, east, north

    @property
    def world(self) -> dict[str, float]:
        """Where the square of the whole world lies on the canvas."""
        x, y = (-180 - self.centre) * self.scale + [WIDTH / 2, HEIGHT / 2]
        return {"x": x, "y": y, "size": 360 * self.scale}


def _flat(points: Floats, in_degrees: bool) -> Floats:
    east, north = np.asarray(points, float).T
    if in_degrees:
        north = np.degrees(np.arcsinh(np.tan(np.radians(north.clip(-85, 85)))))
    return np.c_[east, -north]


class Atlas:
    """The scenarios of a run share their canvas where they can, and so their paths."""

    def __init__(self, run: RunView) -> None:
        self.run, self.paths = run, dict[str, int]()
        self._canvases: list[_Canvas] = []
        self._bases: list[tuple[BaseMap | None, dict[str, str]]] = []
        self._roads: dict[tuple[int, int], tuple[Sequence[Floats], str]] = {}

    @property
    def has_base(self) -> bool:
        return any(base for base, _ in self._bases)

    def drawing(self, layers: Layers, sites: pd.DataFrame) -> dict[str, Any]:
        at = self._canvas(layers)
        canvas, (base, ground) = self._canvases[at], self._bases[at]
        if (key := (at, id(layers.roads))) not in self._roads:
            self._roads[key] = layers.roads, canvas.path(_thinned(layers.roads))
        plan = {
            "roads": self._roads[key][1],
            "lines": canvas.path(_thinned(layers.lines)),
            "faults": canvas.path(_thinned(layers.faults)),
            "dots": "".join(f"M{x},{y}h0" for x, y in canvas.place(layers.dots)),
        }
        stations = _stations(layers, sites, canvas, self.run.units)
        towns = _towns(base.towns if base and len(base.towns) else layers.towns, canvas, stations)
        _make_room(
            [s for s in stations if not s["kept"]] + towns + [s for s in stations if s["kept"]]
        )
        nouns = {
            "roads": "Roads",
            "lines": layers.lines_noun,
            "faults": layers.faults_noun,
            "dots": layers.dots_noun,
        }
        return {
            "canvas": at,
            "ground": self._numbered(ground),
            "paths": self._numbered(plan),
            "dense": len(layers.dots) > 150,
            "tangled": sum(map(len, layers.lines)) > 3000,
            "nouns": nouns,
            "noun": layers.noun,
            "size": self.run.glossary.of_sites(str(layers.size.name)).label
            if layers.size.name in sites
            else "",
            "stations": sorted(
                stations, key=lambda s: (not s["kept"], -s["width"])
            ),  # so that none is hidden
            "years": sorted({each["year"] for each in stations} - {None}),
            "towns": towns,
            "world": canvas.world if layers.in_degrees else None,
            "note": _note(layers, base),
        }

    def _numbered(self, parts: dict[str, str]) -> dict[str, int]:
        return {kind: self.paths.setdefault(d, len(self.paths)) for kind, d in parts.items() if d}

    def _canvas(self, layers: Layers) -> int:
        points = np.concatenate([layers.places, layers.dots, *layers.lines, *layers.roads])
        points = points[np.isfinite(points).all(axis=1)]
        canvas = _Canvas.around(points, layers.in_degrees)
        for at, known in enumerate(self._canvases):
            if known.suits(canvas):
                return at
        base = self.run.base_map(canvas.box, points) if layers.in_degrees else None
        closing = {"land": "z", "lakes": "z", "regions": "", "borders": ""} if base else {}
        ground = {kind: canvas.path(getattr(base, kind), end) for kind, end in closing.items()}
        if layers.zones:
            ground = {"zones": canvas.path(layers.zones, "z")}
        self._canvases.append(canvas)
        self._bases.append((base, ground))
        return len(self._canvases) - 1


def _note(layers: Layers, base: BaseMap | None) -> str:
    if layers.schematic:
        return "Schematic: there are no coordinates."
    return (
        "The coast is left out, since ours is too rough at this scale. The street map has it."
        * bool(base and base.coarse and not layers.zones)
    )


def _thinned(lines: Sequence[Floats]) -> Sequence[Floats]:
    if sum(map(len, lines)) <= MAX_POINTS:
        return lines
    straight = [line[[0, -1]] for line in lines]
    return sorted(straight, key=lambda line: -np.abs(line[1] - line[0]).sum())[: MAX_POINTS // 2]


def _stations(
    layers: Layers, sites: pd.DataFrame, canvas: _Canvas, units: Units
) -> list[dict[str, Any]]:
    size = layers.size.astype(float).fillna(0).to_numpy() * (layers.size.name in sites)
    shares = np.sqrt(size / (size.max(initial=0) or 1))
    crowded, stations = (sites["work"] == KEPT).sum() > CROWD, []
    about = units.glossary.of_sites
    rows = zip(
        canvas.place(layers.places), shares, layers.details.to_dict("records"), sites["work"]
    )
    for at, ((x, y), share, row, work) in enumerate(rows):
        (_, given), *rest = row.items()
        name = units.name(" ".join(str(given).split()))
        facts = [
            f"{units.heading(about(k))}: {units.value(about(k), v)}"
            for k, v in rest
            if k not in _UNSAID and pd.notna(v)
        ]
        year = f" ({row['year']:.0f})" if pd.notna(row.get("year")) else ""
        stations.append(
            {
                "at": at,
                "x": x,
                "y": y,
                "width": round((11 + 10 * share) * (0.5 if crowded and work == KEPT else 1)),
                "text": "\n".join([f"{layers.noun} {name}", work, *facts]),
                "year": int(row["year"]) if year else None,
                "name": (name if len(name) <= LETTERS else f"{name[: LETTERS - 1]}…") + year,
                "work": work.lower(),
                "kept": work == KEPT,
            }
        )
    return sorted(stations, key=lambda station: -station["width"])


def _towns(
    towns: pd.DataFrame | None, canvas: _Canvas, stations: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    if towns is None:
        return []
    named = {
        station["text"].split("\n")[0].partition(" ")[2]
        for station in stations
        if not station["kept"]
    }
    places = canvas.place(towns[["lon", "lat"]].to_numpy())
    return [
        {"x": x, "y": y, "name": name}
        for (x, y), name in zip(places, towns["name"])
        if name not in named
    ]


def _make_room(labels: list[dict[str, Any]]) -> None:
    """Gives each its `room`: the largest letters, in the canvas's units, at which it is clear of
    the names before it, and of the markers of the sites to be built."""
    places = np.array([[label["x"], label["y"]] for label in labels])
    halves = np.array([0.5 + 0.3 * len(label["name"]) for label in labels])
    rooms = np.full(len(labels), float(WIDTH))
    markers = places[[not label.get("kept", True) for label in labels]].reshape(-1, 2)
    for at, label in enumerate(labels):
        across, up = abs(places[:at] - places[at]).T
        clear = np.maximum(across / (halves[:at] + halves[at]), up / 2.6)
        # A name that is hidden before they would touch is in nobody's way.
        rooms[at] = np.where(clear < rooms[:at], clear, WIDTH).min(initial=WIDTH)
        across, up = abs(markers[markers[:, 1] < label["y"]] - places[at]).T
        rooms[at] = np.maximum(across / halves[at], up / 2.6).min(initial=rooms[at])
        label["room"] = round(rooms[at])
