"""python -m benchmarks.supply [year] [many] [pypsa] [real]

`pypsa` needs `pip install pypsa`, which chargeplan itself never uses.
"""

import json
import logging
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import chargeplan
from benchmarks.harness import main, measured
from chargeplan.io.fetch import fetched
from chargeplan.studies.supply import Settings, solve

# From the Danish Energy Agency's catalogue for 2030, and SimBA's medium voltage.
BATTERY = {"cost_per_kwh": 190, "cost_per_kw": 214, "efficiency": 0.92, "life_years": 15}
SOLAR = {"cost_per_kw": 711, "life_years": 25}
CONNECTION = {"cost_per_kw": 158, "life_years": 25}
LEVELS = [
    {
        "name": "low voltage",
        "max_kw": 100,
        "cost": 100,
        "cost_per_kw": 24,
        "cost_per_km": 16_850,
        "distance_km": 0.05,
    },
    {
        "name": "medium voltage",
        "cost": 142_500,
        "cost_per_kw": 158,
        "cost_per_km": 562_500,
        "distance_km": 0.2,
    },
]
SHOWN = (
    *(
        "status",
        "objective",
        "gap",
        "seconds",
        "connection_kw",
        "battery_kwh",
        "battery_kw",
        "solar_kw",
    ),
    *("capital", "plain_cost", "replay_cost", "replay_unserved_kwh", "recommended_connection_kw"),
    *("recommended_battery_kwh", "recommended_cost"),
)


def _reopt() -> tuple[pd.DataFrame, dict[str, Any]]:
    """A year of quarters of an hour, with its own sun and its own tariff."""
    given = json.loads(fetched("reopt/subhourly_with_urdb.json", None).read_text())
    times = pd.date_range("2022-01-01", periods=35_040, freq="15min")
    rate = Path(tempfile.mkdtemp()) / "rate.json"
    rate.write_text(json.dumps(given["ElectricTariff"]["urdb_response"]))
    sun = pd.DataFrame({"time": times, "share": given["PV"]["production_factor_series"]})
    options = {
        "tariff": str(rate),
        "battery": BATTERY,
        "solar": SOLAR | {"profile": sun, "max_kw": 400},
    }
    load = pd.DataFrame({"time": times, "power_kw": given["ElectricLoad"]["loads_kw"]})
    return load, options | {"connection": CONNECTION}


