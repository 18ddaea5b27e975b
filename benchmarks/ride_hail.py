"""python -m benchmarks.ride_hail [targets] [real] [chains] [electric] [libraries] [methods] [cores]
[demo]"""

import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching, maximum_flow

from benchmarks.harness import main, measured, on_one_core_and_two
from chargeplan.io.store import Tables
from chargeplan.io.stores import Memory
from chargeplan.network import read_network
from chargeplan.studies.in_memory import bind
from chargeplan.studies.result import Result
from chargeplan.studies.ride_hail import Settings, solve
from chargeplan.studies.ride_hail.inputs.fewest import trip_graph
from chargeplan.studies.ride_hail.inputs.travel import link_times
from chargeplan.studies.ride_hail.inputs.trips import read_trips
from chargeplan.studies.ride_hail.matching import Graph, maximise
from chargeplan.studies.ride_hail.matching.drives import Drives, build_drives
from chargeplan.studies.ride_hail.study import STUDY

ROADS = "manhattan4091"
PATIENCE, MEMORY = 60, 10**10  # seconds and bytes for one matching
SHOWN = (
    *("status", "bound", "seconds", "trips_served", "chains", "cars_two_stage", "cars"),
    *(
        "cars_after_feedback",
        "stations",
        "chargers",
        "chargers_bound",
        "annual_cost",
        "cost_bound",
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


def targets() -> None:
    """With straight drives, from the files to the checked plan."""
    _warm_up()
    real = {"trips": {"dataset": "nyc_2016"}, "resample": 48_500}
    cases = [real, {"trips": {"synthetic": 48_500}}, real | {"minimise": "cost"}]
    for given in [*cases, real | {"tariff": "pge_a10"}, real | {"method": "rematch"}]:
        _timed(partial(_all_steps, Settings(**given)), **given)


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
        due, there = graph.pickup_at[first:last], graph.pickup_in[first:last]
        reached = due - drives.seconds[layer, place].take(there) >= now
        for hour in range(now // 3600 + 1, due[-1] // 3600 + 1 if len(due) else 0):
            reached |= (
                due - drives.seconds[drives.layer[hour % 24], place].take(there) >= 3600 * hour
            )
        rows.append((first + np.flatnonzero(reached)).astype(np.int32))
    return rows


def _matrix(graph: Graph, drives: Drives) -> csr_array:
    rows = _listed(graph, drives)
    first = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    print(f"connections={first[-1]}", flush=True)
    return csr_array((np.ones(first[-1], np.int8), np.concatenate(rows), first), (len(rows),) * 2)


def _scipy_matching(graph: Graph, drives: Drives) -> int:
    return int((maximum_bipartite_matching(_matrix(graph, drives)) >= 0).sum())


def _scipy_flow(graph: Graph, drives: Drives) -> int:
    """Dinic's method, from a source through the dropoffs and the pickups to a sink."""
    matrix = _matrix(graph, drives)
    count, links = matrix.shape[0], matrix.nnz
    heads = np.r_[
        matrix.indices + count,
        np.full(count, 2 * count + 1, np.int32),
        np.arange(count, dtype=np.int32),
    ]
    first = np.r_[matrix.indptr, links + np.arange(1, count + 1), len(heads), len(heads)]
    arcs = np.ones(len(heads), np.int32), heads, first.astype(np.int32)
    return int(
        maximum_flow(csr_array(arcs, (2 * count + 2,) * 2), 2 * count, 2 * count + 1).flow_value
    )


def _networkx(graph: Graph, drives: Drives) -> int:
    sys.setrecursionlimit(1_000_000)  # its search recurses along the paths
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
    for count, battery in ((48_500, 50), (150_000, 50), (485_000, 50), (485_000, 25)):
        _timed(
            partial(_all_steps, _resampled(count, battery_kwh=battery)),
            trips=count,
            battery=battery,
        )


def cores() -> None:
    _warm_up()
    on_one_core_and_two(partial(_all_steps, _resampled(485_000)))


def demo() -> None:
    _warm_up()
    for battery, power in ((50, 50), (50, 25), (30, 50), (30, 25)):
        given = {"battery_kwh": battery, "charger_kw": power}
        zones = Settings(trips={"dataset": "nyc_green_2023"}, period="2023-01-18", **given)
        _timed(partial(_all_steps, zones), **given)


def libraries() -> None:
    """The matching alone, with the building of its graph. All three are given the tables of drives."""
    _warm_up()
    day, travel = _prepared(settings := _resampled(1))
    drives = build_drives(day["places"], travel, settings)
    network, matchers = (
        read_network(dataset=ROADS),
        [_ours, _scipy_matching, _scipy_flow, _networkx],
    )
    for count in (3_000, 6_000, 12_000, 24_000, 48_500, 100_000, 200_000, 485_000):
        trips = read_trips(_resampled(count), network)["trips"]
        for matcher in matchers.copy():
            labels = {"trips": count, "by": matcher.__name__[1:]}
            try:
                _timed(partial(_limited, partial(_chains, matcher, trips, drives)), **labels)
            except EOFError:
                print(
                    *labels.values(),
                    f"stopped at {PATIENCE} s of CPU, or out of memory",
                    flush=True,
                )
                matchers.remove(matcher)


def _limited(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    resource.setrlimit(resource.RLIMIT_CPU, (PATIENCE, PATIENCE))
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    return work()


def methods() -> None:
    _warm_up()
    day = bind("ride_hail", _resampled(48_500), read_network(dataset=ROADS))
    ground = STUDY.with_groundwork(day.settings, Memory().inputs(day.inputs))
    for battery, power in ((50, 50), (25, 50), (25, 25), (30, 11)):
        for method in STUDY.methods:
            settings = _resampled(48_500, battery_kwh=battery, charger_kw=power, method=method)
            _timed(
                partial(STUDY.solve, settings, ground), battery=battery, power=power, method=method
            )


if __name__ == "__main__":
    main(targets, real, chains, electric, libraries, methods, cores, demo)
