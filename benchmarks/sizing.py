"""python -m benchmarks.sizing [n25] [ca339] [germany] [spain] [france]"""

import itertools
from functools import partial
from typing import Any

import pandas as pd

import chargeplan
from benchmarks.harness import main, measured
from chargeplan.network import read_network
from chargeplan.studies.sizing import Settings, solve

DETOURS, WAITS = (0, 0.1, 0.25, 0.5), (1, 5, 10, 30)


def _warm_up() -> None:
    for method in ("auto", "decomposition"):
        solve(
            Settings(range=15, detour=0, max_wait_minutes=1, method=method, iterations=2),
            read_network(builtin="n25"),
        )


def n25() -> None:
    network, rows = read_network(builtin="n25"), []
    _warm_up()
    for km, detour, wait, level in itertools.product(
        (15, 20, 25), DETOURS, WAITS, (0.8, 0.9, 0.95)
    ):
        given = {"range": km, "detour": detour, "max_wait_minutes": wait, "service_level": level}
        rows.append(
            measured(
                partial(solve, Settings(**given, solver={"max_seconds": 60}), network), **given
            )
        )
    table = pd.DataFrame(rows)
    print(
        table["status"].value_counts(),
        table[["seconds", "gap"]].agg(["median", "max", "sum"]),
        sep="\n",
    )


def ca339() -> None:
    """Both get the same time. `auto` may stop at a gap of 1% only if it is then the cheaper."""
    network, rows = read_network(dataset="ca339"), []
    _warm_up()

    def run(method: str, gap: float, given: dict[str, float]) -> dict[str, Any]:
        solver = {"max_seconds": 59, "gap": gap}
        settings = Settings(**given, method=method, iterations=10**6, solver=solver)
        return measured(partial(solve, settings, network), method=method, **given)

    for km, detour, wait in itertools.product((200, 250), DETOURS, WAITS):
        given = {"range": km, "detour": detour, "max_wait_minutes": wait}
        baseline, ours = run("decomposition", 0, given), run("auto", 0.01, given)
        rows += [
            baseline,
            ours if ours["objective"] < baseline["objective"] else run("auto", 0, given),
        ]
    table = pd.DataFrame(rows).pivot(index=list(given), columns="method")
    print(table[["objective", "gap", "seconds"]].to_string())


def _country(name: str, **more: Any) -> None:
    """A tenth of the modelled trucks of a year, spread evenly over its hours."""
    _warm_up()
    trips = {"demand": {"dataset": name}, "top_trips": 500, "flow_scale": 0.1 / 8760}
    settings = Settings(range=400, **trips, solver={"max_seconds": 240, "gap": 0.01})
    measured(partial(solve, settings, read_network(dataset=name, **more)))


def germany() -> None:
    _country("germany")


def spain() -> None:
    _country("spain", site_every_km=40)


def france() -> None:
    """The stalls for given stations: those of the law, and of a roll-out that builds on them."""
    _warm_up()
    trips = {"network": "freight", "demand": {"dataset": "france"}, "detour": 0.1}
    law = {"study": "spacing", "network": "core", "rule": "afir_trucks_2027"}
    years = [
        {"year": 2028 + at, "budget": 1e7, "flow_scale": scale}
        for at, scale in enumerate((1, 1.5, 2))
    ]
    roll_out = trips | {"study": "corridor", "built": {"run": "law"}, "model": "max_cover"}
    roll_out |= {"vehicles": [{"range": 250, "share": 0.4}, {"range": 450, "share": 0.6}]}
    roll_out |= {"years": years, "station_cost": 2.5e6, "solver": {"gap": 0.01}}
    stalls = trips | {"study": "sizing", "plan": {"run": "roll_out"}, "leave_unserved": True}
    stalls |= {"flow_scale": 2e-5, "range": 375, "charge_minutes": 45, "stall_cost": 300_000}
    stalls |= {"solver": {"max_seconds": 240, "gap": 0.01}}
    config = {
        "networks": {
            "core": {"dataset": "france_core"},
            "freight": {"dataset": "france", "snap_km": 15},
        },
        "runs": {"law": law | {"station_cost": 2.5e6}, "roll_out": roll_out, "stalls": stalls},
    }
    measured(lambda: chargeplan.run(config)["stalls"].summary.iloc[0].to_dict())


if __name__ == "__main__":
    main(n25, ca339, germany, spain, france)
