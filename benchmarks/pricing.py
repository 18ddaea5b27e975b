"""python -m benchmarks.pricing [quotes] [shortfall] [month] [calibrated] [baselines]

The last three read public data, from CHARGEPLAN_DATA_MIRROR if that is set.
"""

import time
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import main, measured
from chargeplan.studies.pricing import ParkedCar, Request, Settings, quote, solve
from chargeplan.studies.pricing.methods import bcd
from chargeplan.studies.pricing.study import STUDY

DRIVERS: dict[str, dict[str, Any]] = {
    "published": {},
    "published, wide bounds": {"price_bounds": (1, 6)},
    "price-minded": {
        "price_bounds": (1, 4),
        "choice": {"flex_bill": -0.5, "asap_bill": -0.45, "leave_penalty": 0.5},
    },
}


def _state(seed: int, chargers: int) -> tuple[datetime, Request, list[ParkedCar], float]:
    """Synthetic: the last free charger, stays of up to 10 hours, and three cars in four on FLEX."""
    random = np.random.default_rng(seed)
    hours = random.uniform(1, 10, chargers)
    kwh = np.minimum(random.lognormal(2.3, 0.55, chargers), 6.5 * hours)
    parked = [
        ParkedCar(energy_kwh=energy, hours_left=left * (random.random() < 0.75))
        for energy, left in zip(kwh[1:], hours[1:])
    ]
    request = Request(energy_kwh=kwh[0], stay_hours=hours[0], usual_overstay_hours=0.7)
    now = datetime(2019, 6, 12, 7) + timedelta(minutes=15 * int(random.integers(56)))
    return now, request, parked, random.uniform(0, 5 * chargers)


def _settings(drivers: str, method: str, chargers: int = 8) -> Settings:
    return Settings(**DRIVERS[drivers], method=method, chargers=chargers, blocked_cost_per_hour=0.5)


def _warm_up() -> None:
    quote(_settings("published", "bcd"), *_state(0, 8))


def _latency(settings: Settings, count: int) -> dict[str, float]:
    times = []
    for state in (_state(seed, settings.chargers) for seed in range(count)):
        wall, cpu = time.perf_counter(), time.process_time()
        quote(settings, *state)
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    (median, cpu), (slow, _) = 1000 * np.percentile(times, [50, 95], axis=0)
    return {"median_ms": median, "cpu_ms": cpu, "p95_ms": slow}


def quotes() -> None:
    _warm_up()
    for chargers, count in ((8, 100), (100, 30)):
        for drivers in ("published", "price-minded"):
            for method in ("auto", "bcd"):
                work = partial(_latency, _settings(drivers, method, chargers), count)
                measured(work, chargers=chargers, drivers=drivers, method=method)


def _shortfall(drivers: str, tolerance: float, states: list[Any], best: Any) -> dict[str, float]:
    bcd.TOLERANCE, start = tolerance, time.process_time()
    found = [quote(_settings(drivers, "bcd"), *state).expected_cost for state in states]
    lost = np.array(found) - best
    return {
        "over_a_cent": (lost > 0.01).mean(),
        "over_1e-4": (lost > 1e-4).mean(),
        "mean": lost.mean(),
        "most": lost.max(),
        "least": lost.min(),
        "mean_cpu_ms": 1000 * (time.process_time() - start) / len(states),
    }


def shortfall() -> None:
    _warm_up()
    states = [_state(seed, 8) for seed in range(200)]
    for drivers in DRIVERS:
        best = np.array([quote(_settings(drivers, "auto"), *s).expected_cost for s in states])
        for tolerance in (1e-4, bcd.TOLERANCE, 1e-8):
            work = partial(_shortfall, drivers, tolerance, states, best)
            measured(work, drivers=drivers, mean_cost=best.mean(), tolerance=tolerance)


def _month(method: str) -> dict[str, Any]:
    wall, cpu = time.perf_counter(), time.process_time()
    result = solve(Settings(sessions={"dataset": "calpoly"}, method=method))
    times = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    return {"status": result.status, "objective": result.objective} | times


def month() -> None:
    _warm_up()
    rows = [measured(partial(_month, method), method=method) for method in STUDY.methods]
    wall, cpu = (sum(row[kind] for row in rows) for kind in ("wall", "cpu"))
    print(f"All four, one after another: {wall:.0f} s, and {cpu:.0f} s of CPU")


def _shown(**given: Any) -> dict[str, Any]:
    result = solve(Settings(**given))
    names = [
        name
        for name in result.measures
        if "change" in name or name in ("profit", "share_at_cap", "left")
    ]
    menu = result.tables["fixed_menu"]["price"].round(3).tolist()
    return {name: result.measures[name] for name in names} | {
        "menu": menu,
        "seconds": result.seconds,
    }


def calibrated() -> None:
    _warm_up()
    site = {
        "sessions": {"dataset": "jpl"},
        "period": 2019,
        "opening_hours": (5, 22),
        "chargers": 30,
    }
    known = {"price": 0.4, "leave_share": 0.15, "elasticity": -0.8}
    for cap in (10, 20):
        measured(partial(_shown, **site, choice=known, price_bounds=(1, cap)), cap=cap)


def baselines() -> None:
    _warm_up()
    for baseline in ("flat", "recorded"):
        measured(
            partial(_shown, sessions={"dataset": "calpoly"}, baseline=baseline), baseline=baseline
        )


if __name__ == "__main__":
    main(quotes, shortfall, month, calibrated, baselines)
