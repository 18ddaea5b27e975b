"""Splitting links, so that a place on one becomes a node.

A table of `cuts` has a row for each new `node`: its `road`, and its `share` of the way along it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from chargeplan.core.arrays import Floats, Ints
from chargeplan.io.store import Tables
from chargeplan.network.drawing import Drawing
from chargeplan.network.limits import at_most
from chargeplan.network.model import Network

Piece = tuple[int, str, str, float, bytes | None]  # its link, its ends, its share and its line
MAX_ADDED_SITES = 200_000
_AMOUNTS = ["length", "minutes", "lane_cost", "link_share"]  # which the pieces of a link share
_NEW_NODE = {"through": True, "candidate": False, "existing": False, "weight": 0.0, "added": True}
_NEW_NODE |= {"nearest_site": -1, "stalls": 0, "slow": False, "moved_km": 0.0}


def no_cuts() -> pd.DataFrame:
    return pd.DataFrame({"road": [0], "share": [0.0], "node": [""]})[:0]


def even_marks(drawing: Drawing, spacing: float) -> tuple[Ints, Floats]:
    """The roads and shares that leave no stretch longer than `spacing`, in either direction."""
    longest = (
        drawing.network.edges["length"][drawing.open_to_sites]
        .groupby(drawing.road[drawing.open_to_sites])
        .max()
    )
    parts = np.ceil(longest.to_numpy() / spacing - 1e-9).clip(1, 1e9).astype(np.int64)
    at_most(MAX_ADDED_SITES, int((parts - 1).sum()), "added sites", "Raise `site_every_km`.")
    road = np.repeat(longest.index.to_numpy(), parts - 1)
    step = pd.Series(road).groupby(road).cumcount().to_numpy() + 1
    return road, step / np.repeat(parts, parts - 1)


def as_nodes(
    drawing: Drawing, road: Ints, share: Floats, within_km: float
) -> tuple[Ints, pd.DataFrame]:
    """Each mark's node, counting on from the network's, and the cuts that this takes. A mark goes
    to the end of its road, or to another mark, that is `within_km` of it."""
    network = drawing.network
    ends = np.sort(np.c_[drawing.tail, drawing.head][road])
    km = network.edges["length"].to_numpy()[road]
    nodes = np.where(share < 0.5, ends[:, 0], ends[:, 1])
    inner = np.flatnonzero(np.minimum(share, 1 - share) * km > within_km)
    inner = inner[np.lexsort((share[inner], road[inner]))]
    first = _group_starts(road[inner], share[inner] * km[inner], within_km)
    nodes[inner] = len(network.nodes) + first.cumsum() - 1
    return nodes, named_cuts(drawing, road[inner[first]], share[inner[first]])


def named_cuts(drawing: Drawing, road: Ints, share: Floats) -> pd.DataFrame:
    """For marks that are sorted along each road."""
    network, ends = drawing.network, np.sort(np.c_[drawing.tail, drawing.head][road])
    names = [
        f"{network.ids[a]}-{network.ids[b]} km {round(along, 2):g}"
        for (a, b), along in zip(ends, (share * network.edges["length"].to_numpy()[road]).tolist())
    ]
    ids = pd.Series(_unused(names, network.ids), dtype="str")
    return pd.DataFrame({"road": road, "share": share, "node": ids})


def _group_starts(roads: Ints, along: Floats, within: float) -> np.ndarray:
    first, last = np.zeros(len(roads), bool), (-1, 0.0)
    for at, (road, km) in enumerate(zip(roads.tolist(), along.tolist())):
        if road != last[0] or km - last[1] > within:
            first[at], last = True, (road, km)
    return first


def _unused(names: list[str], taken: pd.Index) -> list[str]:
    chosen: dict[str, None] = {}
    for name in names:
        free, count = name, 1
        while free in chosen or free in taken:
            free, count = f"{name} ({count + 1})", count + 1
        chosen[free] = None
    return list(chosen)


def with_cuts(network: Network, tables: Tables) -> Network:
    """The network with the places of a later stage as nodes."""
    return split(Drawing(network), tables["cuts"]) if len(tables["cuts"]) else network


def split(drawing: Drawing, cuts: pd.DataFrame) -> Network:
    """Every link of a cut road is split, so a node on a two-way road serves both directions."""
    network = drawing.network
    if cuts.empty:
        return network
    edges = network.edges
    if "link_share" not in edges:  # tables that name a link by its ends still find its pieces
        edges = edges.assign(link_from=edges["from"], link_to=edges["to"], link_share=1.0)
    by_road, places = cuts.groupby("road").indices, np.full((len(cuts), 2), np.nan)
    shares, names = cuts["share"].to_numpy(), cuts["node"].to_numpy()
    hit, pieces = np.isin(drawing.road, cuts["road"]), list[Piece]()
    drawn: dict[int, tuple[int, list[Floats]]] = {}
    for link in np.flatnonzero(hit).tolist():
        road, way = drawing.road[link], -1 if drawing.flipped[link] else 1
        rows = by_road[road][::way]
        marks = np.r_[0, 1 - shares[rows] if way < 0 else shares[rows], 1]
        path = [network.ids[drawing.tail[link]], *names[rows], network.ids[drawing.head[link]]]
        # The links of one road get the same pieces of line, and so stay one road.
        if road not in drawn:
            drawn[road] = way, drawing.pieces(link, marks) or []
        turn = way * drawn[road][0]
        lines = [line[::turn] for line in drawn[road][1][::turn]]
        if lines:
            places[rows] = np.round([line[0] for line in lines[1:]], 9)
        shapes = [shapely.linestrings(line).wkb for line in lines] if lines else [None] * len(marks)
        pieces += zip([link] * len(marks), path, path[1:], np.diff(marks), shapes)
    kept = pd.concat([edges[~hit], _links(edges, pieces)]).sort_index(kind="stable")
    return replace(network, nodes=_nodes(network, cuts, places), edges=kept.reset_index(drop=True))


def _links(edges: pd.DataFrame, pieces: list[Piece]) -> pd.DataFrame:
    link, tails, heads, shares, shapes = map(list, zip(*pieces))
    links = edges.iloc[link].assign(**{"from": tails, "to": heads})
    for name in links.columns.intersection(_AMOUNTS):
        links[name] = links[name].to_numpy() * shares
    if "geometry" in links:
        links["geometry"] = [
            None if pd.isna(was) else new for was, new in zip(links["geometry"], shapes)
        ]
    return links


def _nodes(network: Network, cuts: pd.DataFrame, places: Floats) -> pd.DataFrame:
    nodes = network.nodes if "added" in network.nodes else network.nodes.assign(added=False)
    given = {name: value for name, value in _NEW_NODE.items() if name in nodes}
    added = cuts[["node"]].assign(**given, **dict(zip(network.axes, places.T)))
    return pd.concat(
        [nodes, added.assign(name="") if "name" in nodes else added], ignore_index=True
    )
