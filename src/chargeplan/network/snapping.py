"""From the places in a user's table to nodes, and to positions on links."""

from dataclasses import dataclass, fields, replace
from itertools import count

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError, near_miss
from chargeplan.core.marks import distance
from chargeplan.io.account import book, notice
from chargeplan.io.store import Tables
from chargeplan.io.table import Table
from chargeplan.network.coordinates import coordinates, in_space, km_per_unit, swapped
from chargeplan.network.drawing import Drawing
from chargeplan.network.model import Network
from chargeplan.network.splitting import as_nodes, no_cuts, split

SAME_SITE_KM = 0.05  # places this close along a road are one node
LONG_MOVE_KM = 0.5
MAX_NEW_NODES = 10_000  # for a fleet's stops
NO_PLACE = "no coordinates that can be read"
CUT_OFF = "on roads that are cut off from the rest (`largest_component`)"


def too_far(network: Network) -> str:
    return f"more than {network.snap_km:g} km (`snap_km`) from the network"


@dataclass(frozen=True)
class Spots:
    """Where rows lie: each at a `node`, or else on a `road`, or else nowhere, for a `fault`."""

    node: Ints
    road: Ints
    share: Floats
    given: Floats  # the coordinates that it was placed by, if any
    fault: np.ndarray

    @classmethod
    def at(cls, nodes: Ints) -> "Spots":
        size = len(nodes)
        nowhere = np.full((size, 2), np.nan)
        return cls(nodes, np.full(size, -1), np.zeros(size), nowhere, np.full(size, "", object))

    @classmethod
    def joined(cls, parts: list["Spots"]) -> "Spots":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __getitem__(self, rows: np.ndarray) -> "Spots":
        return Spots(*(getattr(self, f.name)[rows] for f in fields(self)))


@dataclass(frozen=True)
class Placed:
    network: Network  # with its links split
    cuts: pd.DataFrame
    node: Ints  # of each spot, or -1
    moved_km: Floats


def locate(drawing: Drawing, table: Table, column: str, prefix: str = "") -> Spots:
    """Each row by the node that `column` names, or else by its coordinates."""
    network = drawing.network
    places = coordinates(table, network.crs, prefix, lenient=True)
    if places.columns.empty and column not in table.frame:
        raise InputError(
            f"{table.name} needs a column `{column}`, or `{prefix}lat` and `{prefix}lon`, or"
            f" `{prefix}x` and `{prefix}y`. Rename them, or map them with `columns`."
        )
    ids = table.frame.get(column, pd.Series("", table.frame.index))
    spots, cut_off = Spots.at(by_name(network, ids)), ids.isin(network.cut_off["node"]).to_numpy()
    placed = places.notna().all(axis=1).to_numpy() & bool(places.columns.size)
    if column in table.frame:
        _refuse_unknown(network, table, column, (spots.node < 0) & ~placed & ~cut_off & (ids != ""))
        if not _names_nodes(table, column, (spots.node >= 0) | cut_off):
            spots.node[placed & ~_beside(network, spots.node, places)] = -1
            cut_off = cut_off & ~placed
    spots.fault[spots.node < 0] = NO_PLACE if places.columns.size else f"no `{column}`"
    spots.fault[cut_off] = CUT_OFF
    if (rows := placed & (spots.node < 0) & ~cut_off).any():
        found = on_roads(drawing, places[rows], table.name, alone=not (spots.node >= 0).any())
        for name in ("node", "road", "share", "given", "fault"):
            getattr(spots, name)[rows] = getattr(found, name)
    return spots


def by_name(network: Network, ids: pd.Series) -> Ints:
    """A node is known by its id, and else by a `name` that no other has."""
    nodes = network.positions(ids)
    if "name" in network.nodes and (nodes < 0).any():
        names = network.nodes["name"][network.nodes["name"] != ""].drop_duplicates(keep=False)
        nodes = np.where(nodes < 0, np.r_[names.index, -1][pd.Index(names).get_indexer(ids)], nodes)
    return nodes


