"""python -m benchmarks.depot [nrel] [year] [turns]"""

import os
import time
from typing import Any

from benchmarks.harness import main, measured
from chargeplan.studies.depot import Settings, solve

SITE = {
    "tariff": "pge_a10",
    "connection": {"existing_kw": 50, "cost": 20_000, "cost_per_kw": 158},
    "efficiency": 0.92,
    "reserve": 0.1,
}
TRUCKS = SITE | {
    "vehicles": [
        {"name": "short", "battery_kwh": 220, "kwh_per_km": 1.1, "cost": 220_000},
        {"name": "long", "battery_kwh": 440, "kwh_per_km": 1.2, "cost": 290_000},
    ],
    "chargers": [
        {"name": "AC 19", "power_kw": 19, "cost": 6000},
        {"name": "DC 50", "power_kw": 50, "cost": 35_000},
    ],
    "days_per_year": 260,
}
VANS = SITE | {
    "vehicles": [
        {"name": "short", "battery_kwh": 68, "kwh_per_km": 0.27, "cost": 48_000},
        {"name": "long", "battery_kwh": 110, "kwh_per_km": 0.29, "cost": 60_000},
    ],
    "chargers": [
        {"name": "AC 7", "power_kw": 7.4, "cost": 2000},
        {"name": "AC 22", "power_kw": 22, "cost": 3500},
    ],
    "winter_factor": 1.2,
    "public_price": 0.6,
    "public_days": 10,
}
SHOWN = ("status", "objective", "gap", "seconds", "electric_vehicles", "chargers", "peak_kw")
REPLAYED = (
    "missed_departures",
    "safe_connection_kw",
    "unseen_departures",
    "unseen_missed_departures",
)


def _run(fleet: dict[str, Any], **more: Any) -> None:
    def work() -> dict[str, Any]:
        began, cpu = time.perf_counter(), sum(os.times()[:4])
        row = solve(Settings(**fleet | more)).summary()
        spent = {"in_all": time.perf_counter() - began, "cpu": sum(os.times()[:4]) - cpu}
        return {name: row.get(name) for name in (*SHOWN, "arrival_peak_kw", *REPLAYED)} | spent

    solve(
        Settings(
            **VANS, shifts={"synthetic": 4, "days": 28}, move_hours="18-22", solver={"gap": 0.2}
        )
    )  # compiles
    measured(work, **more)


def nrel() -> None:
    for name in ("nrel_beverage", "nrel_warehouse"):
        _run(TRUCKS, shifts={"dataset": name}, solver={"gap": 0.01})
    _run(TRUCKS, shifts={"dataset": "nrel_beverage"})


def year() -> None:
    _run(VANS, shifts={"synthetic": 300, "days": 365}, solver={"gap": 0.02})


def turns() -> None:
    _run(TRUCKS, shifts={"dataset": "nrel_beverage"}, move_hours="0-24", solver={"max_seconds": 40})
    _run(VANS, shifts={"synthetic": 40, "days": 28}, move_hours="17:00-23:00")


if __name__ == "__main__":
    main(nrel, year, turns)
