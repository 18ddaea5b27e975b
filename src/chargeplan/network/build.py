"""From a network's settings to the network."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError, near_miss
from chargeplan.core.notes import Note, collecting
from chargeplan.core.review import review
from chargeplan.core.settings import validate
from chargeplan.io.account import book, of_notes
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Table, read_table
from chargeplan.network.assemble import assemble, with_attributes
from chargeplan.network.coordinates import in_space
from chargeplan.network.limits import LINK_ROWS
from chargeplan.network.model import Network
from chargeplan.network.readers import roads as tables
from chargeplan.network.readers.roads import Roads
from chargeplan.network.settings import (
    DATASETS,
    SOURCES,
    NetworkSettings,
    builtin_files,
    dataset_files,
)


def read_network(**settings: Any) -> Network:
    """Reads a road network from any of its sources.

    Args:
        settings: The keys of a network in a config, which the settings page lists. They name one
            source, such as `edges`, `osm` or `builtin`. `edges`, `nodes`, `candidates` and
            `existing` may be data frames, and `lines` may be a GeoDataFrame.

    Returns:
        The network, with its lengths in km.

    Raises:
        InputError: A setting or a file cannot be used. The message gives its place and the remedy.
        DownloadError: The roads could not be fetched.

    Example:
        >>> import pandas as pd
        >>> from chargeplan.network import read_network
        >>> roads = pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "length": [10, 25]})
        >>> read_network(edges=roads, unit="mi").edges["length"].round(1).tolist()
        [16.1, 40.2]
    """
    with collecting() as notes:
        network = _build(checked := validate(NetworkSettings, settings), None, None)
    named = checked.builtin or checked.dataset
    ours = [
        each for each in notes if not (each.file and named) or each.file.startswith(checked.files)
    ]
    ours += [Note("notice", said) for said in review([checked], None)]
    return replace(network, account=book([network.account, *of_notes(ours)]))


def from_networkx(graph: Any, **settings: Any) -> Network:
    """Makes a road network of a networkx graph, such as one of OSMnx.

    Args:
        graph: Its edges need a `length`, `distance` or `weight`. Its nodes may have the columns of
            a node table as attributes. The edges of a directed graph run one way.
        settings: The keys of a network in a config, apart from a source.

    Returns:
        The network, with its lengths in km.

    Raises:
        InputError: A setting or an attribute cannot be used.

    Example:
        >>> import networkx as nx
        >>> from chargeplan.network import from_networkx
        >>> from_networkx(nx.Graph([("A", "B", {"length": 1500})]), unit="m").edges["length"].tolist()
        [1.5]
    """
    from chargeplan.network.readers.graph import read_graph

    checked = validate(NetworkSettings, settings)
    if checked.source:
        raise InputError(f"The graph is the source. Remove `{checked.source}`.")
    return assemble(read_graph(graph, checked, "the graph"), checked)


def network_tables(settings: Any, data: Path | None, download: Tables | None) -> Tables:
    """With points, so that the cached nodes open as a layer."""
    tables = _build(settings.network, data, download).to_tables()
    if "lat" not in (nodes := tables["nodes"]):
        return tables
    import shapely

    points = shapely.to_wkb(shapely.points(nodes["lon"], nodes["lat"]))
    return {**tables, "nodes": nodes.assign(geometry=np.where(nodes["lat"].isna(), None, points))}


def _build(settings: NetworkSettings, data: Path | None, download: Tables | None) -> Network:
    if not (settings.builtin or settings.dataset):
        return assemble(_read(settings, download), settings)
    # A named network is read as its files are, and the user's settings then apply to it.
    public = NetworkSettings(
        **_named_files(settings, data), roads=settings.roads, ferries=settings.ferries
    )
    roads = _read(public, None)
    if public.nodes and not public.edges:
        bare = assemble(roads, NetworkSettings())
        roads = replace(roads, nodes=with_attributes(bare, public.nodes).nodes)
    lists = {
        key: getattr(settings, key) or getattr(public, key) for key in ("candidates", "existing")
    }
    settings = settings.model_copy(update=lists)
    network = assemble(replace(roads, source=settings.builtin or settings.dataset or ""), settings)
    return _by_public_names(network, public)


def _by_public_names(network: Network, public: NetworkSettings) -> Network:
    """Where a download is kept says nothing to the reader of a report."""
    account, aside = network.account.copy(), network.set_aside.copy()
    for file in public.files:
        account["text"] = account["text"].str.replace(file, Path(file).name)
        aside["source"] = aside["source"].replace(file, Path(file).name)
    return replace(network, account=account, set_aside=aside)


def _named_files(settings: NetworkSettings, data: Path | None) -> dict[str, Any]:
    if not settings.dataset:
        return builtin_files(str(settings.builtin))
    from chargeplan.io.fetch import fetched

    public = dict(DATASETS[settings.dataset])
    for key, file in dataset_files(settings.dataset).items():
        path = str(fetched(file, data))
        public[key] = path if isinstance(public[key], str) else public[key] | {"path": path}
    return public


def _read(settings: NetworkSettings, download: Tables | None) -> Roads:
    """Each reader is imported only when it is used, since some take seconds to load."""
    if settings.edges:
        return _read_tables(settings.edges, settings)
    if settings.tntp:
        from chargeplan.network.readers.tntp import read_tntp

        return read_tntp(settings.tntp, settings.unit)
    if settings.graphml:
        from chargeplan.network.readers.graph import read_graphml

        return read_graphml(settings.graphml, settings)
    if settings.lines:
        from chargeplan.network.readers.lines import read_lines

        return read_lines(settings.lines, settings)
    if not settings.source:
        raise InputError(f"A network needs one of {', '.join(SOURCES)}.")
    from chargeplan.network.readers import osm, overpass

    if settings.osm:
        return osm.read_extract(settings.osm, settings)
    download = download or overpass.download_tables(settings)
    return osm.read_download(download, settings.place or "the bbox", settings)


def _read_tables(source: TableSource, settings: NetworkSettings) -> Roads:
    measured = not settings.straight_lengths
    links = read_table(
        source, [c for c in tables.EDGE_COLUMNS if measured or c.name != "length"], limit=LINK_ROWS
    )
    if not settings.nodes:
        return _roads(links, None, settings)
    places = tables.read_places(settings.nodes, tables.NODE_COLUMNS)
    nodes = tables.node_frame(places, settings.crs)
    for end in ("from", "to"):
        if (unknown := ~links.frame[end].isin(nodes["node"])).any():
            hint = near_miss(links.frame[end][unknown].iloc[0], nodes["node"][:20_000])
            links.refuse(unknown, end, f"is not a node of {places.name}.{hint or ' Add it there.'}")
    if not measured:
        links = _with_straight_lengths(links, nodes, places.name)
    return _roads(links, nodes, settings)


def _roads(links: Table, nodes: pd.DataFrame | None, settings: NetworkSettings) -> Roads:
    edges = tables.edge_frame(links, settings.unit, bool(settings.directed))
    if settings.directed is not None:
        return Roads(links.name, edges, nodes)
    edges, account = tables.each_direction(edges, links)
    return Roads(links.name, edges, nodes, account=account)


def _with_straight_lengths(links: Table, nodes: pd.DataFrame, source: str) -> Table:
    if "lat" not in nodes or nodes["lat"].isna().any():
        raise InputError(f"{source}: `straight_lengths` needs every node's `lat` and `lon`.")
    points = pd.DataFrame(in_space(nodes), nodes["node"])
    tails, heads = (points.loc[links.frame[end]].to_numpy() for end in ("from", "to"))
    frame = links.frame.assign(length=np.linalg.norm(tails - heads, axis=1))
    return replace(links, frame=frame, labels=links.labels | {"length": "km"})
