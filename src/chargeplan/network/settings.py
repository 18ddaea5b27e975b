"""How a config describes a network and its trips."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from chargeplan.core.errors import near_miss
from chargeplan.core.paths import RESOURCES
from chargeplan.core.quantity import setting
from chargeplan.core.run import EarlierRun
from chargeplan.core.settings import Count, Number, Strict, by_key
from chargeplan.core.units import factor
from chargeplan.io.source import FilePath, PathOrFrame, TableSource, with_parts
from chargeplan.network.registers.connectors import Connector, kind_of

BUILTINS = ("n25", "sioux_falls", "synthetic_country")
SOURCES = ("builtin", "dataset", "edges", "tntp", "graphml", "lines", "osm", "place", "bbox")

# The registry's networks and their trips, as the settings that read their files.
DATASETS: dict[str, dict[str, Any]] = {
    "ca339": {
        "edges": {"path": "ca339/ARCS.txt", "columns": {"length": 2, "from": 3, "to": 4}},
        "nodes": {"path": "ca339/NODES.txt", "columns": {"node": 1, "weight": 2, "x": 3, "y": 4}},
    },
    "germany": {"graphml": "germany_impact/graph.graphml", "crs": "EPSG:4326"},
    "france": {"graphml": "etisplus/FR/graph.graphml", "crs": "EPSG:4326"},
    "spain": {"graphml": "etisplus/ES/graph.graphml", "crs": "EPSG:4326"},
    "ireland": {"graphml": "etisplus/IE/graph.graphml", "crs": "EPSG:4326"},
    "france_core": {
        "lines": "afir_france/V1_core_400_150_afir_edge.geojson",
        "where": {"nature": ["troncon autoroute", "troncon hors autoroute"]},
        "length_attribute": "weight",
        "unit": "m",
        "route_attribute": "NATIONALRO",
        "candidates": "afir_france/V1_aires_de_service.geojson",
        "existing": "afir_france/export_afir_production_2025-07-30.csv",
    },
    "eastern_massachusetts": {"tntp": "tntp/Eastern-Massachusetts/EMA_net.tntp", "unit": "mi"},
    "anaheim": {
        "tntp": "tntp/Anaheim/Anaheim_net.tntp",
        "nodes": {"path": "tntp/Anaheim/anaheim_nodes.geojson"},
        "unit": "ft",
    },
    "chicago_sketch": {
        "tntp": "tntp/Chicago-Sketch/ChicagoSketch_net.tntp",
        "nodes": {"path": "tntp/Chicago-Sketch/ChicagoSketch_node.tntp"},
        "unit": "mi",
    },
    "manhattan4091": {
        "edges": {"path": "manhattan4091/edges.csv", "columns": {"from": 2, "to": 3}},
        "nodes": {"path": "manhattan4091/points.csv", "columns": {"node": 1, "lat": 2, "lon": 3}},
        "directed": True,
        "straight_lengths": True,
    },
    "andorra": {"osm": "osm/andorra.osm.pbf"},
    "krems": {"osm": "osm/krems.osm.gz"},
}
DEMAND_DATASETS = {
    "germany": "germany_impact/traffic.csv",
    "france": "etisplus/FR/traffic.csv",
    "spain": "etisplus/ES/traffic.csv",
    "ireland": "etisplus/IE/traffic.csv",
    "sioux_falls": "tntp/SiouxFalls/SiouxFalls_trips.tntp",
    "eastern_massachusetts": "tntp/Eastern-Massachusetts/EMA_trips.tntp",
    "anaheim": "tntp/Anaheim/Anaheim_trips.tntp",
    "chicago_sketch": "tntp/Chicago-Sketch/ChicagoSketch_trips.tntp",
}


def one_of(name: str | None, choices: Mapping[str, Any] | tuple[str, ...]) -> str | None:
    if name is not None and name not in choices:
        hint = near_miss(name, choices) or f" Choose from {', '.join(choices)}."
        raise ValueError(f"there is no '{name}'.{hint}")
    return name


def builtin_files(name: str) -> dict[str, str]:
    return {part: str(RESOURCES / "networks" / f"{name}_{part}.csv") for part in ("edges", "nodes")}


def dataset_files(name: str) -> dict[str, str]:
    """The registry files of a network, by the setting that each fills."""
    return {
        key: value if isinstance(value, str) else value["path"]
        for key, value in DATASETS[name].items()
        if key in (*SOURCES, "nodes", "candidates", "existing")
    }


def _connector_kinds(given: Any) -> Any:
    """One name may stand for a list, and any usual name for our own."""
    names = given.split(",") if isinstance(given, str) else given
    if not isinstance(names, list | tuple):
        return given
    return [kind if (kind := kind_of(str(name))) not in ("", "other") else name for name in names]


Connectors = Annotated[tuple[Connector, ...], BeforeValidator(_connector_kinds)]


class Box(Strict):
    """An area, in degrees."""

    west: Number = setting(..., "West", "degree", ge=-180, le=180)
    """The smallest longitude."""
    south: Number = setting(..., "South", "degree", ge=-90, le=90)
    """The smallest latitude."""
    east: Number = setting(..., "East", "degree", ge=-180, le=180)
    """The largest longitude."""
    north: Number = setting(..., "North", "degree", ge=-90, le=90)
    """The largest latitude."""

    @model_validator(mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        if isinstance(given, list | tuple | str):
            raise ValueError("name the bounds: {west: 1.4, south: 42.4, east: 1.8, north: 42.7}")
        return given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.west >= self.east or self.south >= self.north:
            raise ValueError("west must be less than east, and south less than north")
        return self


class NetworkSettings(Strict):
    """A road network: one source, and how to read it."""

    builtin: str | None = setting(None, "Built-in", "keyword")
    """`n25`, `sioux_falls` or `synthetic_country`."""
    dataset: str | None = setting(None, "Data set", "keyword")
    """A public network, which is downloaded, checked and cached."""
    edges: TableSource | None = None
    """A table of links: `from`, `to`, `length`; optionally `oneway`, `minutes`, `lane_cost`,
    `route`."""
    tntp: FilePath | None = None
    """A TNTP net file. It needs `unit`."""
    graphml: FilePath | None = None
    """A GraphML file, from OSMnx or plain."""
    lines: PathOrFrame | None = None
    """A line layer: GeoPackage, GeoJSON, TopoJSON or Shapefile."""
    osm: FilePath | None = None
    """An OpenStreetMap extract: `.osm`, `.osm.gz`, `.osm.bz2` or `.osm.pbf`."""
    place: str | None = None
    """A place name, whose roads are downloaded from OpenStreetMap."""
    bbox: Box | None = None
    """An area whose roads are downloaded from OpenStreetMap."""

    nodes: TableSource | None = None
    """A table of `node` with any of `lat, lon` or `x, y`, `weight`, `candidate`, `existing`,
    `cost`, `name`, `stalls`, `power_kw`, `min_stalls`, `max_stalls`; or a TNTP node file, or a
    point layer."""
    unit: Literal["km", "m", "mi", "ft"] | None = None
    """The unit of the file's lengths. Default: the one its header states, `m` for OSMnx, or `km`."""
    directed: bool | None = None
    """Whether each row of `edges`, or each line, runs one way only. By default a link runs both
    ways, unless another row gives the way back a length or a time of its own."""
    straight_lengths: bool = False
    """For `edges` without lengths: takes the straight lines between the nodes' `lat, lon`."""
    crs: str | None = None
    """The coordinate system of `x, y`, such as `EPSG:25832`. Without it they are a drawing."""
    length_attribute: str | None = None
    """The attribute that holds the lengths in a graph or a line layer."""
    route_attribute: str | None = None
    """The attribute that holds the road numbers in a graph or a line layer. Default: `route`."""
    where: dict[str, str | tuple[str, ...]] = {}
    """For `lines`: keeps only the features that have one of these values, as in `{class: [A, B]}`."""
    layer: str | None = None
    """The layer of a GeoPackage that has several."""
    join_metres: Number = setting(0.5, "Ends joined within", "m", ge=0.5, le=10_000)
    """For `lines`: a line whose end misses another line by at most this much is joined to it."""
    roads: Literal["drive", "major"] = "drive"
    """OpenStreetMap roads to keep: all that cars may use, or motorways to secondary roads."""
    ferries: bool = False
    """Whether OpenStreetMap's car ferries are links. A crossing then counts against the range as a
    drive of its length would."""
    largest_component: bool | None = None
    """Keep only the largest part in which every node reaches every other. Default: true for
    OpenStreetMap and line layers."""

    candidates: TableSource | None = None
    """The only places where stations may be built: `node` or coordinates, and optionally `cost`,
    `name`, and programme's `min_stalls` and `max_stalls`."""
    existing: TableSource | None = None
    """Stations that are already there: a public register as it is, or a table of `node` or
    coordinates, and optionally `name`, `power_kw`, `total_kw`, `status`, `stalls`, `connector`,
    `station`, `device`, `device_kw`, `plug` and `upgrade_cost`."""
    connectors: Connectors = setting((), "Connectors")
    """Keeps only the existing plugs that have one of these connectors, or that name none."""
    min_kw: Number | None = setting(None, "Least power of a station", "kW", gt=0)
    """Keeps the existing stations whose best working plug has at least this power."""
    site_every_km: Number | None = setting(None, "A site every", "km", usual=(0.05, 500), gt=0.05)
    """Adds candidate sites along each longer link, evenly and at most this many km apart."""
    snap_km: Number = setting(2.0, "Farthest from a link", "km", usual=(0.001, 200), gt=0)
    """How far a place given by coordinates may lie from the nearest link. For spacing, the default
    is the rule's distance from the road if that is more."""
    candidate_spacing: Number | None = setting(
        None, "Candidate spacing", "km", usual=(0.01, 500), gt=0
    )
    """Thins the candidates until no two are within this many km by road."""

    overpass_url: str = "https://overpass-api.de/api"
    """The Overpass server, for `place` and `bbox`."""
    nominatim_url: str = "https://nominatim.openstreetmap.org"
    """The Nominatim server, for `place`."""
    download_seconds: Number = setting(600, "Deadline of a download", "s", gt=0)
    """The deadline of a download, retries included."""

    @field_validator("builtin")
    @classmethod
    def _known_builtin(cls, name: str | None) -> str | None:
        return one_of(name, BUILTINS)

    @field_validator("dataset")
    @classmethod
    def _known_dataset(cls, name: str | None) -> str | None:
        return one_of(name, DATASETS)

    @field_validator("unit", mode="before")
    @classmethod
    def _spelled_out(cls, unit: Any) -> Any:
        size = factor(str(unit), "km")
        return next((each for each in ("km", "m", "mi", "ft") if factor(each, "km") == size), unit)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in SOURCES if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}. Keep one")
        if self.tntp and not self.unit:
            raise ValueError("TNTP files state no unit. Add `unit`: km, m, mi or ft")
        if self.unit and given and given[0] in ("builtin", "dataset", "osm", "place", "bbox"):
            raise ValueError(f"the unit of `{given[0]}` is known. Remove `unit`")
        if self.straight_lengths and not (self.edges and self.nodes):
            raise ValueError("`straight_lengths` needs `edges` and `nodes`")
        if self.directed and not (self.edges or self.lines):
            raise ValueError("`directed` is for `edges` and `lines`; other sources state their own")
        if self.join_metres != 0.5 and not self.lines:
            raise ValueError("`join_metres` is for `lines`. Remove it")
        if self.where and not self.lines:
            raise ValueError("`where` is for `lines`. Remove it")
        if self.route_attribute and given and not (self.lines or self.graphml):
            raise ValueError(
                "`route_attribute` is for `lines` and `graphml`. In `edges`, map `route` with `columns`"
            )
        return self

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.source not in ("osm", "place", "bbox", "dataset"):
            yield "roads ferries", "it is for roads from OpenStreetMap"
        if self.source not in ("place", "bbox"):
            yield "overpass_url nominatim_url download_seconds", "it is for `place` and `bbox`"
        if self.source not in ("lines", "graphml"):
            yield "length_attribute", "it is for `lines` and `graphml`"
        if not self.existing and not self.dataset:
            yield "connectors", "it is for `existing`"
        if not self.lines:
            yield "layer", "it is for `lines`"

    @property
    def source(self) -> str | None:
        return next((name for name in SOURCES if getattr(self, name) is not None), None)

    @property
    def files(self) -> tuple[str, ...]:
        tables = filter(None, (self.edges, self.nodes, self.candidates, self.existing))
        paths = [self.tntp, self.graphml, self.lines, self.osm]
        paths += builtin_files(self.builtin).values() if self.builtin else ()
        roads = (file for path in paths if path for file in with_parts(path))
        return (*roads, *(file for table in tables for file in table.files))


