"""python -m benchmarks.programme [germany] [france] [chain] [spain]"""

import logging
import os
import time
from functools import partial
from pathlib import Path
from typing import Any

import chargeplan
from benchmarks.harness import main, measured
from chargeplan.core.paths import ROOT
from chargeplan.io.yaml_file import read_yaml
from chargeplan.studies.programme import Settings, solve

TRUCKS = {
    "vehicles": [
        {"name": "Regional", "range": 250, "share": 0.4},
        {"name": "Long-haul", "range": 450, "share": 0.6},
    ],
    "flow_per": "year",
    "detour": 0.1,
    "peak_hour_share": 0.06,
    "charge_minutes": 45,
    "stall_kw": 400,
    "station_cost": 2.5e6,
    "stall_cost": 3e5,
}


def _years(millions: float, last_scale: float) -> list[dict[str, float]]:
    shares = enumerate((0.5, 0.75, 1), 2028)
    return [
        {"year": year, "budget": millions * 1e6, "flow_scale": last_scale * part}
        for year, part in shares
    ]


def _of(country: str, **given: Any) -> Settings:
    return Settings(**TRUCKS | {"network": country, "demand": {"dataset": country}} | given)


class _FirstPlan(logging.Handler):
    seconds = float("nan")

    def __init__(self) -> None:
        super().__init__()
        self.began = time.perf_counter()

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "builds", False) and not self.seconds > 0:
            self.seconds = time.perf_counter() - self.began


def _timed(settings: Settings) -> dict[str, Any]:
    """From reading the files to the end of the check."""
    log, first = logging.getLogger("chargeplan.studies.programme"), _FirstPlan()
    log.setLevel(logging.DEBUG)
    log.addHandler(first)
    result = solve(settings)
    waits = result.tables["years"][["wait_probability", "simulated_wait_probability"]].round(3)
    return result.summary() | {
        "first_plan": first.seconds,
        "whole": time.perf_counter() - first.began,
        "cpu": time.process_time(),
        "waits": waits.to_numpy().tolist(),
    }


def _warm_up() -> None:
    solve(_of("ireland", years=_years(5, 0.05), vehicles=[{"range": 100}], solver={"gap": 0.5}))
    solve(_of("france", top_trips=400, years=_years(50, 0.1), solver={"gap": 0.5}))


def germany() -> None:
    _warm_up()
    settings = _of(
        "germany", max_stalls=20, years=_years(100, 0.1), solver={"gap": 0.03, "max_seconds": 500}
    )
    measured(partial(_timed, settings))


def france() -> None:
    _warm_up()
    floors = [
        year | {"budget": None, "min_share": share}
        for year, share in zip(_years(0, 0.1), (0.5, 0.8, None))
    ]
    cases = {
        "budgets": {"years": _years(60, 0.1)},
        "small budgets": {"years": _years(15, 0.02)},
        "by energy": {"years": _years(60, 0.1), "charge_minutes": None, "kwh_per_km": 1.2},
        "least cost": {"years": floors, "discount_rate": 0.05},
    }
    for name, given in cases.items():
        measured(
            partial(_timed, _of("france", **given, solver={"gap": 0.02, "max_seconds": 160})),
            case=name,
        )


def chain() -> None:
    """Spacing, corridor and sizing in turn, with each site's stalls in the year of the site. Then one
    programme with that money in each year."""
    config = read_yaml(ROOT / "benchmarks" / "france_chain.yaml")
    results = chargeplan.run(config)
    sites, stalls = (results[name].tables["stations"] for name in ("Roll-out", "Stalls"))
    rows = stalls[["name", "lat", "lon", "stalls"]].assign(year=sites["year"].fillna(2028))
    new = sites["cost"] + 3e5 * stalls["new_stalls"]
    years = [y | {"budget": float(new[rows["year"] == y["year"]].sum())} for y in _years(0, 0.1)]
    run = TRUCKS | {"study": "programme", "network": "freight", "demand": {"dataset": "france"}}
    run |= {"built": {"run": "Law"}, "peak_hour_share": 365 / 5000, "years": years}
    run |= {"solver": {"gap": 0.02, "max_seconds": 160}}
    runs = {"Law": config["runs"]["Law"], "Chain": run | {"plan": rows}, "Programme": run}
    print(
        "chain: sites with no stalls",
        (stalls["stalls"] == 0).sum(),
        "largest",
        stalls["stalls"].max(),
    )
    for name, result in list(chargeplan.run(config | {"runs": runs}).items())[1:]:
        tables = result.summary.T, result.tables["years"].T, result.tables["stations"].describe()
        print(name, *(table.to_string() for table in tables), sep="\n")


def spain() -> None:
    """The least cost with the grid, beside a plan that ignores it and is connected afterwards."""
    _warm_up()
    folder = Path(os.environ["CHARGEPLAN_DATA_MIRROR"]) / "spain_grid"
    grid = {
        "substations": [str(path) for path in sorted(folder.glob("*2026*.csv"))],
        "connection": {"cost": 200_000, "cost_per_kw": 100, "cost_per_km": 150_000},
        "reinforcement_per_kw": 1000,
    }
    years = [
        {"year": 2028, "flow_scale": 0.03, "min_share": 0.5},
        {"year": 2030, "flow_scale": 0.06, "min_share": 0.8},
    ]
    given = {"years": years, "solver": {"gap": 0.02, "max_seconds": 160}}
    blind = solve(_of("spain", **given))
    plans = {
        "connected afterwards": {"plan": blind.tables["programme"][["node", "year", "stalls"]]},
        "with the grid": {},
    }
    for name, plan in plans.items():
        result = solve(_of("spain", **given, **grid, **plan))
        print(
            name,
            result.summary(),
            result.tables["costs"].groupby("item")["capital"].sum(),
            sep="\n",
        )


if __name__ == "__main__":
    main(germany, france, chain, spain)