def _names_nodes(table: Table, column: str, known: np.ndarray) -> bool:
    """Beside coordinates, ids may be the user's own for the places, and equal a node's by chance."""
    share = known[table.frame[column] != ""].mean() if known.any() else 0
    return bool(column in table.mapped or share == 1 or (column == "node" and share >= 0.5))


def _beside(network: Network, nodes: Ints, places: pd.DataFrame) -> np.ndarray:
    if list(places.columns) != network.axes or not network.axes:
        return np.zeros(len(nodes), bool)
    return (nodes >= 0) & (_km(network, in_space(network.nodes)[nodes], places) <= network.snap_km)


def _km(network: Network, points: Floats, places: pd.DataFrame) -> Floats:
    return np.linalg.norm(points - in_space(places), axis=1) * km_per_unit(network)


def known_nodes(network: Network, table: Table, column: str) -> Ints:
    nodes = network.positions(table.frame[column])
    _refuse_unknown(network, table, column, nodes < 0)
    return nodes


def _refuse_unknown(network: Network, table: Table, column: str, unknown: np.ndarray) -> None:
    if (unknown := np.asarray(unknown)).any():
        first = table.frame[column][unknown].iloc[0]
        if first in set(network.cut_off["node"]):
            remedy = " It is cut off from the rest; `largest_component: false` keeps it."
        else:
            hint = near_miss(first, network.ids[:20_000])
            remedy = hint or " Correct it, or add it to the network."
        table.refuse(unknown, column, f"is not a node of the network.{remedy}")


