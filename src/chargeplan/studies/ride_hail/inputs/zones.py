"""From zone ids to points."""

from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile, is_zipfile

import geopandas as gpd
import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, read_table
from chargeplan.network.readers.layers import read_layer

ZONE = Column("zone", aliases=("zone_id", "id"))


def points_in_zones(ids: pd.Series, zones: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A random point in each zone, since at its centre a car would never have to drive to a pickup
    in the same zone. The point of an unknown zone is empty."""
    shapes = zones["geometry"]
    points = np.full((len(ids), 2), np.nan)
    random = np.random.default_rng(seed)
    for zone, rows in ids.groupby(ids.to_numpy()).indices.items():
        if zone in shapes.index and not (shape := shapes[zone]).is_empty:
            drawn = gpd.GeoSeries([shape if shape.area else None]).sample_points(
                len(rows), rng=random
            )
            # They come sorted, which would tie a trip's place to its time.
            spots = (drawn if shape.area else gpd.GeoSeries([shape.centroid])).get_coordinates()
            points[rows] = random.permutation(spots.to_numpy())
    return pd.DataFrame(points, ids.index, ["lon", "lat"])


def read_zones(source: TableSource) -> pd.DataFrame:
    """Each one's `geometry` and `name`, by its id."""
    features = _layer(source).to_crs(4326)
    attributes = pd.DataFrame(features.drop(columns=features.geometry.name))
    # The TLC's layer has a column `zone` too, but it holds the names.
    default = {"zone": "LocationID"} if "LocationID" in attributes else {}
    named = (default | source.columns).get("zone")
    if named is not None and named not in attributes:
        raise InputError(f"{source.file} has no column '{named}'. It has {', '.join(attributes)}.")
    named_zones = attributes if named is None else attributes[named].to_frame("zone")
    ids = read_table(named_zones, [ZONE], name=source.file).frame["zone"]
    titles = (c for c in attributes if c != named and str(c).lower() in ("name", "zone"))
    names = next((attributes[title].astype("str").fillna("") for title in titles), "")
    return features.geometry.make_valid().to_frame("geometry").assign(name=names).dissolve(ids)


def outlines(zones: pd.DataFrame) -> pd.DataFrame:
    """For the map, which needs no more detail than this."""
    _, south, _, north = zones.total_bounds
    shapes = zones.simplify((north - south) / 4000).to_wkb()
    return pd.DataFrame({"name": zones["name"], "geometry": shapes}).reset_index(drop=True)


def _layer(source: TableSource) -> pd.DataFrame:
    """GDAL finds no Shapefile in a folder of an archive, which is where the TLC puts it."""
    if not is_zipfile(source.file):
        return read_layer(source.file, source.sheet, "Polygon")
    with ZipFile(source.file) as archive, TemporaryDirectory() as folder:
        members = [name for name in archive.namelist() if "__MACOSX" not in name]
        layers = [n for n in members if n.lower().endswith((".shp", ".gpkg", ".geojson"))]
        if len(layers) != 1:
            raise InputError(f"{source.file} holds {len(layers)} layers. Unpack it, and name one.")
        archive.extractall(folder, members)
        return read_layer(str(Path(folder, layers[0])), source.sheet, "Polygon")
