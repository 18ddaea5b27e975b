"""Telling towns from stations and candidate sites, and what a run would make of each."""

import re
from collections.abc import Iterator
from typing import Any

from chargeplan.core.marks import number
from chargeplan.io.header import fold, matched
from chargeplan.io.source import TableSource
from chargeplan.network.readers.roads import NODE_COLUMNS, node_frame, read_places
from chargeplan.network.registers.formats import plain
from chargeplan.network.registers.reading import PUBLISHED
from chargeplan.network.site_list import CANDIDATE_COLUMNS
from chargeplan.pipeline.inspection.readings import column_lines
from chargeplan.pipeline.inspection.registers import register

KINDS = ("existing", "nodes", "candidates")
_OF_STATIONS = {"power_kw", "total_kw", "stalls", "status", "connector", "station", "device"}
_WEIGHT = r"pop(ulation)?(max|\d*)|inhabitants|residents|einwohner(zahl)?|habitant[e]?s|poblacion"
_TOWN = r"(town|city|place|municipality|stadt|ort|ville|commune)(name)?"


def guess(headers: list[str]) -> tuple[str, dict[str, Any]] | None:
    """The config's key and the `columns` that it needs, if the headers tell."""

    def header(pattern: str) -> str | None:
        return next((each for each in headers if re.fullmatch(pattern, fold(each))), None)

    as_nodes, as_stations = matched(headers, NODE_COLUMNS), matched(headers, plain.FORMAT.columns)
    if "node" in as_nodes and as_nodes.keys() & {"weight", "candidate", "existing"}:
        return "nodes", {}
    if is_published(headers) or (as_stations.keys() & _OF_STATIONS and not header(_WEIGHT)):
        return "existing", {}
    if "node" not in as_stations and "cost" in as_nodes:
        return "candidates", {}
    if header(_WEIGHT) or "weight" in as_nodes or "node" in as_stations or header(_TOWN):
        named = header(_TOWN) or as_nodes.get("name")
        columns = {"node": named, "weight": header(_WEIGHT)}
        if "node" in as_nodes or named:
            return "nodes", {k: v for k, v in columns.items() if v and k not in as_nodes}
    return None


def is_published(headers: list[str]) -> bool:
    return any(re.fullmatch(kind.marks, fold(each)) for kind in PUBLISHED for each in headers)


def place_lines(kind: str, source: TableSource, whole: bool) -> Iterator[str]:
    if kind == "existing":
        title, table, lines = register(source, whole)
        yield f"Read as: {title}. Sites where stations may be built go under `candidates`."
    elif kind == "candidates":
        table, lines = read_places(source, CANDIDATE_COLUMNS), []
        yield "Read as: candidate sites"
    else:
        table = read_places(source, NODE_COLUMNS)
        nodes = node_frame(table, None)
        lines = [f"With coordinates: {nodes.filter(['lat', 'y']).notna().any(axis=1).sum():,}"]
        lines += [f"Weight: {number(nodes['weight'].sum())} in all"] if "weight" in nodes else []
        lines += [
            f"Marked as {c}: {nodes[c].sum():,}" for c in nodes.filter(["candidate", "existing"])
        ]
        yield "Read as: a network's towns and other nodes"
    yield from column_lines(table, len(table.frame), None)
    yield from lines