class DemandDataset(Strict):
    """Public trips."""

    dataset: str = setting(..., "Data set", "keyword")
    """The name of the network that they belong to."""

    @field_validator("dataset")
    @classmethod
    def _known(cls, name: str) -> str | None:
        return one_of(name, DEMAND_DATASETS)


class RandomDemand(Strict):
    """Synthetic trips of unit flow between random nodes, drawn from the seed."""

    random: Count = setting(..., "Random", "count", gt=0)
    """How many."""


class CountedDemand(Strict):
    """Trips that are estimated from traffic counts."""

    counts: TableSource
    """A table or point layer of `count`, with `from` and `to` or with coordinates; BASt's file of
    counters; or the name of an attribute of the network's own links, such as `AADT`."""
    mean_trip_km: Number = setting(..., "Mean trip", "km", usual=(2, 1500), gt=0)
    """The mean length of the counted vehicles' trips on these roads, short ones included."""

    @property
    def files(self) -> tuple[str, ...]:
        return self.counts.files


def _demand_kind(given: Any) -> str:
    gravity = isinstance(given, str) and given == "gravity"
    kind = "<gravity>" if gravity else by_key("dataset", "random", "counts", "mean_trip_km")(given)
    return kind.replace("mean_trip_km", "counts")


Demand = Annotated[
    Annotated[Literal["gravity"], Tag("<gravity>")]
    | Annotated[TableSource, Tag("<table>")]
    | Annotated[DemandDataset, Tag("<dataset>")]
    | Annotated[RandomDemand, Tag("<random>")]
    | Annotated[CountedDemand, Tag("<counts>")],
    Discriminator(_demand_kind),
]


Stations = Annotated[
    Annotated[TableSource, Tag("<table>")] | Annotated[EarlierRun, Tag("<run>")],
    Discriminator(by_key("run")),
]


def _plausible_range(km: float) -> float:
    if km > 5000:
        raise ValueError(f"{km:g} km is beyond any vehicle. Give it in km, not metres")
    return km


Range = Annotated[Number, Field(gt=0), AfterValidator(_plausible_range)]
