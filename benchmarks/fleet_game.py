"""python -m benchmarks.fleet_game [fees] [rates] [sizes] [methods] [large] [solomon] [schneider] [hundred]

The last three read their files from the folder that CHARGEPLAN_DATA_MIRROR names.
"""

import os
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import main, measured
from chargeplan.studies.fleet_game import Settings, solve
from chargeplan.studies.fleet_game.inputs.benchmarks import benchmark
from chargeplan.studies.fleet_game.study import STUDY

EIGHT = {"builtin": "eight_node"}
SOLOMON = {
    "C101": 191.3,
    "C201": 214.7,
    "R101": 617.1,
    "R201": 463.3,
    "RC101": 461.1,
    "RC201": 360.2,
}
SCHNEIDER = {
    "c101": (2, 257.75), "c103": (1, 176.05), "c206": (1, 242.55), "c208": (1, 158.48),
    "r104": (2, 136.69), "r105": (2, 156.08), "r202": (1, 128.78), "r203": (1, 179.06),
    "rc105": (2, 241.30), "rc108": (2, 253.93), "rc204": (1, 176.39), "rc208": (1, 167.98),
}  # fmt: skip
HUNDRED = {
    "c105": (10, 1064.66), "c205": (4, 629.95), "r105": (14, 1347.80),
    "r205": (3, 987.22), "rc105": (13, 1471.80), "rc205": (3, 1238.46),
}  # fmt: skip


def _warm_up() -> None:
    solve(Settings(places=EIGHT))


def fees() -> None:
    _warm_up()
    start = time.perf_counter()
    statuses = [
        solve(Settings(places=EIGHT, fee=0.025 * k, whole_steps=True)).status for k in range(1, 21)
    ]
    print(f"{statuses.count('optimal')} of 20 fees proven in {time.perf_counter() - start:.1f} s")


def rates() -> None:
    """At half the power a charge takes many steps, and the ports bind."""
    _warm_up()
    for factor in (0.5, 1, 2):
        start = sum(os.times()[:4])
        result = solve(Settings(places=EIGHT, fee="best", whole_steps=True, power_factor=factor))
        print(f"power_factor={factor} {result.status} {sum(os.times()[:4]) - start:.1f} s of CPU")


def sizes() -> None:
    _warm_up()
    for nodes in (12, 15, 20, 30, 40):
        for whole in (True, False):
            settings = Settings(
                places={"synthetic": nodes}, whole_steps=whole, solver={"max_seconds": 120}
            )
            measured(partial(solve, settings), nodes=nodes, whole_steps=whole)


def _region(customers: int, stations: int) -> pd.DataFrame:
    """Synthetic: a square of 200 km around the depot, and windows of four hours."""
    random = np.random.default_rng(0)
    kinds = ["depot", *["customer"] * customers, *["station"] * stations]
    places = pd.DataFrame({"place": range(len(kinds)), "kind": kinds})
    places[["x", "y"]] = random.uniform(-100, 100, (len(kinds), 2)) * (places.index > 0)[:, None]
    served, opens = places["kind"] == "customer", random.integers(6, 13, len(kinds))
    places.loc[served, ["earliest", "latest"]] = np.c_[opens, opens + 4][served]
    places.loc[served, "demand"] = random.integers(1, 5, customers)
    places.loc[served, "service_hours"] = 0.25
    places.loc[places["kind"] == "station", ["power_kw", "port_cost", "max_ports"]] = 150, 40_000, 4
    return places


def large() -> None:
    """The far customers cannot be served without a charge."""
    _warm_up()
    van = {"name": "van", "capacity": 30, "kwh_per_km": 0.7, "cost": 120_000}
    day = {"speed_kmh": 60, "step_hours": 0.25, "horizon_hours": 20, "fee": 0.25}
    for customers, stations, kwh, seconds in ((100, 10, 120, 280), (500, 20, 140, 120)):
        settings = Settings(
            places=_region(customers, stations),
            vehicles=[van | {"cost_per_km": 0.3, "battery_kwh": kwh}],
            solver={"max_seconds": seconds},
            **day,
        )
        measured(partial(solve, settings), customers=customers, stations=stations)


def methods() -> None:
    _warm_up()
    for places in (EIGHT, {"synthetic": 12}):
        for method in STUDY.methods:
            settings = Settings(
                places=places, method=method, whole_steps=True, solver={"max_seconds": 120}
            )
            measured(partial(solve, settings), places=next(iter(places.values())), method=method)


def _pyvrp(file: Path, seconds: float) -> dict[str, float]:
    """In tenths, since PyVRP counts in whole numbers."""
    import pyvrp

    case, model = benchmark(str(file)), pyvrp.Model()
    places = case.places.assign(
        **{c: (10 * case.places[c]).astype(int) for c in ("earliest", "latest", "service_hours")}
    )
    locations = [model.add_location(place.x, place.y) for place in places.itertuples()]
    model.add_depot(locations[0], tw_late=places["latest"][0])
    for place in places[1:].itertuples():
        model.add_client(
            locations[place.Index],
            int(place.demand),
            service_duration=place.service_hours,
            tw_early=place.earliest,
            tw_late=place.latest,
        )
    model.add_vehicle_type(25, int(case.vehicles[0][1]))
    for a, b, km in case.links.itertuples(index=False):
        for tail, head in ((a, b), (b, a)):
            model.add_edge(locations[tail], locations[head], round(10 * km), round(10 * km))
    result = model.solve(pyvrp.stop.MaxRuntime(seconds), seed=0, display=False)
    return {"daily_km": result.cost() / 10 if result.is_feasible() else np.nan, "seconds": seconds}


def solomon() -> None:
    _warm_up()
    for name, km in SOLOMON.items():
        (file,) = Path(os.environ["CHARGEPLAN_DATA_MIRROR"], "solomon").glob(f"{name}.25.*")
        measured(partial(solve, Settings(places={"benchmark": file})), name=name, optimum=km)
        measured(partial(_pyvrp, file, 1), name=name, solver="PyVRP")


def schneider() -> None:
    _warm_up()
    for name, published in SCHNEIDER.items():
        file = Path(os.environ["CHARGEPLAN_DATA_MIRROR"], "evrptw", f"{name}C5.txt")
        settings = Settings(
            places={"benchmark": file}, fee=0, energy_price=0, solver={"max_seconds": 30}
        )
        measured(partial(solve, settings), name=name, published=published)


def hundred(seconds: float = 120) -> None:
    """Energy is free, as it is for the best known plans."""
    _warm_up()
    for name, best in HUNDRED.items():
        file = Path(os.environ["CHARGEPLAN_DATA_MIRROR"], "evrptw", f"{name}_21.txt")
        settings = Settings(
            places={"benchmark": file},
            planner="social",
            fee=0,
            energy_price=0,
            solver={"max_seconds": seconds},
        )
        measured(partial(solve, settings), name=name, best_known=best)


if __name__ == "__main__":
    main(fees, rates, sizes, methods, large, solomon, schneider, hundred)
