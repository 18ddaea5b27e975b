"""python -m benchmarks.ride_hail [real] [chains] [electric] [libraries] [methods]"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from benchmarks.harness import main, measured
from chargeplan.io.store import Tables
from chargeplan.network import read_network
from chargeplan.studies.result import Result
from chargeplan.studies.ride_hail import Settings, solve
from chargeplan.studies.ride_hail.drives import Drives, build_drives
from chargeplan.studies.ride_hail.fewest import trip_graph
from chargeplan.studies.ride_hail.matching import Graph, maximise
from chargeplan.studies.ride_hail.scenario import lay_groundwork, plan_fleet
from chargeplan.studies.ride_hail.settings import METHODS
from chargeplan.studies.ride_hail.travel import link_times
from chargeplan.studies.ride_hail.trips import read_trips

ROADS = "manhattan4091"
SHOWN = (
    *("status", "bound", "seconds", "trips_served", "chains", "cars_two_stage", "cars"),
    *(
        "cars_after_feedback",
        "stations",
        "chargers",
        "formula_chargers",
        "passenger_km",
        "empty_km",
    ),
    *("travel_time_error", "constant_speed_error"),
)


def _resampled(trips: int, **more: Any) -> Settings:
    return Settings(trips={"dataset": "nyc_2016"}, resample=trips, travel=ROADS, **more)


def _timed(work: Callable[[], Result | dict[str, Any]], **labels: Any) -> None:
    def timing() -> dict[str, Any]:
        wall, cpu = time.perf_counter(), time.process_time()
        row = work()
        if isinstance(row, Result):
            row = {name: value for name, value in row.summary().items() if name in SHOWN}
        return row | {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}

    measured(timing, **labels)


def _warm_up() -> None:
    solve(Settings(trips={"synthetic": 200}, battery_kwh=20))
    settings = _resampled(10, link_times="network")
    _prepared(settings)


def _prepared(settings: Settings) -> tuple[Tables, Tables]:
    network = read_network(dataset=ROADS)
    day = read_trips(settings, network)
    return day, link_times(day, network, settings)


def _all_steps(settings: Settings) -> Result:
    return solve(settings, network=read_network(dataset=ROADS) if settings.on_roads else None)


def real() -> None:
    """All six steps, from the files to the checked plan."""
    _warm_up()
    for times in ("estimate", "weekday"):
        settings = Settings(trips={"dataset": "nyc_2013"}, travel=ROADS, link_times=times)
        _timed(partial(_all_steps, settings), case="nyc_2013", link_times=times)
    zones = Settings(trips={"dataset": "nyc_green_2023"}, period="2023-01-18")
    _timed(partial(_all_steps, zones), case="nyc_green_2023")


def _ours(graph: Graph, drives: Drives) -> int:
    return int((maximise(graph, drives)[0] >= 0).sum())


def _listed(graph: Graph, drives: Drives) -> list[np.ndarray]:
    """Each trip's connections, which the libraries need written out."""
    rows = []
    for now, place, layer, first, last in zip(*graph[:5]):
        drive = drives.seconds[layer, place].take(graph.pickup_in[first:last])
        reached = np.flatnonzero(graph.pickup_at[first:last] - drive >= now)
        rows.append((first + reached).astype(np.int32))
    return rows


def _scipy(graph: Graph, drives: Drives) -> int:
    rows = _listed(graph, drives)
    first = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    matrix = csr_array((np.ones(first[-1], bool), np.concatenate(rows), first), (len(rows),) * 2)
    print(f"connections={matrix.nnz}", flush=True)
    return int((maximum_bipartite_matching(matrix) >= 0).sum())


def _networkx(graph: Graph, drives: Drives) -> int:
    rows = _listed(graph, drives)
    explicit = nx.empty_graph(2 * len(rows))
    for trip, row in enumerate(rows):
        explicit.add_edges_from((trip, pickup) for pickup in (row + len(rows)).tolist())
    return len(nx.bipartite.hopcroft_karp_matching(explicit, range(len(rows)))) // 2


def _chains(
    matcher: Callable[[Graph, Drives], int], trips: pd.DataFrame, drives: Drives
) -> dict[str, Any]:
    return {"chains": len(trips) - matcher(trip_graph(trips, drives, 900), drives)}


def chains() -> None:
    """From the link times to the matching and its cover, with the tables of drives."""
    _warm_up()
    for count in (48_500, 485_000):
        day, travel = _prepared(settings := _resampled(count))

        def work(
            day: Tables = day, travel: Tables = travel, settings: Settings = settings
        ) -> dict[str, Any]:
            return _chains(_ours, day["trips"], build_drives(day["places"], travel, settings))

        _timed(work, trips=count)


def electric() -> None:
    """All six steps. With 50 kWh few cars charge during the day, and with 25 most do."""
    _warm_up()
    for count, battery in ((48_500, 50), (485_000, 50), (485_000, 25)):
        _timed(
            partial(_all_steps, _resampled(count, battery_kwh=battery)),
            trips=count,
            battery=battery,
        )


def libraries() -> None:
    """The matching alone, with the building of its graph. All three are given the tables of drives."""
    _warm_up()
    day, travel = _prepared(settings := _resampled(1))
    drives = build_drives(day["places"], travel, settings)
    for count, matchers in SIZES.items():
        trips = read_trips(_resampled(count), read_network(dataset=ROADS))["trips"]
        for matcher in matchers:
            _timed(partial(_chains, matcher, trips, drives), trips=count, by=matcher.__name__[1:])


SIZES = {
    12_000: (_ours, _scipy, _networkx),
    48_500: (_ours, _scipy, _networkx),
    150_000: (_ours, _scipy),
    485_000: (_ours, _scipy),
}


def methods() -> None:
    _warm_up()
    ground = lay_groundwork(_resampled(48_500), network=read_network(dataset=ROADS))
    for battery, power in ((50, 50), (25, 50), (25, 25), (30, 11)):
        for method in METHODS:
            settings = _resampled(48_500, battery_kwh=battery, charger_kw=power, method=method)
            _timed(
                partial(plan_fleet, ground, settings), battery=battery, power=power, method=method
            )


if __name__ == "__main__":
    main(real, chains, electric, libraries, methods)
