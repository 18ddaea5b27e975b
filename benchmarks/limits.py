"""Every method on a case that it cannot finish, to see how far it runs past its time limit."""

from functools import partial
from importlib import import_module
from typing import Any

from benchmarks.harness import main, measured
from chargeplan import studies
from chargeplan.io.stores import Memory
from chargeplan.studies.in_memory import bind

GERMANY = {"network": "germany", "demand": {"dataset": "germany"}}
HARD: list[tuple[str, dict[str, Any]]] = [
    ("corridor", GERMANY | {"range": 300, "stations": 60}),
    (
        "corridor",
        GERMANY
        | {"range": 300, "top_trips": 30, "stations": 9, "detour": 0.2, "model": "max_cover"},
    ),
    ("sizing", GERMANY | {"range": 400, "top_trips": 5000, "flow_scale": 0.1 / 8760}),
    ("sizing", GERMANY | {"range": 400, "top_trips": 30, "flow_scale": 0.1 / 8760}),
    (
        "staging",
        {
            "network": "anaheim",
            "demand": {"dataset": "anaheim"},
            "facilities": 10,
            "lane_budget": 75,
            "travel_weight": 0.1,
            "frontier": True,
        },
    ),
    ("fixed_routes", {"stops": {"synthetic": 20}, "sites": {"nearest": 99}, "cluster_share": 0}),
    ("fixed_routes", {"stops": {"synthetic": 400}}),
    ("fleet_game", {"places": {"synthetic": 12}, "fee": 0.2}),
    ("fleet_game", {"places": {"synthetic": 64}}),
    ("overstay", {"sessions": {"dataset": "jpl"}, "days": "all", "step_minutes": 5}),
    ("overstay", {"sessions": {"dataset": "jpl"}, "days": 4, "step_minutes": 5}),
    ("pricing", {"sessions": {"dataset": "jpl"}, "days": 5000, "requests_per_day": 500}),
    ("ride_hail", {"trips": {"synthetic": 200_000}, "battery_kwh": 15, "charger_kw": 11}),
]
SMALL: dict[str, dict[str, Any]] = {
    "corridor": {"network": "n25", "range": 15, "top_trips": 9},
    "sizing": {"network": "n25", "range": 25, "top_trips": 9},
    "staging": {
        "network": "sioux_falls",
        "demand": {"random": 3},
        "facilities": 9,
        "lane_budget": 9,
    },
    "fixed_routes": {"stops": {"synthetic": 2}, "generations": 1},
    "fleet_game": {"places": {"builtin": "eight_node"}},
    "overstay": {"sessions": {"synthetic": 3}, "period": ["2019-04-15", "2019-04-16"]},
    "pricing": {"sessions": {"synthetic": 3}, "days": 1, "requests_per_day": 2},
    "ride_hail": {"trips": {"synthetic": 50}},
}


def _overruns(limits: tuple[float, ...]) -> None:
    rows = []
    for name, given in HARD:
        study, package = studies.find(name), import_module(f"chargeplan.studies.{name}")
        package.solve(study.settings(**SMALL[name]))  # which loads the compiled code
        scenario = bind(name, study.settings(**given))
        inputs = study.with_groundwork(scenario.settings, Memory().inputs(scenario.inputs))
        for method in study.methods:
            for limit in limits:
                settings = study.settings(**given, method=method, solver={"max_seconds": limit})
                work = partial(_timed, study, settings, inputs)
                rows.append(measured(work, study=name, method=method, limit=limit))
    worst = max(rows, key=lambda row: row["seconds"] - 1.2 * row["limit"])
    print(f"Nearest to 1.2 times its limit and 5 s, of {len(rows)}: {worst}")


def _timed(study: Any, settings: Any, inputs: dict[str, Any]) -> dict[str, Any]:
    result = study.solve(settings, inputs)
    return {"status": result.status, "seconds": result.seconds}


def short() -> None:
    _overruns((1,))


def longer() -> None:
    _overruns((10,))


if __name__ == "__main__":
    main(short, longer)
