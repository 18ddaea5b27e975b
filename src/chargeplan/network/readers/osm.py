"""A road network from OpenStreetMap ways, through OSMnx."""

import itertools
import tempfile
from pathlib import Path

import networkx as nx
import osmium
import osmnx as ox
import pandas as pd
import shapely

from chargeplan.core.errors import InputError
from chargeplan.core.fingerprint import existing_file
from chargeplan.io.store import Tables
from chargeplan.network.limits import MAX_NODES, at_most
from chargeplan.network.readers.graph import read_graph
from chargeplan.network.readers.highways import SPEEDS, drivable, essentials
from chargeplan.network.readers.roads import Roads
from chargeplan.network.settings import NetworkSettings

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2", b"\x00\x00": "pbf"}


def read_extract(path: str, roads: str) -> Tables:
    """The drivable `ways` of a file, and their `points`. OSMnx alone would keep footpaths too."""
    with existing_file(Path(path)).open("rb") as opened:
        # An absolute path, because osmium would download a name that looks like an address.
        file = osmium.io.File(str(Path(path).resolve()), _FORMATS.get(opened.read(2), "osm"))
    try:
        highways = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(
            osmium.filter.KeyFilter("highway")
        )
        ways = [
            {"nodes": [node.ref for node in way.nodes], **essentials(way.tags)}
            for way in highways
            if drivable(way.tags, roads)
        ]
        used = {node for way in ways for node in way["nodes"]}
        _check_size(len(used), path)
        nodes = osmium.FileProcessor(file, osmium.osm.NODE)
        if used and min(used) > 0:  # editors number new nodes below zero, which the filter refuses
            nodes = nodes.with_filter(osmium.filter.IdFilter(used))
        points = [(n.id, n.lon, n.lat) for n in nodes if n.id in used and n.location.valid()]
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path} is not an OpenStreetMap file ({error}). Get it again.") from None
    return {
        "ways": pd.DataFrame(ways),
        "points": pd.DataFrame(points, columns=["id", "lon", "lat"]),
    }


def _check_size(points: int, source: str) -> None:
    at_most(MAX_NODES, points, f"road points in {source}", "Set `roads: major`, or take less area.")


def read_ways(extract: Tables, source: str) -> Roads:
    _check_size(len(extract["points"]), source)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "roads.osm")
        if not _write(extract, file):
            raise InputError(
                f"{source} has no roads of the kind that `roads` keeps. Check the area."
            )
        graph = ox.graph_from_xml(file, simplify=False, retain_all=True)
    # Speeds come first, so that a link which joins several ways adds up their times.
    graph = ox.add_edge_travel_times(ox.add_edge_speeds(graph, hwy_speeds=SPEEDS, fallback=40))
    graph = ox.simplify_graph(graph, remove_rings=False)
    for *_, link in graph.edges(data=True):
        if "geometry" in link:
            link["geometry"] = shapely.to_wkt(link["geometry"], rounding_precision=7)
    ordered = nx.MultiDiGraph(**graph.graph)
    ordered.add_nodes_from(sorted(graph.nodes(data=True)))
    ordered.add_edges_from(sorted(graph.edges(data=True), key=lambda e: (*e[:2], e[2]["length"])))
    return read_graph(ordered, NetworkSettings(), source)


def _write(extract: Tables, file: Path) -> int:
    """Writes the ways as XML, cut where the extract lacks their points. Returns how many."""
    points = extract["points"].drop_duplicates("id")
    points = points[
        points["id"].isin({n for nodes in extract["ways"].get("nodes", ()) for n in nodes})
    ]
    present = set(points["id"])
    written = 0
    with osmium.SimpleWriter(str(file)) as writer:
        for node, lon, lat in points.itertuples(index=False):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(lon, lat)))
        for way in extract["ways"].to_dict("records"):
            for inside, run in itertools.groupby(way.pop("nodes"), present.__contains__):
                if inside and len(nodes := [int(node) for node in run]) > 1:
                    written += 1
                    writer.add_way(
                        osmium.osm.mutable.Way(id=written, nodes=nodes, tags=_usable(way))
                    )
    return written


def _usable(tags: dict[str, str]) -> dict[str, str]:
    """OSMnx cannot divide by a speed limit of zero."""
    return {key: value for key, value in tags.items() if key != "maxspeed" or value.strip("0. ")}
