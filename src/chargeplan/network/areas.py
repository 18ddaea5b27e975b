"""Areas, and the nodes that lie in them."""

from typing import Any

import numpy as np

from chargeplan.core.arrays import Flags
from chargeplan.core.errors import InputError
from chargeplan.core.settings import Frame
from chargeplan.io.source import TableSource
from chargeplan.network.model import Network
from chargeplan.network.readers.roads import is_layer
from chargeplan.network.settings import Box


def areas_in(source: TableSource, crs: str | None) -> Any:
    """A layer's polygons in degrees, with their attributes. A table or a layer of points has none."""
    path = source.path
    if isinstance(path, Frame):
        if not getattr(path.frame, "active_geometry_name", None):
            return None
    elif not isinstance(path, str) or not is_layer(path):
        return None
    from chargeplan.network.readers.layers import read_layer

    layer = read_layer(path, source.sheet, "Polygon", crs)
    drawn = layer[layer.geometry.notna()]
    polygons = drawn.geom_type.str.contains("Polygon")
    if polygons.any() and not polygons.all():
        raise InputError(f"{path} has both areas and other shapes. Export the areas by themselves.")
    return drawn.to_crs(4326) if polygons.any() else None


def inside(network: Network, areas: Any, what: str) -> Flags:
    """By area and node. The edge counts as inside."""
    import shapely

    lon, lat = _degrees(network, what)
    shapes = shapely.make_valid(areas.geometry.to_numpy())
    return np.array([shapely.intersects_xy(shape, lon, lat) for shape in shapes])


def inside_box(network: Network, box: Box, what: str) -> Flags:
    lon, lat = _degrees(network, what)
    return np.asarray(
        (box.west <= lon) & (lon <= box.east) & (box.south <= lat) & (lat <= box.north)
    )


def _degrees(network: Network, what: str) -> Any:
    if "lat" not in network.nodes:
        raise InputError(
            f"{what} has an area, but the nodes have no place on the earth. Give them `lat` and"
            " `lon`, or the network a `crs`."
        )
    return network.nodes[["lon", "lat"]].to_numpy(float).T
