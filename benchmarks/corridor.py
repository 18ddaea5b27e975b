"""python -m benchmarks.corridor [ca339] [germany] [generated] [all_flows] [roll_out] [cores]
[spopt]"""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import main, measured, on_one_core_and_two
from benchmarks.synthetic import road_tables
from chargeplan.network import Network, read_network
from chargeplan.studies.corridor import Settings, solve
from chargeplan.studies.corridor.study import STUDY

CA339 = {100: range(8, 14), 150: range(5, 11), 200: range(4, 10)}


def _warm_up() -> None:
    for method in ("auto", "benders"):
        solve(Settings(range=15, top_trips=9, method=method), read_network(builtin="n25"))


def ca339() -> None:
    """A baseline that is stopped counts with its limit, so its total is a lower bound."""
    network = read_network(dataset="ca339")
    _warm_up()
    rows = []
    for method in STUDY.methods:
        for km, counts in CA339.items():
            for count in counts:
                settings = Settings(
                    range=km, stations=count, method=method, solver={"max_seconds": 60}
                )
                rows.append(
                    measured(
                        partial(solve, settings, network), method=method, range=km, stations=count
                    )
                )
    table = pd.DataFrame(rows).assign(proven=lambda t: t["status"] == "optimal")
    totals = {"seconds": "sum", "proven": "sum", "objective": "count", "gap": "median"}
    print(table.groupby("method").agg(totals).rename(columns={"objective": "plans"}))


def _large(network: Network, demand: object) -> None:
    _warm_up()
    for km in (300, 350, 400):
        given = {"range": km, "demand": demand, "top_trips": 500}
        cover = Settings(**given, model="set_cover", solver={"max_seconds": 120})
        fewest = int(
            measured(partial(solve, cover, network), range=km, stations="fewest")["objective"]
        )
        for count in (fewest, fewest + 2, fewest + 4):
            settings = Settings(**given, stations=count, solver={"max_seconds": 118, "gap": 0.01})
            measured(partial(solve, settings, network), range=km, stations=count)


def germany() -> None:
    _large(read_network(dataset="germany"), {"dataset": "germany"})


def generated() -> None:
    """1,400 synthetic nodes on Germany's area, with gravity trips among 100 towns of Zipf sizes."""
    edges, nodes = road_tables(1400, 600, seed=0)
    towns = np.random.default_rng(0).choice(1400, 100, replace=False)
    nodes["weight"] = pd.Series(1000 / np.arange(1, 101), towns)
    with tempfile.TemporaryDirectory() as folder:
        edges.to_parquet(Path(folder, "edges"))
        nodes.to_parquet(Path(folder, "nodes"))
        network = read_network(edges=Path(folder, "edges"), nodes=Path(folder, "nodes"))
    _large(network, "gravity")


ALL_FLOWS = {
    "network": "germany",
    "demand": {"dataset": "germany"},
    "model": "max_cover",
    "detour": 0.2,
}
VEHICLES = [
    {"range": 200, "share": 0.3},
    {"range": 300, "share": 0.4},
    {"range": 400, "share": 0.3},
]


def _years(*stations: int) -> list[dict[str, int]]:
    return [
        {"year": 2030 + at, "stations": own, "flow_scale": 1 + at}
        for at, own in enumerate(stations)
    ]


def _warm_up_years() -> None:
    solve(Settings(network="n25", vehicles=[{"range": 12}], years=_years(2, 2), model="max_cover"))


def _whole(settings: Settings) -> dict[str, object]:
    """With the time of reading and checking too."""
    _warm_up_years()
    began = time.perf_counter()
    return solve(settings).summary() | {"whole_seconds": time.perf_counter() - began}


def all_flows() -> None:
    solver = {"max_seconds": 110, "gap": 0.02}
    measured(partial(_whole, Settings(**ALL_FLOWS, range=300, stations=15, solver=solver)))


def roll_out() -> None:
    for stations in ((5, 5, 5), (15, 5, 5)):
        solver = {"max_seconds": 280, "gap": 0.01}
        settings = Settings(**ALL_FLOWS, vehicles=VEHICLES, years=_years(*stations), solver=solver)
        measured(partial(_whole, settings), stations=stations)


def cores() -> None:
    _warm_up_years()
    settings = Settings(**ALL_FLOWS, range=300, stations=15, solver={"gap": 0.01})
    on_one_core_and_two(partial(solve, settings))


def spopt() -> None:
    """SPOPT_PYTHON names the Python of an environment that has spopt, which needs Python 3.12."""
    if not (python := os.environ.get("SPOPT_PYTHON")):
        sys.exit(
            "python3.12 -m venv /tmp/spopt; /tmp/spopt/bin/pip install spopt==0.8.0; set SPOPT_PYTHON"
        )
    _warm_up()
    for name, km, count, top in (
        ("ireland", 120, 5, None),
        ("france", 300, 10, 100),
        ("germany", 300, 10, 500),
    ):
        network, labels = read_network(dataset=name), {"network": name, "stations": count}
        given = {"demand": {"dataset": name}, "range": km, "top_trips": top, "model": "max_cover"}
        ours = {d: solve(Settings(**given, stations=count, detour=d), network) for d in (0, 0.2)}
        trips = ours[0].tables["routes"]
        ends = (network.positions(trips[end]).tolist() for end in ("origin", "destination"))
        case = {"nodes": len(network.nodes), "range": km, "stations": count, "seconds": 120}
        case["arcs"] = list(network.arcs[["tail", "head", "length"]].itertuples(index=False))
        case["trips"] = list(zip(*ends, trips["flow"]))
        script = Path(__file__).with_name("spopt_model.py")
        done = subprocess.run(
            [python, "-P", script],
            input=json.dumps(case),
            text=True,
            stdout=subprocess.PIPE,
            check=True,
        )
        theirs = json.loads(done.stdout.splitlines()[-1])
        plan = pd.DataFrame({"node": network.ids[theirs["selected_facilities"]]})
        claimed = theirs["objective_value"] / trips["flow"].sum()
        print(
            labels,
            len(trips),
            f"trips. spopt: {theirs['status']}, {theirs['seconds']:.1f} s, claims {claimed:.1%}",
        )
        for detour, result in ours.items():
            driven = solve(Settings(**given, plan=plan, detour=detour), network).measures[
                "covered_share"
            ]
            share = result.measures["covered_share"]
            print(f"  detour {detour}: spopt's plan serves {driven:.1%}, and ours", end=" ")
            print(f"{share:.1%} ({result.status}, {result.seconds:.1f} s)")


if __name__ == "__main__":
    main(ca339, germany, generated, all_flows, roll_out, cores, spopt)
