"""Coordinates: converting them, and noticing those that cannot be right."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.core.marks import counted, distance
from chargeplan.core.notes import Note, note
from chargeplan.io.table import Column, Table
from chargeplan.network.model import Network

EARTH_KM = 6371.0088
_SPELLINGS = {
    "lat": ("latitude", "breitengrad"),
    "lon": ("longitude", "lng", "long", "längengrad"),
    "x": ("easting", "position_x", "x_coord"),
    "y": ("northing", "position_y", "y_coord"),
}
_SWAPPED = "Latitude and longitude look swapped. Swap the headers, or map them with `columns`."


def coordinate_columns(prefix: str = "", *others: str, lenient: bool = False) -> list[Column]:
    """`lat`, `lon`, `x` and `y` after `prefix`, which files may spell as one of `others`."""
    return [
        Column(
            prefix + name,
            "latitude" if name == "lat" else "longitude" if name == "lon" else "number",
            required=False,
            lenient=lenient,
            aliases=tuple(start + end for start in (prefix, *others) for end in (name, *spellings)),
        )
        for name, spellings in _SPELLINGS.items()
    ]


def coordinates(
    table: Table, crs: str | None, prefix: str = "", lenient: bool = False
) -> pd.DataFrame:
    """A table's `lon, lat`; or its `x, y` where their system is unknown; or no columns. If it is
    `lenient`, half a position and a stray one that is not on the earth count as none."""
    frame = table.frame
    for east, north in (("lon", "lat"), ("x", "y")):
        present = [name for name in (prefix + east, prefix + north) if name in frame]
        if len(present) == 1:
            raise InputError(
                f"{table.name} has only one of `{prefix}{east}` and `{prefix}{north}`."
            )
        if not present or (frame[present].isna().all(axis=None) and not (lenient and frame.empty)):
            continue
        for name, other in () if lenient else (present, present[::-1]):
            table.refuse(
                frame[name].isna() & frame[other].notna(),
                name,
                "leaves half a position. Fill it in.",
            )
        places = frame[present].set_axis([east, north], axis=1)
        if east == "x" and crs:
            lon, lat = to_lon_lat(places["x"].to_numpy(), places["y"].to_numpy(), crs)
            places = pd.DataFrame({"lon": lon, "lat": lat}, frame.index)
        if lenient:
            beyond = (places.abs() > [180, 90]).any(axis=1) & ("lat" in places)
            places = places.mask(
                places.isna().any(axis=1) | (beyond & (beyond.mean() < 0.5)), axis=0
            )
        if "lat" in places:
            _check_degrees(table, places, present)
        return places
    return frame[[]]


def _check_degrees(table: Table, places: pd.DataFrame, names: list[str]) -> None:
    east, north = places["lon"].abs(), places["lat"].abs()
    if east.max() <= 90 and north.max() <= 180 and (north > 90).mean() > 0.1:
        table.refuse(north > 90, names[1], f"is no latitude. {_SWAPPED}")
    remedy = "Give degrees, or call the columns x and y and set the network's `crs` to theirs."
    table.refuse(north > 90, names[1], f"is no latitude. {remedy}")
    table.refuse(east > 180, names[0], f"is no longitude. {remedy}")


def parse_crs(crs: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(crs)
    except CRSError:
        raise InputError(f"Unknown `crs` '{crs}'. Give a code such as EPSG:25832.") from None


def to_lon_lat(x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
    from pyproj import Transformer

    lon, lat = Transformer.from_crs(parse_crs(crs), 4326, always_xy=True).transform(x, y)
    missing = np.isnan(x)
    return np.where(missing, np.nan, lon), np.where(missing, np.nan, lat)


def in_space(places: pd.DataFrame) -> Floats:
    """Points whose straight distances are km, for degrees; other coordinates as they are."""
    if "lat" not in places:
        return np.asarray(places[["x", "y"]], float)
    lon, lat = np.radians(places["lon"].to_numpy()), np.radians(places["lat"].to_numpy())
    return EARTH_KM * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def swapped(places: pd.DataFrame) -> pd.DataFrame:
    return places.rename(columns={"lat": "lon", "lon": "lat", "x": "y", "y": "x"})


def stretch(network: Network) -> Floats:
    """Each link's length over the straight distance between its ends, where both are known."""
    points, arcs = in_space(network.nodes), network.arcs
    straight = np.linalg.norm(points[arcs["tail"]] - points[arcs["head"]], axis=1)
    lengths = arcs["length"].to_numpy()
    known = (straight > 0) & (lengths > 0)
    return np.asarray(lengths[known] / straight[known])


def check_lengths(network: Network, source: str) -> None:
    """Refuses lengths that can only be in another unit, or coordinates the wrong way round."""
    remedy = "Set the network's `unit` to that of the file: km, m, mi or ft."
    lengths = network.edges["length"]
    if lengths.median() > 1500 or lengths.max() > 20_000:
        raise InputError(f"{source}: it has links of {lengths.max():,.0f} km. {remedy}")
    if "lat" not in network.nodes or not len(ratios := stretch(network)):
        return
    other_way = stretch(replace(network, nodes=swapped(network.nodes)))
    fits_swapped = _misfit(other_way) < 0.05 and np.median(other_way) < 2
    if network.nodes["lon"].abs().max() <= 90 and _misfit(ratios) > 0.2 and fits_swapped:
        raise InputError(f"{source}: the lengths do not fit the coordinates. {_SWAPPED}")
    if not 0.85 < (typical := np.median(ratios)) < 50:
        raise InputError(
            f"{source}: a typical link is {typical:.3g} times as long as the straight line between"
            f" its ends. {remedy}"
        )
    _name_impossible_links(network, source)


def _name_impossible_links(network: Network, source: str) -> None:
    """A link that is far shorter than the straight line draws trips that would never take it."""
    points, edges = in_space(network.nodes), network.edges
    tail, head = (points[network.positions(edges[end])] for end in ("from", "to"))
    links = edges.assign(straight=np.linalg.norm(tail - head, axis=1))
    links = links[links["straight"] > 2 * links["length"] + 20]
    if len(links):
        worst = links.loc[(links["straight"] - links["length"]).idxmax()]
        roads = len({*map(frozenset, zip(links["from"], links["to"]))})
        said = (
            f"{source} has {counted(roads, 'link')} far shorter than the straight line. That from"
            f" {worst['from']} to {worst['to']} is {distance(worst['length'], ',.0f')} long and spans"
            f" {distance(worst['straight'], ',.0f')}. Trips are routed by the stated lengths."
        )
        note(Note("loss", said))


def _misfit(ratios: Floats) -> float:
    """The share of links that are clearly shorter than the straight line, which cannot be."""
    return float(np.mean(ratios < 0.95)) if len(ratios) else 1.0


def km_per_unit(network: Network | None) -> float:
    """A drawing has no stated scale, so its links' lengths give it."""
    if network is None or "lat" in network.nodes or not len(ratios := stretch(network)):
        return 1.0
    return float(np.median(ratios))
