"""A road network from OpenStreetMap ways. A country has too many points for a graph of objects, so
they go into arrays as they are read."""

import logging
from array import array
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import osmium
import pandas as pd
from pyarrow import compute, csv

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.core.fingerprint import existing_file
from chargeplan.io.set_aside import gather, set_aside, unnumbered
from chargeplan.io.store import Tables
from chargeplan.network.limits import MAX_ROAD_POINTS
from chargeplan.network.readers.contraction import Segments, contract
from chargeplan.network.readers.highways import FERRY, HIGHWAYS, direction, road_tags, speeds
from chargeplan.network.readers.roads import Roads
from chargeplan.network.settings import NetworkSettings

log = logging.getLogger(__name__)

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2", b"\x00\x00": "pbf"}
ID_SPAN = 1 << 32  # osmium's filter takes a bit for every id in its span, used or not


@dataclass
class _Ways:
    """All the ways' points in one row. Ways with the same tags are of one kind."""

    source: str
    ids: "array[int]" = field(default_factory=lambda: array("q"))
    sizes: "array[int]" = field(default_factory=lambda: array("q"))
    points: "array[int]" = field(default_factory=lambda: array("q"))
    kind: "array[int]" = field(default_factory=lambda: array("q"))
    kinds: dict[tuple[str, ...], int] = field(default_factory=dict)

    def add(self, way: int, points: list[int], tags: Mapping[str, str]) -> None:
        self.ids.append(way)
        self.sizes.append(len(points))
        self.points.extend(points)
        key = tags["highway"], tags["maxspeed"], tags["oneway"]
        self.kind.append(self.kinds.setdefault(key, len(self.kinds)))
        if len(self.points) > MAX_ROAD_POINTS:
            raise InputError(
                f"{self.source} has more road points than the limit of {MAX_ROAD_POINTS:,}."
                " Set `roads: major`, or take less area."
            )


@contextmanager
def _opened(path: str) -> Iterator[osmium.io.File]:
    with existing_file(Path(path)).open("rb") as opened:
        kind = _FORMATS.get(opened.read(2), "osm")
    try:
        # An absolute path, because osmium would download a name that looks like an address.
        yield osmium.io.File(str(Path(path).resolve()), kind)
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path} is not an OpenStreetMap file ({error}). Get it again.") from None


def charging_stations(path: str) -> pd.DataFrame:
    """The tags and the place of each. One that is mapped as an area stands at its first corner."""
    tags, points = [], []
    with _opened(path) as file:
        wanted = osmium.filter.TagFilter(("amenity", "charging_station"))
        for found in osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_filter(
            wanted
        ):
            tags.append(dict(found.tags))
            points.append(
                next((node.ref for node in found.nodes), 0) if found.is_way() else found.id
            )
        used = np.unique(np.array(points, np.int64))
        places = _places(used, _points(file, used))[used.searchsorted(points)]
    return pd.DataFrame(tags, range(len(tags)), dtype=object).assign(
        lon=places[:, 0], lat=places[:, 1]
    )


def read_extract(path: str, settings: NetworkSettings) -> Roads:
    wanted = [("route", FERRY), *(("highway", kind) for kind in HIGHWAYS[settings.roads])]
    ways = _Ways(path)
    with _opened(path) as file:
        for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(
            osmium.filter.TagFilter(*wanted)
        ):
            if tags := road_tags(way.tags, settings.roads):
                ways.add(way.id, [node.ref for node in way.nodes], tags)
        used = np.unique(ways.points)
        places = _places(used, _points(file, used))
    return _roads(ways, used, places, settings)


def read_download(download: Tables, source: str, settings: NetworkSettings) -> Roads:
    ways = _Ways(source)
    for way in download["ways"].to_dict("records"):
        ways.add(way.get("id", 0), list(way["nodes"]), way)
    used, points = np.unique(ways.points), download["points"]
    places = _places(used, [(points["id"].to_numpy(), points[["lon", "lat"]].to_numpy())])
    return _roads(ways, used, places, settings)


