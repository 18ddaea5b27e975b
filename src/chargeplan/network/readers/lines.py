"""A road network from a line layer."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError, near_miss
from chargeplan.io import cells
from chargeplan.io.header import fold
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.table import Column, read_table
from chargeplan.network.coordinates import EARTH_KM
from chargeplan.network.limits import check_nodes
from chargeplan.network.readers import joining
from chargeplan.network.readers.layers import read_layer
from chargeplan.network.readers.overlaps import with_shared_vertices
from chargeplan.network.readers.roads import Roads, km_in
from chargeplan.network.settings import NetworkSettings


def read_lines(path: str, settings: NetworkSettings) -> Roads:
    """Lines meet where they share a vertex, or where one ends on another; a mere crossing is a
    bridge. Nodes are numbered from west to east."""
    features = read_layer(path, settings.layer, "LineString", settings.crs)
    usable = features.geom_type.isin(["LineString", "MultiLineString"]) & ~features.is_empty
    if not usable.any():
        raise InputError(f"{path} has no lines. Name the layer of the roads.")
    others = features.geom_type[~usable].fillna("no geometry")
    features, unwanted = _wanted(features[usable], settings.where, path)
    check_nodes(len(features), path)
    metric = _plane(features)
    lines = features.geometry.force_2d().explode()
    lines = lines[~lines.is_empty]
    # Before the projection, which would bend a long line away from its twin's vertices.
    drawn = with_shared_vertices(lines.to_numpy(), _metre(features))
    lines = gpd.GeoSeries(drawn, lines.index, features.crs).to_crs(metric)
    shapes = joining.joined(lines.to_numpy(), settings.join_metres)
    vertices, line_of = shapely.get_coordinates(_with_tees(shapes), return_index=True)
    vertices, line_of, place_of = _once_each(vertices, line_of, _places(vertices))
    degrees = gpd.GeoSeries.from_xy(*vertices.T, crs=metric).to_crs(4326).get_coordinates()
    edges = _split(degrees.to_numpy().round(9), line_of, place_of)
    edges.index = lines.index[edges.pop("line")]
    edges = _with_attributes(edges, features, settings, path)
    nodes = degrees.round(9).groupby(place_of).first().set_axis(["lon", "lat"], axis=1)
    nodes = nodes.loc[np.union1d(edges["from"], edges["to"])].sort_values(["lon", "lat"])
    nodes["node"] = np.arange(1, len(nodes) + 1).astype(str)
    edges[["from", "to"]] = np.c_[nodes["node"][edges["from"]], nodes["node"][edges["to"]]]
    aside = gather([set_aside(path, others, "not a line"), unwanted])
    advice = joining.advice(lines.to_numpy(), shapes, settings.join_metres)
    return Roads(path, edges, nodes, True, aside, advice=advice)


def _wanted(
    features: gpd.GeoDataFrame, where: dict[str, str | tuple[str, ...]], path: str
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """The features that `where` keeps, and the record of the others."""
    aside = []
    for name, wanted in where.items():
        values = _attribute(features, name, path)
        wanted = (wanted,) if isinstance(wanted, str) else wanted
        if unknown := [value for value in wanted if not values.eq(value).any()]:
            known = ", ".join(values.value_counts().index[:12])
            raise InputError(f"{path}: no line has the {name} '{unknown[0]}'. Choose from {known}.")
        kept = values.isin(wanted)
        aside.append(set_aside(path, values[~kept], f"another {name} (`where`)", asked=True))
        features = features[kept]
    return features, gather(aside)


def _attribute(features: gpd.GeoDataFrame, name: str, path: str) -> pd.Series:
    names = [str(each) for each in features.columns.drop(features.geometry.name)]
    found = next(
        (each for each in (name, *names) if each in names and fold(each) == fold(name)), None
    )
    if found is None:
        hint = near_miss(name, names) or f" It has {', '.join(names) or 'none'}."
        raise InputError(f"{path} has no attribute '{name}'.{hint}")
    return cells.texts(features[found])


def _plane(features: gpd.GeoDataFrame) -> str:
    """A projection in metres around most of the lines, since a few may lie overseas."""
    lon, lat = features.geometry.representative_point().to_crs(4326).get_coordinates().median()
    return f"+proj=stere +lon_0={lon:.0f} +lat_0={lat:.0f} +datum=WGS84"


def _metre(features: gpd.GeoDataFrame) -> float:
    """In the layer's own unit."""
    size = features.crs.axis_info[0].unit_conversion_factor  # in radians, or in metres
    return float(1 / (size * (1000 * EARTH_KM if features.crs.is_geographic else 1)))


