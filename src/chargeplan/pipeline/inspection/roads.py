"""What a run would make of roads, and of a matrix of trips."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.marks import counted, number
from chargeplan.io.cells import as_id
from chargeplan.io.grids import Grid, grids
from chargeplan.io.header import fold
from chargeplan.io.matrix import MAX_LABELS, read_matrix
from chargeplan.io.source import TableSource
from chargeplan.io.table import Table
from chargeplan.network.build import read_network
from chargeplan.network.drawing import Drawing
from chargeplan.network.readers.joining import groups


def network_lines(**source: Any) -> Iterator[str]:
    try:
        network = read_network(**source, largest_component=False)
    except InputError as error:
        if "`unit`" not in str(error):
            raise
        yield f"Note: {error}"
        return
    drawing, edges = Drawing(network), network.edges
    roads = np.unique(drawing.road)
    parts = groups(len(network.nodes), drawing.tail, drawing.head).max() + 1
    yield f"Nodes: {len(network.nodes):,}, in {counted(parts, 'part')}"
    yield f"Links: {len(edges):,}, of which {edges['oneway'].sum():,} are one-way"
    if len(roads) < len(edges):
        yield f"Links that draw the road of another again: {len(edges) - len(roads):,}"
    yield f"Roads: {number(edges['length'].iloc[roads].sum())} km, with each counted once"
    if "route" in edges and len(routes := edges["route"][edges["route"] != ""].dropna().unique()):
        yield f"Routes: {len(routes):,}, such as {', '.join(routes[:5])}"
    notes = network.account["text"][network.account["kind"].isin(["loss", "notice"])]
    yield from (f"Note: {text}" for text in notes)


def matrix(source: TableSource) -> Table | None:
    """With no network to know the labels by, they are the cells that begin a row."""
    rows = (cells for grid in grids(source) for cells in _first_rows(grid))
    starts = [(as_id(cells[0]), as_id(cells[1])) for cells in rows if len(cells) > 2]
    labels = {first for first, _ in starts if first}
    # The corner begins the row of the labels across, which come before they are seen to run down.
    labels -= {next((first for first, second in starts if second in labels), "")} - {
        s for _, s in starts
    }

    def known(found: list[str]) -> np.ndarray:
        return np.array([each in labels and fold(each) != "total" for each in found], bool)

    try:
        return read_matrix(source, known, ("origin", "destination", "flow"))
    except InputError:
        return None


def _first_rows(grid: Grid) -> Iterator[Sequence[Any]]:
    if isinstance(grid.content, pd.DataFrame):
        return iter(grid.content.head(MAX_LABELS).to_numpy().tolist())
    return (cells for _, cells in islice(grid.rows(strict=False), MAX_LABELS))


def matrix_lines(table: Table) -> Iterator[str]:
    trips = table.frame
    yield "Read as: a matrix of trips, with origins down and destinations across"
    yield f"Origins: {trips['origin'].nunique():,}. Destinations: {trips['destination'].nunique():,}."
    yield f"Pairs with a flow: {len(trips):,}, of {number(trips['flow'].sum())} in all"
