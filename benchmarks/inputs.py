"""The memory that large input takes, on generated files."""

import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import pandas as pd

from benchmarks.harness import main, measured
from chargeplan.charging.records import read_sessions
from chargeplan.core.errors import InputError
from chargeplan.io.source import TableSource
from chargeplan.network import read_network
from chargeplan.network.demand import build_demand
from chargeplan.studies import overstay, ride_hail
from chargeplan.studies.ride_hail.inputs.trips import read_trips

SIDE, BENDS = 500, 20  # junctions along the grid's edge, and points between two of them
CAP = 4_000_000_000  # bytes of address space


def _write_grid(path: Path) -> dict[str, Any]:
    """Primary roads with 10.2 million points, and a street of five points at each junction."""
    row, column = np.divmod(np.arange(SIDE**2), SIDE)
    corners = np.c_[5 + 0.02 * column, 45 + 0.02 * row]
    east, north = np.flatnonzero(column < SIDE - 1), np.flatnonzero(row < SIDE - 1)
    ways = [
        *(
            (a, b, BENDS, "primary")
            for a, b in np.c_[np.r_[east, north], np.r_[east + 1, north + SIDE]].tolist()
        ),
        *((a, a + SIDE + 1, 5, "residential") for a in np.intersect1d(east, north).tolist()),
    ]
    with osmium.SimpleWriter(str(path)) as file:
        for number, place in enumerate(corners.tolist(), 1):
            file.add_node(osmium.osm.mutable.Node(id=number, location=tuple(place)))
        firsts = []
        for a, b, bends, _ in ways:
            firsts.append(number + 1)
            for place in np.linspace(corners[a], corners[b], bends + 2)[1:-1].tolist():
                number += 1
                file.add_node(osmium.osm.mutable.Node(id=number, location=tuple(place)))
        for way, ((a, b, bends, kind), first) in enumerate(zip(ways, firsts), 1):
            points = [a + 1, *range(first, first + bends), b + 1]
            file.add_way(osmium.osm.mutable.Way(id=way, nodes=points, tags={"highway": kind}))
    return {"points": number, "road_points": SIDE**2 + BENDS * (len(east) + len(north))}


def _timed(read: Callable[[], int]) -> dict[str, Any]:
    start = time.perf_counter()
    try:
        outcome = {"rows": read()}
    except InputError as error:
        outcome = {"refused": str(error)}
    return {"seconds": time.perf_counter() - start} | outcome


def openstreetmap() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grid.osm.pbf")
        measured(partial(_write_grid, path), step="writing")

        def read() -> int:
            return len(read_network(osm=str(path), roads="major").edges)

        measured(partial(_timed, read), step="reading")


def _write_table(
    path: Path, block: Callable[[int], pd.DataFrame], megabytes: int
) -> dict[str, Any]:
    with path.open("w") as file:
        number = 0
        while file.tell() < megabytes * 1e6:
            block(number).to_csv(file, index=False, header=not number)
            number += 1
    return {"mb": path.stat().st_size / 1e6}


def _flows(number: int) -> pd.DataFrame:
    ends = np.random.default_rng(number).integers(1, 26, (2, 100_000))
    return pd.DataFrame({"origin": ends[0], "destination": ends[1], "flow": 1234.5678})


def _times(number: int, first: str, second: str) -> pd.DataFrame:
    """One day's, so that a larger file holds more days."""
    seconds = np.random.default_rng(number).integers(86400, size=20_000) + 86400 * number
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({first: start, second: start + pd.Timedelta(minutes=15)})


def _rides(number: int) -> pd.DataFrame:
    random, rides = np.random.default_rng(number), _times(number, "pickup_time", "dropoff_time")
    for end in ("pickup", "dropoff"):
        for axis, middle in (("lat", 40.75), ("lon", -73.98)):
            rides[f"{end}_{axis}"] = random.normal(middle, 0.02, len(rides)).round(6)
    return rides


def _sessions(number: int) -> pd.DataFrame:
    return _times(number, "arrival", "departure").assign(energy_kwh=12.345)


def _capped(read: Callable[[], int]) -> dict[str, Any]:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    return _timed(read)


def tables() -> None:
    """Each is read with 4 GB to use."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        source, roads = TableSource(path=str(path)), read_network(builtin="n25")
        readers = {
            _flows: lambda: len(build_demand(roads, source, 0)["trips"]),
            _sessions: lambda: len(
                read_sessions(overstay.Settings(sessions=str(path)))["sessions"]
            ),
            _rides: lambda: len(read_trips(ride_hail.Settings(trips=str(path)), None)["trips"]),
        }
        for block, megabytes in (
            (_flows, 720),
            (_flows, 28),
            (_sessions, 96),
            (_rides, 180),
            (_rides, 720),
        ):
            measured(partial(_write_table, path, block, megabytes), table=block.__name__[1:])
            measured(partial(_capped, readers[block]), step="reading")


if __name__ == "__main__":
    main(openstreetmap, tables)
