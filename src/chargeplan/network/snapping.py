"""From the places in a user's table to nodes."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError, near_miss
from chargeplan.io.table import Table
from chargeplan.network.coordinates import coordinates, in_space, km_per_unit, swapped
from chargeplan.network.model import Network


def too_far(network: Network) -> str:
    return f"more than {network.snap_km:g} km (`snap_km`) from the network"


def locate(network: Network, table: Table, column: str, prefix: str = "") -> Ints:
    """Each row's node, by the id in `column` or else by coordinates; -1 if it lies too far off."""
    places = coordinates(table, network.crs, prefix)
    ids = table.frame.get(column, pd.Series("", table.frame.index))
    if places.columns.empty:
        if column not in table.frame:
            raise InputError(
                f"{table.name} needs a column `{column}`, or `{prefix}lat` and `{prefix}lon`, or"
                f" `{prefix}x` and `{prefix}y`. Rename them, or map them with `columns`."
            )
        return known_nodes(network, table, column)
    nodes = network.positions(ids)
    if (nodes >= 0).all():
        return nodes
    # Beside coordinates, ids that are not all nodes are the user's own names for the places.
    placed = places.notna().all(axis=1).to_numpy()
    table.refuse(
        ~placed & (nodes < 0), prefix + _axis(table, prefix), "gives no place. Fill it in."
    )
    nodes[placed] = snap(network, places[placed], table.name)
    return nodes


def _axis(table: Table, prefix: str) -> str:
    return "lat" if f"{prefix}lat" in table.frame else "x"


def known_nodes(network: Network, table: Table, column: str) -> Ints:
    ids = table.frame[column]
    nodes = network.positions(ids)
    if (nodes < 0).any():
        first = ids[nodes < 0].iloc[0]
        if first in set(network.set_aside["item"]):
            remedy = " It is cut off from the rest; `largest_component: false` keeps it."
        else:
            remedy = (
                near_miss(first, network.ids[:20_000]) or " Correct it, or add it to the network."
            )
        table.refuse(nodes < 0, column, f"is not a node of the network.{remedy}")
    return nodes


def snap(network: Network, places: pd.DataFrame, source: str) -> Ints:
    if list(places.columns) != network.axes:
        has = " and ".join(network.axes) or "no coordinates"
        raise InputError(
            f"{source} gives places by {' and '.join(places.columns)}, but the network has {has}."
            " Give node ids, the same coordinates for both, or the network's `crs`."
        )
    km, nodes = _nearest(network, places)
    far = km > network.snap_km
    if far.mean() > 0.5 and (_nearest(network, swapped(places))[0] > network.snap_km).mean() < 0.5:
        raise InputError(
            f"{source}: {' and '.join(places.columns)} look swapped, since the places lie on the"
            " network only that way. Swap the headers, or map them with `columns`."
        )
    if far.all() and len(far):
        raise InputError(
            f"{source}: every place is {too_far(network)}; the nearest is {km.min():,.1f} km off."
            " Check the coordinates and `crs`, or raise `snap_km`."
        )
    return np.where(far, -1, nodes)


def _nearest(network: Network, places: pd.DataFrame) -> tuple[Floats, Ints]:
    points = in_space(network.nodes)
    usable = np.flatnonzero(np.isfinite(points).all(axis=1) & network.nodes["through"])
    distance, nearest = KDTree(points[usable]).query(in_space(places))
    return distance * km_per_unit(network), usable[nearest]
