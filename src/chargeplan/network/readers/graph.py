"""networkx graphs, and the GraphML files that hold them."""

import io
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.table import read_table
from chargeplan.io.text import decode, unpack
from chargeplan.network.coordinates import to_lon_lat
from chargeplan.network.limits import check_nodes
from chargeplan.network.readers.roads import (
    EDGE_COLUMNS,
    NODE_COLUMNS,
    Roads,
    edge_frame,
    node_frame,
)
from chargeplan.network.settings import NetworkSettings


def read_graphml(path: str, settings: NetworkSettings) -> Roads:
    return read_graph(open_graphml(path), settings, path)


def open_graphml(path: str) -> nx.Graph:
    data = b"".join(unpack(Path(path)).values())
    check_nodes(data.count(b"<node "), path)
    # Editors change the encoding without changing the declaration.
    text = re.sub(r"^\s*<\?xml.*?\?>", "", decode(data, path))
    try:
        return nx.read_graphml(io.BytesIO(text.encode()), force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{path} is not valid GraphML ({error}). Export it again.") from None


def read_graph(graph: nx.Graph, settings: NetworkSettings, source: str) -> Roads:
    check_nodes(len(graph), source)
    if not graph.number_of_edges():
        raise InputError(f"{source} has no edges. Give it one for each road.")
    defaults = graph.graph.get("edge_default", {})
    links = pd.DataFrame([defaults | data for *_, data in graph.edges(data=True)], dtype=object)
    from_osmnx = "osmid" in links and "crs" in graph.graph
    crs = settings.crs or _stated_crs(graph)
    columns = _edge_attributes(links, settings.length_attribute, source)
    if (route := settings.route_attribute or "route") in links:  # OSMnx lists several
        columns["route"] = links[route].map(_road_numbers, na_action="ignore")
    elif settings.route_attribute:
        known = ", ".join(map(str, links))
        raise InputError(f"{source}: the edges have no attribute '{route}'. They have: {known}.")
    ends = pd.DataFrame([(str(u), str(v)) for u, v in graph.edges()], columns=["from", "to"])
    table = read_table(ends.join(columns), EDGE_COLUMNS, name=f"{source}, edges")
    edges = edge_frame(table, settings.unit or ("m" if from_osmnx else None), graph.is_directed())
    if crs and "geometry" in links:
        edges["geometry"] = _curves(links["geometry"], crs)
    defaults = graph.graph.get("node_default", {})
    places = [_positioned(defaults | data) | {"node": str(n)} for n, data in graph.nodes(data=True)]
    nodes = read_table(pd.DataFrame(places, dtype=object), NODE_COLUMNS, name=f"{source}, nodes")
    return Roads(source, edges, node_frame(nodes, crs), mapped=from_osmnx)


def _stated_crs(graph: nx.Graph) -> str | None:
    crs = str(graph.graph.get("crs", ""))
    old_style = re.search(r"(?i)init\W+(epsg:\d+)", crs)  # {'init': 'epsg:4326'}
    return old_style[1] if old_style else crs or None


def _edge_attributes(links: pd.DataFrame, length: str | None, source: str) -> pd.DataFrame:
    """The attributes that we read. `oneway` is not one: the graph's own arcs say that."""
    names = [length] if length else ["length", "distance", "length_km", "km", "weight"]
    known = {str(name).lower(): name for name in links}
    found = next((known[name.lower()] for name in names if name.lower() in known), None)
    if found is None:
        raise InputError(
            f"{source}: the edges have no attribute '{names[0]}'. Set `length_attribute` to the"
            f" one with their lengths. They have: {', '.join(map(str, links)) or 'none'}."
        )
    columns = links.filter(["minutes", "lane_cost"]).assign(length=links[found])
    if "travel_time" in links and "minutes" not in links:  # OSMnx's, in seconds
        columns["minutes"] = pd.to_numeric(links["travel_time"], errors="coerce") / 60
    return columns


def _road_numbers(cell: Any) -> str:
    return re.sub(r"[][']", "", str(cell))


def _positioned(data: dict[str, Any]) -> dict[str, Any]:
    """networkx's own drawing functions keep a position in `pos`."""
    position = data.get("pos")
    if isinstance(position, tuple | list | np.ndarray) and len(position) == 2:
        return {"x": position[0], "y": position[1]} | data
    return data


def _curves(geometry: pd.Series, crs: str) -> Any:
    import shapely

    text = [None if pd.isna(shape) else str(shape) for shape in geometry]
    curves = shapely.from_wkt(text, on_invalid="ignore")
    return shapely.to_wkb(
        shapely.transform(curves, lambda xy: np.c_[to_lon_lat(xy[:, 0], xy[:, 1], crs)])
    )
