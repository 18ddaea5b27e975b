"""python -m benchmarks.staging [grid] [methods] [large]"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.harness import main, measured
from chargeplan.core.paths import ROOT
from chargeplan.network import read_network
from chargeplan.studies.staging import Settings, solve
from chargeplan.studies.staging.study import STUDY


def _warm_up() -> None:
    for count in (2, 9):
        solve(
            Settings(demand={"random": 9}, facilities=count, lane_budget=9),
            read_network(builtin="sioux_falls"),
        )


def grid() -> None:
    """The thesis's 532 instances through the whole workflow, from an empty folder, on 2 cores."""
    _warm_up()
    run = yaml.safe_load((ROOT / "config" / "paper.yaml").read_text())["runs"][
        "staging-sioux-falls"
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.yaml").write_text(yaml.safe_dump({"runs": {"grid": run}}))
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "chargeplan", "run", "grid.yaml", "-c2"], cwd=folder, check=True
        )
        summary = pd.read_parquet(Path(folder, "results/grid/summary.parquet"))
        print(
            f"workflow {time.perf_counter() - start:.1f} s, of which solving {summary['seconds'].sum():.1f} s"
        )


def methods() -> None:
    network = read_network(builtin="sioux_falls")
    _warm_up()
    for count, weight, budget in ((2, 0.9, 120), (2, 0.9, 90), (2, 0.9, 60), (3, 0.9, 120)):
        given = {"facilities": count, "travel_weight": weight, "lane_budget": budget}
        for method in STUDY.methods:
            settings = Settings(
                **given, demand={"random": 50}, method=method, solver={"max_seconds": 120}
            )
            measured(partial(solve, settings, network), **given, method=method)


def large() -> None:
    """Lanes for about a tenth of the road length. Krems has synthetic trips; the others real ones."""
    _warm_up()
    for name, demand, count, budget, solver in (
        (
            "eastern_massachusetts",
            {"dataset": "eastern_massachusetts"},
            5,
            350,
            {"max_seconds": 60},
        ),
        ("anaheim", {"dataset": "anaheim"}, 10, 75, {"max_seconds": 280, "gap": 0.01}),
        ("krems", {"random": 50}, 5, 10, {"max_seconds": 60, "gap": 0.01}),
    ):
        network = read_network(dataset=name)
        for weight in (0.1, 0.5, 0.9):
            settings = Settings(
                demand=demand,
                facilities=count,
                lane_budget=budget,
                travel_weight=weight,
                solver=solver,
            )
            measured(partial(solve, settings, network), network=name, travel_weight=weight)


if __name__ == "__main__":
    main(grid, methods, large)