def _with_tees(lines: np.ndarray) -> np.ndarray:
    """Gives a line a vertex wherever another ends on it."""
    ends = np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)]
    line, end = shapely.STRtree(ends).query(lines, "dwithin", joining.TOUCHING)
    if not len(line):
        return lines
    return np.asarray(
        shapely.snap(lines, shapely.multipoints(ends[end], indices=line), joining.TOUCHING)
    )


def _places(vertices: Floats) -> Ints:
    """One number for all the vertices that lie together."""
    pairs = KDTree(vertices).query_pairs(joining.TOUCHING, output_type="ndarray")
    return joining.groups(len(vertices), *pairs.T)


def _once_each(vertices: Floats, line_of: Ints, place_of: Ints) -> tuple[Floats, Ints, Ints]:
    """With one position for each place, so that lines on top of each other have the same shape."""
    moves = np.r_[True, (line_of[1:] != line_of[:-1]) | (place_of[1:] != place_of[:-1])]
    last = np.r_[line_of[1:] != line_of[:-1], True]
    kept = moves | (last & (np.bincount(line_of, moves)[line_of] == 1))
    order = np.lexsort(vertices.T)
    first = order[np.unique(place_of[order], return_index=True)[1]]
    return vertices[first[place_of[kept]]], line_of[kept], place_of[kept]


def _split(degrees: Floats, line_of: Ints, place_of: Ints) -> pd.DataFrame:
    """A link for each stretch of a line between two places where lines meet, part or end."""
    first = np.r_[True, line_of[1:] != line_of[:-1]]
    last = np.r_[first[1:], True]
    steps = np.sort(np.c_[place_of[:-1], place_of[1:]][~last[:-1]]) @ [len(place_of), 1]
    ways = np.bincount(np.concatenate(np.divmod(np.unique(steps), len(place_of))))
    ways[place_of[first | last]] = 0
    cuts = np.flatnonzero(ways[place_of] != 2)
    starts, stops = cuts[:-1][~last[cuts[:-1]]], cuts[1:][~last[cuts[:-1]]]
    metres = Geod(ellps="WGS84").line_lengths(degrees[:, 0], degrees[:, 1])
    along = np.r_[0, np.cumsum(np.where(first[1:], 0, metres))] / 1000
    curves = [shapely.linestrings(degrees[start : stop + 1]) for start, stop in zip(starts, stops)]
    return pd.DataFrame(
        {
            "line": line_of[starts],
            "from": place_of[starts],
            "to": place_of[stops],
            "length": along[stops] - along[starts],
            "geometry": shapely.to_wkb(curves),
        }
    ).astype({"from": object, "to": object})


def _with_attributes(
    edges: pd.DataFrame, features: gpd.GeoDataFrame, settings: NetworkSettings, path: str
) -> pd.DataFrame:
    """Gives each link its feature's direction, and its share of the feature's amounts."""
    columns = [
        Column(name, "number", required=False, minimum=0) for name in ("minutes", "lane_cost")
    ]
    if length := settings.length_attribute:
        columns.append(Column(length, "number", minimum=0))
    attributes = pd.DataFrame(features).assign(_feature=features.index)
    amounts = read_table(attributes, [Column("_feature"), *columns], name=path).frame
    amounts = amounts.drop(columns="_feature").set_axis(features.index)
    if length:
        amounts["length"] = amounts.pop(length) * km_in(settings.unit)
    share = (edges["length"] / edges["length"].groupby(level=0).transform("sum")).fillna(1)
    for name in amounts:
        edges[name] = amounts[name].reindex(edges.index).to_numpy() * share.to_numpy()
    if settings.route_attribute or "route" in map(fold, features):
        routes = _attribute(features, settings.route_attribute or "route", path)
        edges["route"] = routes.reindex(edges.index).to_numpy()
    direction = _directions(features, bool(settings.directed), path).reindex(edges.index).to_numpy()
    back = direction < 0
    edges.loc[back, ["from", "to"]] = edges.loc[back, ["to", "from"]].to_numpy()
    return edges.assign(oneway=direction != 0).reset_index(drop=True)


def _directions(features: gpd.GeoDataFrame, directed: bool, path: str) -> pd.Series:
    """1 as drawn, -1 against, 0 both ways."""
    name = next((name for name in features if fold(name) == "oneway"), None)
    if name is None:
        return pd.Series(int(directed), features.index)
    text = cells.texts(features[name]).str.lower()
    codes = {"-1": -1, "reverse": -1, "tf": -1, "ft": 1, "b": 0, "reversible": 0, "alternating": 0}
    if (text == "b").any():  # Geofabrik's codes: forward, towards the start, both
        codes |= {"f": 1, "t": -1}
    plain = cells.flags(text.mask(text.isin(codes), ""), path).fillna(directed).astype(int)
    return text.map(codes).fillna(plain)