def _timed(load: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
    began = time.perf_counter()
    summary = solve(Settings(**options), load).summary()
    return {name: summary[name] for name in SHOWN} | {"in_all": time.perf_counter() - began}


def _compile() -> None:
    logging.disable(logging.WARNING)
    day = pd.DataFrame({"time": ["00:00", "08:00", "10:00"], "power_kw": [0, 300, 0]})
    solve(Settings(connection={"max_kw": 100}, battery=BATTERY), day)


def year() -> None:
    """With reading, the replays and the check."""
    _compile()
    load, options = _reopt()
    for tariff in (options["tariff"], "pge_a10"):
        measured(partial(_timed, load, options | {"tariff": tariff}), tariff=Path(tariff).stem)


def many() -> None:
    """That year at 100 synthetic sites, each scaled, shifted by some days and hours, and made noisy."""
    _compile()
    (load, options), random = _reopt(), np.random.default_rng(0)
    kw = load["power_kw"].to_numpy()
    sites = (
        load.assign(
            site=f"site {at}",
            power_kw=np.roll(kw, 96 * random.integers(14) + random.integers(-12, 12))
            * random.uniform(0.5, 3)
            * random.uniform(0.9, 1.1, len(kw)),
        )
        for at in range(100)
    )
    measured(partial(_timed, pd.concat(sites), options), sites=100)


def _by_pypsa(load: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
    """The same site, with each month's peaks as variables of their own."""
    import pypsa as psa

    from chargeplan.charging.tariff import Rates
    from chargeplan.charging.tariff_files import tariff_tables

    def annuity(given: dict[str, Any]) -> float:
        return 0.06 / (1 - 1.06 ** -given["life_years"])

    began, times, solar = time.perf_counter(), pd.DatetimeIndex(load["time"]), options["solar"]
    rates, net = Rates(tariff_tables(Settings(tariff=options["tariff"]).tariff)), psa.Network()
    net.set_snapshots(times)
    net.snapshot_weightings = net.snapshot_weightings * ((times[1] - times[0]).seconds / 3600)
    net.add("Bus", ["site", "cells"])
    net.add("Load", "load", bus="site", p_set=load.set_index("time")["power_kw"])
    net.add(
        "Generator",
        "grid",
        bus="site",
        p_nom_extendable=True,
        marginal_cost=pd.Series(rates.energy_prices(times), times),
        capital_cost=CONNECTION["cost_per_kw"] * annuity(CONNECTION),
    )
    net.add(
        "Generator",
        "sun",
        bus="site",
        p_nom_extendable=True,
        p_nom_max=solar["max_kw"],
        p_max_pu=solar["profile"].set_index("time")["share"],
        capital_cost=solar["cost_per_kw"] * annuity(solar),
    )
    net.add(
        "Store",
        "cells",
        bus="cells",
        e_nom_extendable=True,
        e_cyclic=True,
        capital_cost=BATTERY["cost_per_kwh"] * annuity(BATTERY),
    )
    net.add(
        "Link",
        "in",
        bus0="site",
        bus1="cells",
        p_nom_extendable=True,
        efficiency=BATTERY["efficiency"],
        capital_cost=BATTERY["cost_per_kw"] * annuity(BATTERY),
    )
    net.add("Link", "out", bus0="cells", bus1="site", p_nom_extendable=True)
    model = net.optimize.create_model()
    links, grid = model.variables["Link-p_nom"], model.variables["Generator-p"].loc[:, "grid"]
    model.add_constraints(links.loc["in"] - links.loc["out"] == 0)
    for month in range(1, 13):
        for at, charge in enumerate([rates.demand_rates(times), *rates.timed_rates(times)]):
            if (counted := (times.month == month) & (charge > 0)).any():
                peak = model.add_variables(0, name=f"peak {month} {at}")
                model.add_constraints(grid.loc[times[counted]] - peak <= 0)
                model.objective += charge[counted].max() * peak
    net.optimize.solve_model(
        solver_name="highs", solver_options={"output_flag": False, "threads": 1}
    )
    return {
        "objective": model.objective.value + rates.yearly_fixed_cost,
        "in_all": time.perf_counter() - began,
    }


def pypsa() -> None:
    """That year; its hours with an evening price; and twice its hours, six hours later."""
    _compile()
    load, options = _reopt()
    hourly, sun = (
        table.resample("h", on="time").mean().reset_index()
        for table in (load, options["solar"]["profile"])
    )
    peak = {"hours": "16:00-21:00", "days": "weekdays", "price": 0.32}
    evening = {"seasons": [{"price": 0.12, "periods": [peak], "demand_charge": 18}]}
    flat = {"seasons": [{"price": 0.2, "demand_charge": 25}]}
    later = hourly.assign(power_kw=2 * np.roll(hourly["power_kw"], 6))
    cases = {
        "quarters": (load, options),
        "hours": (
            hourly,
            options | {"tariff": evening, "solar": options["solar"] | {"profile": sun}},
        ),
        "later": (
            later,
            options | {"tariff": flat, "solar": SOLAR | {"profile": sun, "max_kw": 150}},
        ),
    }
    for name, case in cases.items():
        measured(partial(_timed, *case), site=name, by="chargeplan")
        measured(partial(_by_pypsa, *case), site=name, by="PyPSA")


def real() -> None:
    """Three real loads on PG&E's A-10, two of them passed on by other runs."""
    _compile()
    offer = {"study": "supply", "tariff": "pge_a10", "battery": BATTERY, "connection": LEVELS}
    records = {"path": str(fetched("desl_fast/Session_data.xlsx", None))}
    buses = {
        "feed": {"dataset": "hart"},
        "date": "2018-09-12",
        "depot": {"lat": 27.968, "lon": -82.408},
    }
    runs = {
        "fast chargers": offer | {"load": {"sessions": records}},
        "car park": {"study": "overstay", "sessions": {"dataset": "jpl"}, "period": 2019},
        "JPL": offer | {"load": {"run": "car park"}},
        "buses": buses
        | {"study": "buses", "tariff": "pge_a10", "solver": {"max_seconds": 100, "gap": 0.01}},
        "HART": offer | {"load": {"run": "buses"}, "days_per_week": 6},
    }
    for result in chargeplan.run({"runs": runs, "base_map": False}).values():
        if "sites" in result.tables:
            print(result, result.summary[list(SHOWN)].T, result.tables["sites"].T, sep="\n")


if __name__ == "__main__":
    main(year, many, pypsa, real)
