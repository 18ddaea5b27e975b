"""python -m benchmarks.buses [feeds] [targets] [small] [tariff] [tiny] [early] [reblock]

The feeds do not say where the depots are, so each gets one near the middle of its network.
"""

import logging
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import main, measured
from chargeplan.io.stores import Memory
from chargeplan.studies.buses import Settings, solve
from chargeplan.studies.in_memory import bind
from tests.studies.buses.feeds import files_of, write

FEEDS = {
    "hart": ("2018-09-12", 27.968, -82.408),
    "octa": ("2014-02-19", 33.76, -117.92),
    "whatcom": ("2026-06-24", 48.787, -122.449),
    "umich": ("2022-02-09", 42.264, -83.745),
    "redding": ("2025-05-14", 40.555, -122.381),
}


def _settings(feed: str, **more: Any) -> Settings:
    date, lat, lon = FEEDS[feed]
    bus = {"battery_kwh": 300, "kwh_per_km": 1.3, "terminal_kw": 300, "depot_kw": 100}
    return Settings(feed={"dataset": feed}, date=date, depot={"lat": lat, "lon": lon}, **bus | more)


def _run(feed: str, seconds: float, **more: Any) -> None:
    solve(Settings(feed={"synthetic": 1}, date="2025-05-14"))  # compiles
    settings = _settings(feed, solver={"max_seconds": seconds}, **more)
    measured(partial(solve, settings), feed=feed, limit=seconds, **more)


def _read(feed: str) -> dict[str, Any]:
    trips = Memory().inputs(bind("buses", _settings(feed)).inputs)["timetable"]["trips"]
    return {"trips": len(trips), "blocks": trips["block"].nunique(), "km": trips["km"].sum()}


def feeds() -> None:
    for feed in FEEDS:
        measured(partial(_read, feed), feed=feed)


def targets() -> None:
    """The limits leave time for reading the feed and for the check."""
    _run("hart", 100)
    _run("octa", 300)


def small() -> None:
    for feed in ("whatcom", "umich", "redding"):
        _run(feed, 30)


def tariff() -> None:
    _run("hart", 100, tariff="pge_a10")


def _tiny_days() -> dict[str, Any]:
    """One to three buses with up to three rounds each, and a demand charge."""
    gaps = []
    logging.disable(logging.WARNING)  # on the shapes of rounds that end where they begin
    for seed in range(63):
        random, trips = np.random.default_rng(seed), []
        for bus in range(1 + seed % 3):
            hours = np.sort(random.choice(range(5, 22), 2 * random.integers(1, 4), replace=False))
            for start, end in hours.reshape(-1, 2):
                km = min(random.integers(20, 60) * (end - start), 200)
                trips.append((f"{bus}-{start}", "A", 60 * start, "A", 60 * end, km))
        tariff = {"seasons": [{"price": 0.15, "demand_charge": 20}]}
        with tempfile.TemporaryDirectory() as folder:
            feed = write(Path(folder), files_of({"A": 1}, trips))
            given = {"depot": {"lat": 0, "lon": 0}, "terminal_kw": 0, "depot_kw": 150}
            gaps.append(solve(Settings(feed=feed, date="2025-05-14", tariff=tariff, **given)).gap)
    return {
        "above_2%": int((np.array(gaps) > 0.02).sum()),
        "median": np.median(gaps),
        "most": max(gaps),
    }


def tiny() -> None:
    measured(_tiny_days)


def early() -> None:
    _run("hart", 10)


def reblock() -> None:
    _run("whatcom", 30, reblock=True)


if __name__ == "__main__":
    main(feeds, targets, small, tariff, tiny, early, reblock)
