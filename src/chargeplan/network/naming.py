"""Names for the sites that have none, such as "A7, 12 km from Altdorf towards Dornau"."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.marks import distance
from chargeplan.network.model import Network

# An id reads as a name if it has three letters in a row, or is one like Au, Ås or 北京.
_WORD = r"\pL{3}|^\p{Lu}\p{Ll}$|^\pL*[^\x00-\x7f]\pL*$"
MAX_ROUTES = 3  # in one name
OUR_NAME = re.compile(r"(?:\S+, )?(\d+(?:\.\d+)?) km from (node )?")  # of a site that had none


def marked_name(name: str) -> str:
    """For a sentence, with the distance in a name of ours marked."""
    if not (ours := OUR_NAME.match(name)):
        return name
    return name[: ours.start(1)] + distance(float(ours[1]), "g") + name[ours.end(1) + len(" km") :]


def with_names(network: Network, site_names: pd.Series | None) -> Network:
    """A site keeps the name that its table gives it, or else its node's."""
    nodes = network.nodes
    added = nodes.get("added", pd.Series(False, nodes.index))
    towns = nodes.get("name", pd.Series("", nodes.index, "str"))
    if towns.eq("").all():
        towns = nodes["node"].where(~added & nodes["node"].astype("str").str.contains(_WORD), "")
    names = towns if site_names is None else site_names.where(site_names != "", towns)
    unnamed = np.intersect1d(network.sites, np.flatnonzero(names == ""))
    routes, numbers = _routes(network), ("node " + nodes["node"]).mask(added, "")
    # Towns are better landmarks than other stations, and those are better than numbers. But the
    # stations differ from run to run, so a site that has its road's number does without them.
    landmarks = towns if towns.ne("").any() else names
    if landmarks.eq("").all():
        landmarks, unnamed = numbers, unnamed[added[unnamed] | (routes[unnamed] != "")]
    if len(unnamed):
        names, on_route = names.copy(), unnamed[routes[unnamed] != ""]
        names[unnamed] = _described(network, landmarks, unnamed)
        if len(on_route) and towns.eq("").all():
            names[on_route] = _described(network, numbers, on_route)
        on_route = on_route[names[on_route] != ""]
        names[on_route] = routes[on_route] + ", " + names[on_route]
    elif "name" not in nodes and site_names is None:
        return network
    return replace(network, nodes=nodes.assign(name=names))


def routes_in(cell: str) -> list[str]:
    """A link may carry several routes, as in `E5/E70`."""
    names = {"".join(name.split()).upper() for name in re.split("[/;,]", cell)}
    return sorted(names - {""}) or [""]


def _routes(network: Network) -> pd.Series:
    """The numbers of the roads at each node."""
    if "route" not in (edges := network.edges):
        return pd.Series("", network.nodes.index, "str")
    at = np.r_[network.positions(edges["from"]), network.positions(edges["to"])]
    cells = pd.Series(np.tile(edges["route"].fillna(""), 2), dtype="str").groupby(at).agg("/".join)
    joined = {cell: "/".join(routes_in(cell)[:MAX_ROUTES]) for cell in cells.unique()}
    routes = cells.map(joined).reindex(network.nodes.index, fill_value="").astype("str")
    return routes.mask(routes.str.isdigit(), "#" + routes)  # or it would look like a node's id


def place_names(network: Network, positions: Ints) -> list[str]:
    """Any nodes by their names. One that has only a number is described by the nearest name."""
    ids = network.nodes["node"]
    names = network.nodes.get("name", pd.Series("", ids.index, "str"))
    names = names.mask((names == "") & ids.astype("str").str.contains(_WORD), ids)
    marks = names.mask(names.str.match(OUR_NAME.pattern), "")
    near = _described(network, marks, positions) if marks.ne("").any() else [""] * len(positions)
    return [
        names[at] or (f"{ids[at]}, {way}" if way else ids[at]) for at, way in zip(positions, near)
    ]


def _described(network: Network, landmarks: pd.Series, sites: Ints) -> list[str]:
    arcs, count = network.arcs, len(landmarks)
    tails, heads = np.r_[arcs["tail"], arcs["head"]], np.r_[arcs["head"], arcs["tail"]]
    ends = arcs["tail"].to_numpy(np.int32), arcs["head"].to_numpy(np.int32)
    graph = csr_array((arcs["length"].to_numpy() + 1e-9, ends), shape=(count, count))
    km, before, nearest = dijkstra(
        graph, False, np.flatnonzero(landmarks != ""), return_predecessors=True, min_only=True
    )
    code, names = pd.factorize(landmarks)
    home = np.where(nearest < 0, -1, code[nearest.clip(0)])
    border = home[tails] != home[heads]
    way = (km[tails] + np.tile(arcs["length"], 2) + km[heads])[border]
    beyond = _beyond(km, before, tails[border], way, home[heads[border]])
    return [
        ""
        if home[site] < 0
        else f"{round(km[site], 1 if km[site] < 10 else 0):g} km from {names[home[site]]}"
        + (f" towards {names[beyond[site]]}" if beyond[site] >= 0 else "")
        for site in sites
    ]


def _beyond(km: Floats, before: Ints, border: Ints, way: Floats, other: Ints) -> list[int]:
    """For each node, the first landmark that a drive reaches from the nearest one and through it."""
    best = [(np.inf, -1)] * len(km)
    for node, *offer in zip(border.tolist(), way.tolist(), other.tolist()):
        best[node] = min(best[node], tuple(offer))
    for node in np.argsort(-km).tolist():
        if before[node] >= 0:
            best[before[node]] = min(best[before[node]], best[node])
    return [landmark for _, landmark in best]
