"""Land, water, borders and towns from Natural Earth, clipped to a plan."""

import json
import lzma
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from chargeplan.core.arrays import Floats

FILES = [
    "natural_earth/countries-50m.json",
    "natural_earth/ne_50m_lakes.json",
    "natural_earth/ne_50m_admin_1_states_provinces_lines.json",
    "natural_earth/ne_10m_populated_places_simple.7z",
]
CREDIT = "Made with Natural Earth (public domain)"
KM_PER_DEGREE = 111.195
MAX_TOWNS = 80
CLOSE_UP = 3  # degrees of latitude, below which the coast's error of some km shows
CITY = 1  # degrees across a plan, below which that coast is no longer the one that a reader knows
Box = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class BaseMap:
    land: list[Floats]  # rings; holes run the other way round
    lakes: list[Floats]
    borders: list[Floats]  # and coasts
    regions: list[Floats]  # the borders within countries
    towns: pd.DataFrame  # `name`, `lon` and `lat`, the largest first
    coarse: bool  # its water is left out, since the coast is too rough for this scale


def base_map(box: Box, places: Floats, folder: Path | None) -> BaseMap | None:
    """None if the files cannot be had. `places` are known to be on land."""
    if (world := _world(folder)) is None:
        return None
    countries, lakes, regions, towns = world
    land, water = _clipped(countries, box), _clipped(lakes, box)
    places = places[np.isfinite(places).all(axis=1)]
    sample = shapely.points(places[:: 1 + len(places) // 500])
    dry = _within(sample, land) & ~_within(sample, water)
    west, south, east, north = box
    towns = towns[towns["lon"].between(west, east) & towns["lat"].between(south, north)][:MAX_TOWNS]
    borders, inner = (_clipped(lines, box) for lines in (shapely.boundary(countries), regions))
    in_a_city = len(places) and np.ptp(places, axis=0).max() < CITY
    if north - south < CLOSE_UP and (in_a_city or (~dry).sum() > 0.03 * len(dry)):
        wet = not dry.all() or shapely.area(land).sum() < 0.999 * (east - west) * (north - south)
        return BaseMap(
            rings(np.array([shapely.box(*box)])), [], [], [], towns, bool(wet or len(water))
        )
    return BaseMap(rings(land), rings(water), _lines(borders), _lines(inner), towns, False)


def all_towns(folder: Path | None) -> pd.DataFrame | None:
    return None if (world := _world(folder)) is None else world[3]


def _within(points: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    return np.isin(np.arange(len(points)), shapely.STRtree(points).query(shapes, "intersects")[1])


def _clipped(shapes: np.ndarray, box: Box) -> np.ndarray:
    """Also simplified, to what even a close zoom would not show."""
    parts = shapely.get_parts(shapely.clip_by_rect(shapes, *box))
    return np.asarray(shapely.simplify(parts[~shapely.is_empty(parts)], (box[3] - box[1]) / 4000))


def rings(polygons: np.ndarray) -> list[Floats]:
    return _lines(shapely.get_rings(shapely.orient_polygons(polygons)))


def _lines(lines: np.ndarray) -> list[Floats]:
    return [shapely.get_coordinates(line) for line in lines]


@cache
def _world(folder: Path | None) -> tuple[np.ndarray, np.ndarray, np.ndarray, pd.DataFrame] | None:
    from chargeplan.io.fetch import fetched_if_quick

    if (files := fetched_if_quick(FILES, folder)) is None:
        return None
    from pyogrio.raw import read

    countries, lakes, regions = (
        shapely.from_wkb(read(file, layer=0, columns=[])[2], on_invalid="fix") for file in files[:3]
    )
    lakes = shapely.make_valid(lakes[~shapely.is_missing(lakes)], method="structure")
    return _flattened(countries), lakes, regions, _towns(files[3])


def _flattened(countries: np.ndarray) -> np.ndarray:
    """The file's rings run across the date line, which on a plane would be across the world."""
    parts = shapely.get_parts(countries)
    west, _, east, _ = shapely.bounds(parts).T
    across = east - west > 350
    outer = [shapely.get_coordinates(part.exterior) for part in parts[across]]
    whole = [np.c_[np.unwrap(ring[:, 0], period=360), ring[:, 1]] for ring in outer]
    copies = [
        shapely.Polygon(ring + np.array([turn, 0])) for ring in whole for turn in (-360, 0, 360)
    ]
    return np.asarray(
        shapely.make_valid([*parts[~across], *copies], method="structure", keep_collapsed=False)
    )


def _towns(archive: Path) -> pd.DataFrame:
    """This archive, which its checksum pins, is one LZMA2 stream after a header of 32 bytes."""
    stream = lzma.LZMADecompressor(
        lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "dict_size": 1 << 23}]
    )
    features = json.loads(stream.decompress(archive.read_bytes()[32:]))["features"]
    towns = pd.DataFrame(
        [
            (f["properties"]["name"], *f["geometry"]["coordinates"], f["properties"]["pop_max"])
            for f in features
        ],
        columns=["name", "lon", "lat", "people"],
    )
    return towns.sort_values("people", ascending=False, kind="stable").drop(columns="people")