def _points(file: osmium.io.File, used: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Some ids and their places at a time. The file is read once for each span of ids."""
    # Editors number new nodes below zero, which the filter refuses.
    edited = len(used) and used[0] <= 0
    for span in [None] if edited else np.unique(used // ID_SPAN).tolist():
        filters = []
        if span is not None:
            first, last = used.searchsorted([span * ID_SPAN, (span + 1) * ID_SPAN])
            filters.append(osmium.filter.IdFilter(map(int, used[first:last])))
        # An object for each node takes four times as long as writing them out and reading that.
        with TemporaryDirectory() as folder:
            path = Path(folder, "nodes.opl")
            with (
                osmium.io.Reader(file, osmium.osm.NODE) as reader,
                osmium.SimpleWriter(osmium.io.File(str(path), "opl,add_metadata=false")) as writer,
            ):
                osmium.apply(reader, *filters, writer)
            if path.stat().st_size:
                yield from _read_opl(path)


def _read_opl(path: Path) -> Iterator[tuple[Ints, Floats]]:
    """A line such as `n17 Tname=Mill x5.25 y45.5` is a node's id, its tags and its place."""
    columns = csv.ReadOptions(column_names=list("nTxy"), use_threads=False, block_size=1 << 24)
    layout = csv.ParseOptions(delimiter=" ", quote_char=False)
    wanted = csv.ConvertOptions(
        column_types=dict.fromkeys("nxy", "string"),
        include_columns=list("nxy"),
        null_values=["x", "y"],
        strings_can_be_null=True,
    )
    with csv.open_csv(path, columns, layout, wanted) as blocks:
        for block in blocks:
            ids, lon, lat = (
                compute.utf8_slice_codeunits(cells, 1).cast(kind).to_numpy(zero_copy_only=False)
                for cells, kind in zip(block.columns, ("int64", "float64", "float64"))
            )
            valid = (abs(lon) <= 180) & (abs(lat) <= 90)
            yield ids[valid], np.c_[lon, lat][valid]


def _places(used: Ints, found: Iterable[tuple[Ints, Floats]]) -> Floats:
    """The longitude and latitude of each used point, which are NaN beyond the edge of the extract."""
    places = np.full((len(used), 2), np.nan)
    for ids, degrees in found if len(used) else ():
        at = used.searchsorted(ids).clip(max=len(used) - 1)
        places[at[used[at] == ids]] = degrees[used[at] == ids]
    return places


def _roads(ways: _Ways, used: Ints, places: Floats, settings: NetworkSettings) -> Roads:
    kinds = [dict(zip(("highway", "maxspeed", "oneway"), key)) for key in ways.kinds]
    point = used.searchsorted(ways.points).astype(np.int32)
    way = np.repeat(np.arange(len(ways.ids), dtype=np.int32), ways.sizes)
    kind, missing = np.array(ways.kind, np.int32), np.isnan(places[:, 0])[point]
    del ways.points[:]
    unwanted, aside = _unwanted(
        ways, kinds, np.bincount(way[missing], minlength=len(kind)) > 0, settings
    )
    at = np.flatnonzero(
        (way[1:] == way[:-1])
        & (point[1:] != point[:-1])
        & ~missing[1:]
        & ~missing[:-1]
        & ~unwanted[way[1:]]
    )
    if not len(at):
        raise InputError(
            f"{ways.source} has no roads of the kind that `roads` keeps. Check the area."
        )
    of_segment = kind[way[at]]
    ways_of = np.array([direction(tags["oneway"]) for tags in kinds], np.int8)[of_segment]
    segments = Segments(
        point[at + (ways_of < 0)],
        point[at + (ways_of >= 0)],
        ways_of != 0,
        of_segment,
        np.array(speeds(kinds)),
    )
    del point, way, at
    nodes, edges = contract(segments, used, places, ways.source)
    return Roads(ways.source, edges, nodes, mapped=True, set_aside=aside)


def _unwanted(
    ways: _Ways, kinds: list[dict[str, str]], cut: Flags, settings: NetworkSettings
) -> tuple[Flags, pd.DataFrame]:
    """The ways to leave out, and the record of those and of the ones that are cut short."""

    def tagged(key: str, value: str) -> Flags:
        return np.array([tags[key] == value for tags in kinds], bool)[np.array(ways.kind, int)]

    ferry = tagged("highway", FERRY) & (not settings.ferries)
    reversible = tagged("oneway", "reversible") & ~ferry
    parts = []
    for marked, reason in (
        (ferry, "a car ferry, which is left out without `ferries: true`"),
        (reversible, "a reversible road, whose direction depends on the hour"),
        (cut & ~ferry & ~reversible, "cut at the edge of the area; the part inside is kept"),
    ):
        # Downloads of the first release have no ids.
        names = [f"way {way}" if way else "a way" for way in np.array(ways.ids)[marked].tolist()]
        parts.append(set_aside(ways.source, unnumbered(names), reason))
        if names:
            log.warning(
                "%s: %s of %s ways: %s.", ways.source, f"{len(names):,}", f"{len(cut):,}", reason
            )
    return ferry | reversible, gather(parts)
