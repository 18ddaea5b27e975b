"""Opening GIS layers: GeoPackage, GeoJSON, TopoJSON and Shapefile."""

import io
import re
import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyogrio.errors import DataLayerError, DataSourceError

from chargeplan.core.errors import InputError
from chargeplan.core.fingerprint import existing_file
from chargeplan.core.settings import Frame
from chargeplan.io.grids import flat, from_json, with_index
from chargeplan.io.text import read_text
from chargeplan.network.coordinates import parse_crs


def read_layer(
    path: str, layer: str | None, shape: str, crs: str | None = None
) -> gpd.GeoDataFrame:
    """The layer of this shape (`LineString` or `Point`), its features numbered from 1."""
    features = _held(path) if isinstance(path, Frame) else _open(path, layer, shape)
    if not isinstance(features, gpd.GeoDataFrame) or features.empty:
        raise InputError(f"{path} has no features. Export the layer again.")
    # GeoJSON claims degrees whatever it holds.
    in_degrees = abs(features.total_bounds).max() <= 180
    if (
        features.crs is None and in_degrees and not crs and _is_json(Path(path))
    ):  # TopoJSON has none
        features = features.set_crs(4326)
    if features.crs is None or (features.crs.is_geographic and not in_degrees):
        if crs is None:
            raise InputError(
                f"{path} does not state its coordinate system. Set the network's `crs`."
            )
        features = features.set_crs(parse_crs(crs), allow_override=True)
    if features.crs.is_geographic and abs(features.total_bounds[1::2]).max() > 90:
        raise InputError(f"{path}: latitude and longitude look swapped. Put longitude first.")
    return features.set_axis(range(1, len(features) + 1))


def _held(path: Frame) -> gpd.GeoDataFrame:
    if not getattr(path.frame, "active_geometry_name", None):
        raise InputError(f"{path}: the data frame has no shapes. Give a GeoDataFrame.")
    return with_index(path.frame)


def _open(path: str, layer: str | None, shape: str) -> pd.DataFrame:
    file = existing_file(Path(path))
    try:
        if _is_json(file):
            data = read_text(file).encode()
            if not re.search(rb'"type"\s*:\s*"Topology"', data):
                return gpd.read_file(io.BytesIO(data))
            layer = _choose(gpd.list_layers(io.BytesIO(data)), file, layer, shape)
            return gpd.read_file(io.BytesIO(data), layer=layer)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")  # lengths do not need the measures
            return gpd.read_file(file, layer=_choose(gpd.list_layers(file), file, layer, shape))
    except (DataSourceError, DataLayerError) as error:
        cause = re.sub(r"/vsimem/\w+", path, str(error))
        raise InputError(
            f"{path} cannot be opened as a layer ({cause}). Export it again."
        ) from None


def _is_json(file: Path) -> bool:
    return file.suffix.lower() in (".geojson", ".topojson", ".json")


def _choose(layers: pd.DataFrame, file: Path, layer: str | None, shape: str) -> str:
    names = list(layers["name"])
    fitting = list(layers["name"][layers["geometry_type"].fillna("").str.contains(shape)]) or names
    if layer in names or (layer is None and len(fitting) == 1):
        return str(layer or fitting[0])
    setting = "layer" if shape == "LineString" else "sheet"
    raise InputError(f"{file}: set `{setting}` to one of {', '.join(fitting)}.")


def read_points(path: str, layer: str | None) -> pd.DataFrame:
    features = read_layer(path, layer, "Point")
    points = features.geometry.representative_point().to_crs(4326)
    attributes = pd.DataFrame(features.drop(columns=features.geometry.name))
    for name in attributes.select_dtypes(["object", "str"]):
        cells = attributes[name].map(from_json)
        if (nested := cells.map(lambda cell: isinstance(cell, dict))).any():
            inner = pd.DataFrame(
                [flat(cell, f"{name}.") for cell in cells[nested]], cells.index[nested]
            )
            attributes = attributes.drop(columns=name).join(
                inner.drop(columns=attributes.columns, errors="ignore")
            )
    return attributes.assign(lon=points.x, lat=points.y)
