"""The sites that `require` and `forbid` name, by node, by place or by area."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Ints
from chargeplan.core.errors import InputError, near_miss
from chargeplan.core.marks import counted
from chargeplan.core.notes import Note, note
from chargeplan.io.account import book
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.network.areas import areas_in, inside, inside_box
from chargeplan.network.drawing import Drawing
from chargeplan.network.model import Network
from chargeplan.network.readers.roads import read_places
from chargeplan.network.settings import Box
from chargeplan.network.site_list import PLACE_COLUMNS
from chargeplan.network.snapping import Spots, by_name, locate, long_moves, place
from chargeplan.network.splitting import with_cuts


def zoning_tables(settings: Any, network: Network) -> Tables:
    """The `marks` by node, and the `cuts` that make nodes of required places."""
    drawing, none = Drawing(network), Spots.at(np.empty(0, np.int64))
    wanted = Spots.joined([none, *(_spots(drawing, e, "require") for e in settings.require)])
    barred = Spots.joined([none, *(_spots(drawing, e, "forbid") for e in settings.forbid)])
    placed = place(drawing, wanted)
    nodes, forbidden = placed.network.nodes, np.unique(_nearest_sites(drawing, barred))
    if len(both := np.intersect1d(placed.node, forbidden)):
        raise InputError(f"{nodes['node'][both[0]]} is in both `require` and `forbid`. Keep one.")
    if len(zones := placed.node[~nodes["through"].to_numpy()[placed.node]]):
        raise InputError(f"`require`: node {nodes['node'][zones[0]]} is a zone. Name a road node.")
    if standing := int(nodes["existing"][forbidden].sum()):
        stay = f"`forbid` names {counted(standing, 'existing station')}. What stands there stays."
        note(Note("notice", stay))
    marks = nodes[["node"]].assign(
        required=nodes.index.isin(placed.node), forbidden=nodes.index.isin(forbidden)
    )
    return {
        "marks": marks.query("required or forbidden"),
        "cuts": placed.cuts,
        "account": book([long_moves("`require`", "sites", placed.moved_km)]),
    }


def with_marks(network: Network, tables: Tables) -> Network:
    network, marks = with_cuts(network, tables), tables["marks"]
    required, forbidden = (
        network.ids.isin(marks["node"][marks[flag]]) for flag in ("required", "forbidden")
    )
    candidate = (network.nodes["candidate"] | required) & ~forbidden
    nodes = network.nodes.assign(candidate=candidate, required=required, forbidden=forbidden)
    return replace(network, nodes=nodes)


def _spots(drawing: Drawing, given: str | Box | TableSource, key: str) -> Spots:
    network = drawing.network
    if isinstance(given, str):
        if (found := by_name(network, pd.Series([given], dtype="str")))[0] < 0:
            names = [*network.ids[:20_000], *network.nodes.get("name", [])[:20_000]]
            hint = near_miss(given, names) or " Give a node's id, or a name that no other has."
            raise InputError(f"`{key}`: '{given}' is not a node of the network.{hint}")
        return Spots.at(found)
    if isinstance(given, Box):
        return _in_area(network, inside_box(network, given, f"`{key}`"), key, "its box")
    if (areas := areas_in(given, network.crs)) is not None:
        within = inside(network, areas, f"`{key}`").sum(axis=0) > 0
        return _in_area(network, within, key, given.file)
    table = read_places(given, PLACE_COLUMNS)
    spots = locate(drawing, table, "node")
    for fault in sorted(set(spots.fault) - {""}):
        column = next(name for name in ("name", "node", "lat", "x") if name in table.frame)
        table.refuse(spots.fault == fault, column, f"has a place {fault}. Correct or remove it.")
    return spots


def _in_area(network: Network, within: Flags, key: str, name: str) -> Spots:
    nodes = network.nodes
    sites = np.flatnonzero(within & (nodes["candidate"] | (nodes["existing"] & (key == "forbid"))))
    if not len(sites) and key == "require":
        raise InputError(f"`require`: no candidate site lies in {name}. Add one, or correct it.")
    note(Note("notice", f"`{key}` takes {counted(len(sites), 'site')} in {name}."))
    return Spots.at(sites)


def _nearest_sites(drawing: Drawing, spots: Spots) -> Ints:
    """A forbidden place that is no node stands for the site that is nearest along its link."""
    ends = np.sort(np.c_[drawing.tail, drawing.head][spots.road])
    km = drawing.network.edges["length"].to_numpy()[spots.road]
    near = np.minimum(spots.share, 1 - spots.share) * km <= drawing.network.snap_km
    if far := int(((spots.node < 0) & ~near).sum()):
        said = f"`forbid` has {counted(far, 'place')} with no site within `snap_km` along the road."
        note(Note("loss", said))
    nodes = np.where(spots.node < 0, np.where(spots.share < 0.5, *ends.T), spots.node)
    return nodes[(spots.node >= 0) | near]
