"""The partial time expanded network: the places, the legs between them, and the stations' steps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError, near_miss
from chargeplan.io.account import book, entry, notice
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.store import Tables
from chargeplan.io.table import CLOCK, Column, Table, read_table
from chargeplan.network.coordinates import coordinate_columns, coordinates, in_space
from chargeplan.network.distances import distance_table
from chargeplan.network.limits import LINK_ROWS, at_most
from chargeplan.network.model import Network
from chargeplan.network.readers.roads import EDGE_COLUMNS, edge_frame
from chargeplan.network.snapping import known_nodes, place_all
from chargeplan.network.splitting import no_cuts, with_cuts
from chargeplan.studies.fleet_game.inputs import sources
from chargeplan.studies.fleet_game.inputs.benchmarks import benchmark
from chargeplan.studies.fleet_game.settings import (
    BenchmarkPlaces,
    BuiltinPlaces,
    Settings,
    SyntheticPlaces,
)

_DEFAULTS = {"demand": 0, "earliest": 0, "latest": np.inf, "service_hours": 0, "grid_kw": np.inf}
_DEFAULTS |= {"upgrade_cost_per_kw": 0, "min_ports": 0, "existing_ports": 0, "fee": np.nan}
_NEEDED = ("power_kw", "port_cost", "max_ports")  # by a station
_TIMES = ("earliest", "latest", "service_hours")
_UNITS = dict.fromkeys(_TIMES, "h") | dict.fromkeys(("grid_kw", "power_kw"), "kW")
_UNITS |= {"upgrade_cost_per_kw": "money/kW", "port_cost": "money", "fee": "money/kWh"}
PLACE_COLUMNS = [
    Column("place", aliases=("name", "id")),
    Column("kind", aliases=("type",)),
    Column("operator", required=False),
    *coordinate_columns(),
    *(
        Column(
            name,
            "clock" if name in _TIMES else "number",
            required=False,
            minimum=0,
            unit=_UNITS.get(name, ""),
        )
        for name in (*_DEFAULTS, *_NEEDED)
    ),
]
PLACE_ROWS = RowLimit(1001, "rows", "It may have 900 customers and 100 stations.")
KINDS = ("depot", "customer", "station")


def expand_in_time(settings: Settings, roads: Network | None) -> Tables:
    """`places` with the depot first, then customers, then stations; the `legs` between them; the
    `slots` in which a station can charge; the `vehicles`; the `terms` of time; and any given `links`."""
    case = _case(settings)
    source = case.places if case else settings.places
    table = read_table(source, PLACE_COLUMNS, name="the places", limit=PLACE_ROWS)
    terms = case.terms() if case else {}
    for name in ("vehicles", "speed_kmh", "step_hours", "horizon_hours"):
        if (given := getattr(settings, name)) is not None:
            terms[name] = [each.model_dump() for each in given] if name == "vehicles" else given
        elif name not in terms:
            raise InputError(f"A run with its own `places` needs `{name}`. Add it.")
    table = _in_hours(table)
    nodes = _places(table, roads)
    links = settings.links or (case.links if case and not roads else None)
    record: Tables = {"cuts": no_cuts(), "account": book()}
    if links is None:
        given_links = pd.DataFrame(columns=["from", "to", "length", "oneway"])
        km, record = _distances(table, nodes, roads)
    else:
        given_links = _links(
            read_table(links, EDGE_COLUMNS, name="the links", limit=LINK_ROWS), nodes
        )
        km = _linked(given_links, nodes)
    np.fill_diagonal(km, np.inf)
    tails, heads = np.nonzero(np.isfinite(km))
    steps = int(terms["horizon_hours"] / terms["step_hours"] + 1e-9)
    at_most(2000, steps, "time steps", "Raise `step_hours`.")
    station, step = np.divmod(np.arange(steps * (nodes["kind"] == "station").sum()), max(steps, 1))
    return {
        "links": given_links,
        "cuts": record["cuts"],
        "account": book(
            [entry("read", "places", len(nodes)), record["account"], _unused(table, nodes, case)]
        ),
        "places": nodes.reset_index(drop=True),
        "legs": pd.DataFrame({"tail": tails, "head": heads, "km": km[tails, heads]}),
        "slots": pd.DataFrame(
            {"station": station, "step": step, "start_hour": step * terms["step_hours"]}
        ),
        "vehicles": pd.DataFrame(terms["vehicles"]),
        "terms": pd.DataFrame(
            {name: [float(terms[name])] for name in ("speed_kmh", "step_hours", "horizon_hours")}
        ),
    }


def _case(settings: Settings) -> sources.Case | None:
    places = settings.places
    if isinstance(places, BuiltinPlaces):
        seed = settings.seed if places.builtin.startswith("drawn") else None
        return sources.eight_node(places.builtin.endswith("windows"), seed)
    if isinstance(places, SyntheticPlaces):
        return sources.synthetic(places.synthetic, settings.seed)
    return benchmark(places.benchmark) if isinstance(places, BenchmarkPlaces) else None


def _in_hours(table: Table) -> Table:
    """Clock times count from midnight. A window of them that ends before it starts, or before the
    depot opens, lies in the next day."""
    frame = table.frame.reindex(columns=[*dict.fromkeys([*table.frame, *_TIMES, "latest" + CLOCK])])
    hours = {name: frame[name].fillna(frame.get(name + CLOCK, np.nan)) for name in _TIMES}
    on_clock = frame["latest" + CLOCK].notna()
    hours["latest"] += 24 * (on_clock & (hours["latest"] < hours["earliest"]))
    opens = hours["earliest"][frame["kind"].str.lower() == "depot"].max()
    tomorrow = 24 * (on_clock & (hours["latest"] < opens))
    hours |= {name: hours[name] + tomorrow for name in ("earliest", "latest")}
    return replace(table, frame=frame.assign(**hours))


def _unused(table: Table, nodes: pd.DataFrame, case: sources.Case | None) -> pd.DataFrame:
    if case or not nodes["service_hours"][nodes["kind"] != "customer"].any():
        return book()
    return notice(f"{table.name}: the `service_hours` of the depot and the stations are not used.")


def _places(table: Table, network: Network | None) -> pd.DataFrame:
    frame = table.frame.reindex(columns=["place", "kind", "operator", *_DEFAULTS, *_NEEDED]).fillna(
        _DEFAULTS
    )
    frame["kind"], frame["operator"] = (
        frame["kind"].str.lower(),
        frame["operator"].astype("str").fillna(""),
    )
    table.refuse(
        ~frame["kind"].isin(KINDS), "kind", "is not depot, customer or station. Correct it."
    )
    table.refuse(frame["place"].duplicated(), "place", "is listed twice. Rename one.")
    depots, customers, stations = (frame["kind"] == kind for kind in KINDS)
    if depots.sum() != 1 or not customers.any():
        raise InputError(f"{table.name} needs exactly one depot, and at least one customer.")
    at_most(
        900,
        int(customers.sum()),
        f"customers in {table.name}",
        "Group customers that lie together.",
    )
    at_most(100, int(stations.sum()), f"stations in {table.name}", "Keep the likeliest.")
    table.refuse(
        frame["earliest"] > frame["latest"],
        "place",
        "has its `latest` before its `earliest`. Correct them, or write a night as 22:00 and 04:00.",
    )
    for name in _NEEDED:
        table.refuse(
            stations & frame[name].isna(), "place", f"is a station with no `{name}`. Fill it in."
        )
    table.refuse(stations & (frame["power_kw"] == 0), "place", "has a `power_kw` of 0. Correct it.")
    counts = frame[["min_ports", "existing_ports", "max_ports"]]
    odd = (counts % 1 > 0).any(axis=1) | (counts.max(axis=1) > frame["max_ports"])
    table.refuse(
        stations & odd, "place", "needs whole numbers of ports, none above its `max_ports`."
    )
    frame = frame.join(coordinates(table, network.crs if network else None))
    return frame.iloc[np.argsort(frame["kind"].map(KINDS.index), kind="stable")]


def _distances(table: Table, nodes: pd.DataFrame, network: Network | None) -> tuple[Floats, Tables]:
    """On a network, it also notes each place's `node`, and gives the record of placing them."""
    places = nodes.filter(["lon", "lat", "x", "y"])
    if network and places.columns.empty:
        nodes["node"] = pd.Series(
            network.ids[known_nodes(network, table, "place")], table.frame.index
        )
        record = place_all(None, {})[1]
    else:
        unplaced = (places.isna().any(axis=1) | places.columns.empty).reindex(table.frame.index)
        remedy = "Give `lat, lon`, or `x, y` in km, or the run `links`."
        table.refuse(unplaced, "place", f"has no coordinates. {remedy}")
        placed, record = place_all(network, {"place": replace(table, frame=nodes.sort_index())})
        if network is None:
            points = in_space(places)
            return np.linalg.norm(points[:, None] - points, axis=2), record
        nodes["node"] = placed["place"].frame["node"]
    network = with_cuts(network, record)
    at = network.positions(nodes["node"])
    return distance_table(network, at, at), record


def _links(table: Table, nodes: pd.DataFrame) -> pd.DataFrame:
    names, links = pd.Index(nodes["place"]), edge_frame(table, None, directed=False)
    for end in ("from", "to"):
        if (unknown := ~links[end].isin(names)).any():
            hint = near_miss(links[end][unknown].iloc[0], names) or " Add it to them."
            table.refuse(unknown, end, f"is not one of the places.{hint}")
    return links[["from", "to", "length", "oneway"]].reset_index(drop=True)


def _linked(links: pd.DataFrame, nodes: pd.DataFrame) -> Floats:
    names = pd.Index(nodes["place"])
    km = np.full((len(names), len(names)), np.inf)
    tails, heads = names.get_indexer(links["from"]), names.get_indexer(links["to"])
    np.minimum.at(km, (tails, heads), links["length"])
    np.minimum.at(km, (heads, tails), links["length"].mask(links["oneway"], np.inf))
    return km
