"""python -m benchmarks.sizing [n25] [ca339] [germany]"""

import itertools
from functools import partial
from typing import Any

import pandas as pd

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


def germany() -> None:
    """A tenth of the modelled trucks of a year, spread evenly over its hours."""
    _warm_up()
    trips = {"demand": {"dataset": "germany"}, "top_trips": 500, "flow_scale": 0.1 / 8760}
    settings = Settings(range=400, **trips, solver={"max_seconds": 280})
    measured(partial(solve, settings, read_network(dataset="germany")))


if __name__ == "__main__":
    main(n25, ca339, germany)
