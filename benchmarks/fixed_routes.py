"""python -m benchmarks.fixed_routes [targets] [methods] [clustering] [leuven] [depots] [nrel]"""

from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from benchmarks.harness import main, measured
from chargeplan.studies.depot.inputs.generated import recorded
from chargeplan.studies.fixed_routes import Settings, solve
from chargeplan.studies.fixed_routes.study import STUDY


def _run(routes: int, sites: int, seconds: float, gap: float = 0.0001, **more: Any) -> None:
    solver = {"max_seconds": seconds, "gap": gap}
    settings = Settings(
        stops={"synthetic": routes}, sites={"nearest": sites - 1}, solver=solver, **more
    )
    measured(partial(solve, settings), case=f"{routes}x{sites}", **more)


def _warm_up() -> None:
    for method in ("auto", "genetic"):
        solve(Settings(stops={"synthetic": 2}, method=method, generations=1))


def targets() -> None:
    _warm_up()
    for case in ((3, 4, 30), (6, 4, 30), (20, 4, 60), (20, 100, 290, 0.01)):
        _run(*case)


def methods() -> None:
    """The paper's Table 8, with one instance of some of its sizes, and 60 s for each method."""
    _warm_up()
    for routes, sites in ((3, 4), (6, 4), (10, 4), (20, 4), (3, 10), (3, 20)):
        for method in STUDY.methods:
            _run(routes, sites, 60, method=method, generations=1000, between_clusters_only=True)


def clustering() -> None:
    _warm_up()
    _run(20, 4, 60, between_clusters_only=True)


def leuven() -> None:
    _warm_up()
    solver = {"max_seconds": 55, "gap": 0.005}
    measured(
        partial(solve, Settings(stops={"dataset": "leuven1"}, leave_on_diesel=True, solver=solver))
    )


def depots() -> None:
    """Real routes that charge overnight and at their stops, on a time-of-use tariff."""
    _warm_up()
    kinds = [
        {"name": f"{kw} kW", "power_kw": kw, "cost": cost}
        for kw, cost in ((19, 6_000), (150, 90_000))
    ]
    day = {
        "depot_charging": True,
        "charge_during_stops": True,
        "end_charge": 0.1,
        "kwh_per_km": 0.6,
    }
    for stops in ({"dataset": "amazon"}, {"dataset": "leuven1"}):
        solver = {"max_seconds": 120, "gap": 0.005}
        settings = Settings(
            stops=stops,
            chargers=kinds,
            tariff="pge_a10",
            leave_on_diesel=True,
            solver=solver,
            **day,
        )
        measured(partial(solve, settings), **stops)


def _truck_days(count: int) -> pd.DataFrame:
    """NREL's first drinks trucks with one shift in their day, as trips out and back at 60 km/h."""
    shifts, rows = recorded("nrel_beverage", None).drop_duplicates("vehicle", keep=False), []
    for name, leaves, returns, km in shifts.head(count).itertuples(index=False):
        start, end = (pd.Timedelta(time).total_seconds() / 60 for time in (leaves, returns))
        stops = (0, 0), (km / 2, end - start - km), (0, 0)
        rows += [(name, at, x, 0, service, start) for at, (x, service) in enumerate(stops)]
    columns = ["route", "sequence", "x", "y", "service_minutes", "departure_minute"]
    return pd.DataFrame(rows, columns=columns)


def nrel() -> None:
    """30 real truck-days, with nights at full power and at any."""
    stops, depot = _truck_days(30), pd.DataFrame({"site": ["depot"], "x": [0], "y": [0]})
    day = {"depot_charging": True, "end_charge": 0.1, "range": 370, "kwh_per_km": 1.2}
    day |= {"speed_kmh": 60, "max_route_hours": 20, "tariff": "pge_a10"}
    day |= {"chargers": [{"name": "AC 19", "power_kw": 19, "cost": 6000}]}
    solve(Settings(**day, solver={"max_seconds": 2}), _truck_days(2), depot)  # compiles
    for may, power in product((True, False), ("full", "any")):
        keys = {"move_at_night": may, "night_power": power}
        settings = Settings(**day, **keys, solver={"max_seconds": 10, "gap": 0.005})
        measured(partial(solve, settings, stops, depot), **keys)


if __name__ == "__main__":
    main(targets, methods, clustering, leuven, depots, nrel)