def on_roads(drawing: Drawing, places: pd.DataFrame, source: str, alone: bool = True) -> Spots:
    """Each place at the nearest point of the nearest link. If the places are all that their table
    gives (`alone`), it is refused when none is near."""
    network = drawing.network
    _refuse_other_axes(network, places, source)
    distinct, each = np.unique(places.to_numpy(float) @ [1, 1j], return_inverse=True)
    points = np.c_[distinct.real, distinct.imag]
    spots, km = _nearest_spots(drawing, points)
    far = km > network.snap_km
    if far[each].mean() > 0.5:
        sample = points[each[:: 1 + len(each) // 500], ::-1]
        _refuse_misplaced(network, places, source, km, _nearest_spots(drawing, sample)[1], alone)
    spots.fault[far] = too_far(network)
    spots.fault[_nearer_to_cut_off(network, points, km)] = CUT_OFF
    spots.node[spots.fault != ""] = spots.road[spots.fault != ""] = -1
    return spots[each]


def _nearest_spots(drawing: Drawing, points: Floats) -> tuple[Spots, Floats]:
    network = drawing.network
    places = pd.DataFrame(points, columns=network.axes)
    to_node, node = _nearest_nodes(network, places)
    road, share, to_road = drawing.nearest(points)
    # A node can be nearer than every line only if its links are not drawn.
    at_node = (road < 0) | (to_node < 0.99 * to_road * km_per_unit(network) - 1e-6)
    spots = Spots(
        np.where(at_node, node, -1),
        np.where(at_node, -1, road),
        share,
        points,
        np.full(len(node), "", object),
    )
    return spots, np.where(at_node, to_node, to_road * km_per_unit(network))


def _nearer_to_cut_off(network: Network, points: Floats, km: Floats) -> np.ndarray:
    """Such a place is on an island, and is not to be carried across to the mainland."""
    lost = network.cut_off.reindex(columns=network.axes).dropna()
    if lost.empty:
        return np.zeros(len(points), bool)
    nearest = KDTree(in_space(lost)).query(in_space(pd.DataFrame(points, columns=network.axes)))[0]
    limit = np.minimum(km / 2, network.snap_km)
    return np.asarray((km > LONG_MOVE_KM) & (nearest * km_per_unit(network) < limit))


def place(
    drawing: Drawing, spots: Spots, within_km: float = SAME_SITE_KM, most: float = np.inf
) -> Placed:
    """Splits the links at the spots. Where that would add more than `most` nodes, the spots
    share nodes over longer stretches."""
    on_road = spots.road >= 0
    for doubling in count():
        marks = spots.road[on_road], spots.share[on_road]
        found, cuts = as_nodes(drawing, *marks, within_km * 2**doubling)
        if len(cuts) <= most:
            break
    network, nodes, moved = split(drawing, cuts), spots.node.copy(), np.zeros(len(on_road))
    nodes[on_road] = found
    if (rows := (nodes >= 0) & np.isfinite(spots.given[:, 0])).any():
        given = pd.DataFrame(spots.given[rows], columns=network.axes)
        moved[rows] = _km(drawing.network, in_space(network.nodes)[nodes[rows]], given).round(3)
    return Placed(network, cuts, nodes, moved)


def place_all(network: Network | None, tables: dict[str, Table]) -> tuple[dict[str, Table], Tables]:
    """For places that must all be served. Each table is under the column that names its rows, and
    gains their `node`. The second result has the `cuts` and the `account`."""
    if network is None:
        return tables, {"cuts": no_cuts(), "account": book()}
    drawing, parts = Drawing(network), []
    for column, table in tables.items():
        parts.append(on_roads(drawing, table.frame.filter(["lon", "lat", "x", "y"]), table.name))
        for fault in sorted(set(parts[-1].fault) - {""}):
            remedy = "Correct it, or change that setting."
            table.refuse(parts[-1].fault == fault, column, f"has a place {fault}. {remedy}")
    placed, found, moves, start = place(drawing, Spots.joined(parts), most=MAX_NEW_NODES), {}, [], 0
    for column, table in tables.items():
        rows = slice(start, start := start + len(table.frame))
        found[column] = replace(
            table, frame=table.frame.assign(node=placed.network.ids[placed.node[rows]])
        )
        moves.append(long_moves(table.name, "places", placed.moved_km[rows]))
    return found, {"cuts": placed.cuts, "account": book(moves)}


def long_moves(source: str, noun: str, moved_km: Floats) -> pd.DataFrame:
    """The entry in the account, if any place had to go far to reach the roads."""
    if not (far := int((moved_km > LONG_MOVE_KM).sum())):
        return book()
    return notice(
        f"{source}: {far:,} of {len(moved_km):,} {noun} moved more than {distance(LONG_MOVE_KM, 'g')}"
        f" onto the roads, the farthest by {distance(moved_km.max(), '.1f')}. That drive is not counted."
    )


def nearest_nodes(network: Network, places: pd.DataFrame, source: str) -> Ints:
    """For more places than could each have a node of their own; -1 if one lies too far off."""
    _refuse_other_axes(network, places, source)
    km, nodes = _nearest_nodes(network, places)
    if (km > network.snap_km).mean() > 0.5:
        _refuse_misplaced(network, places, source, km, _nearest_nodes(network, swapped(places))[0])
    return np.where(km > network.snap_km, -1, nodes)


def _refuse_other_axes(network: Network, places: pd.DataFrame, source: str) -> None:
    if list(places.columns) != network.axes:
        has = " and ".join(network.axes) or "no coordinates"
        raise InputError(
            f"{source} gives places by {' and '.join(places.columns)}, but the network has {has}."
            " Give node ids, the same coordinates for both, or the network's `crs`."
        )


def _refuse_misplaced(
    network: Network,
    places: pd.DataFrame,
    source: str,
    km: Floats,
    km_swapped: Floats,
    alone: bool = True,
) -> None:
    near, near_swapped = (km <= network.snap_km).mean(), (km_swapped <= network.snap_km).mean()
    if near_swapped > 0.5 or (near_swapped > 0.02 and not near):
        raise InputError(
            f"{source}: {' and '.join(places.columns)} look swapped, since the places lie on the"
            " network only that way. Swap the headers, or map them with `columns`."
        )
    if alone and not near:
        raise InputError(
            f"{source}: every place is {too_far(network)}; the nearest is {km.min():,.1f} km off."
            " Check the coordinates and `crs`, or raise `snap_km`."
        )


def _nearest_nodes(network: Network, places: pd.DataFrame) -> tuple[Floats, Ints]:
    points = in_space(network.nodes)
    usable = np.flatnonzero(np.isfinite(points).all(axis=1) & network.nodes["through"])
    distance, nearest = KDTree(points[usable]).query(in_space(places))
    return distance * km_per_unit(network), usable[nearest]
