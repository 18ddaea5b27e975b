"""python -m benchmarks.buses [feeds] [targets] [small] [tariff] [tiny] [early] [reblock]
[year] [delays] [national] [cores]

The feeds do not say where the depots are, so each gets one near the middle of its network.
"""

import io
import logging
import tempfile
import time
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import main, measured, on_one_core_and_two
from chargeplan.io.fetch import fetched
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
DAYS = [
    {"name": "Mild weekday", "count": 190},
    {"name": "Winter weekday", "count": 65, "kwh_per_km": 1.5, "heating_kw": 8},
    {"name": "Saturday", "date": "2018-09-15", "count": 52},
]
RUNNING = [f"bus_runtimes/50_{way}_Weekdays-Saturday_Dec_Mar.csv" for way in ("EAST", "WEST")]
STOP_TIMES = 30_000_000


def _settings(feed: str, **more: Any) -> Settings:
    date, lat, lon = FEEDS[feed]
    bus = {"battery_kwh": 300, "kwh_per_km": 1.3, "terminal_kw": 300, "depot_kw": 100}
    return Settings(feed={"dataset": feed}, date=date, depot={"lat": lat, "lon": lon}, **bus | more)


def _run(feed: str, seconds: float, **more: Any) -> None:
    solve(Settings(feed={"synthetic": 1}, date="2025-05-14"))  # compiles
    settings = _settings(feed, solver={"max_seconds": seconds}, **more)
    labels = {key: value for key, value in more.items() if not isinstance(value, list | dict)}
    measured(partial(_timed, lambda: solve(settings).summary()), feed=feed, limit=seconds, **labels)


def _timed(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """With the reading and the check."""
    wall, cpu = time.perf_counter(), time.process_time()
    return work() | {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}


def _read(settings: Settings) -> dict[str, Any]:
    trips = Memory().inputs(bind("buses", settings).inputs)["timetable"]["trips"]
    return {"trips": len(trips), "blocks": trips["block"].nunique(), "km": trips["km"].sum()}


def feeds() -> None:
    for feed in FEEDS:
        measured(partial(_read, _settings(feed)), feed=feed)


def targets() -> None:
    """The limits leave time for reading the feed and for the check."""
    _run("hart", 100)
    _run("octa", 300)


def cores() -> None:
    """With time enough for the search to end by itself."""
    solve(Settings(feed={"synthetic": 1}, date="2025-05-14"))
    on_one_core_and_two(partial(solve, _settings("octa", solver={"max_seconds": 3000})))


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


def year() -> None:
    _run("hart", 265, days=DAYS, delay_minutes=3, spare_ratio=0.2)


def delays() -> None:
    """The bus has the same 300 kWh to plan with, and a margin of 6% beyond them."""
    bus = {"battery_kwh": 320, "margin": 0.0625}
    running = {"path": [str(fetched(name, None)) for name in RUNNING], "decimal": "."}
    for feed, seconds in (("whatcom", 20), ("hart", 60)):
        for minutes in (0, 3, 5):
            _run(feed, seconds, delay_minutes=minutes, running_times=running, **bus)


def _write_national(path: Path) -> None:
    """Synthetic: HART's feed, with its trips repeated under other ids by further agencies."""
    with zipfile.ZipFile(fetched("gtfs/hart_tampa_2018.zip", None)) as source:
        files = {
            Path(name).name: source.read(name).decode("utf-8-sig") for name in source.namelist()
        }
    copies = range(-(-STOP_TIMES // (files["stop_times.txt"].count("\n") - 1)))
    renamed = {"routes": ["route_id"], "trips": ["route_id", "trip_id"], "stop_times": ["trip_id"]}
    files["agency.txt"] = "agency_id,agency_name\n" + "".join(f"{k},Agency {k}\n" for k in copies)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in files.items():
            if not (keys := renamed.get(Path(name).stem)):
                archive.writestr(name, text)
                continue
            rows = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
            rows[keys] = "¦-" + rows[keys]
            rows = rows.assign(agency_id="¦") if name == "routes.txt" else rows
            header, body = rows.to_csv(index=False).encode().split(b"\n", 1)
            with archive.open(name, "w", force_zip64=True) as file:
                file.write(header + b"\n")
                for k in copies:
                    file.write(body.replace("¦".encode(), b"%d" % k))


def national() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "national.zip")
        measured(lambda: _write_national(path) or {"mb": path.stat().st_size / 1e6})
        given = dict(_settings("hart")) | {"feed": path, "agency": "Agency 7"}
        measured(partial(_timed, partial(_read, Settings(**given))))


if __name__ == "__main__":
    main(feeds, targets, small, tariff, tiny, early, reblock, year, delays, national, cores)
