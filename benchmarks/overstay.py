"""overstay on the JPL records of 2019."""

import time
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import main, measured
from chargeplan.charging.records import read_sessions
from chargeplan.charging.tariff import Rates
from chargeplan.charging.tariff_files import tariff_tables
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay import Settings, solve
from chargeplan.studies.overstay.inputs.bounds import bound_demand
from chargeplan.studies.overstay.replay import Replay

JPL = {"sessions": {"dataset": "jpl"}, "period": 2019}
SHOWN = (
    "chargers",
    "saving",
    "success_rate",
    "replay_cost",
    "recommended_chargers",
    "recommended_cost",
)
SHOWN += (
    "recommended_success_rate",
    "hindsight_cost",
    "holdout_chargers",
    "holdout_success_rate",
    "holdout_cost",
)


def whole(**settings):
    """Reading, bounds, days, solving and checking."""
    began = time.perf_counter()
    result = solve(Settings(**JPL | settings))
    row = {"status": result.status, "objective": result.objective, "solve_s": result.seconds}
    row |= {name: result.measures[name] for name in SHOWN if name in result.measures}
    return row | {"whole_s": time.perf_counter() - began}


def cases():
    """Table 2.1, planned by each method and then replayed."""
    solve(Settings(sessions={"synthetic": 2}, period=["2019-01-01", "2019-01-02"]))  # compiles
    for method, replay in (("auto", False), ("milp", False), ("auto", True)):
        for price in (None, 0.3, 0.1, 0.05, 0.003):
            given = {"method": method, "replay": replay, "interchange_price": price}
            measured(partial(whole, **given), **given)


def growth():
    for last in ("2019-01-07", "2019-04-08", "2019-10-07", "2020-03-09"):
        given = {"period": ["2018-10-08", last], "interchange_price": 0.003}
        days = (pd.Timestamp(last) - pd.Timestamp("2018-10-07")).days
        measured(partial(whole, **given), days=days, planned="24")
        measured(partial(whole, **given, days="all"), days=days, planned="all")


def controllers():
    """Our look-ahead beside (B.1) solved at every event, on every fifth car of a day, with 3 chargers."""

    def replayed(controller, day):
        settings = Settings(
            **JPL | {"period": [day, day]},
            interchange_price=0.003,
            controller=controller,
            solver={"max_seconds": 36000},
        )
        records = dict(read_sessions(settings))
        records["sessions"] = records["sessions"][::5]
        rates = Rates(tariff_tables(settings.tariff))
        replay = Replay.build(bound_demand(records, settings), rates, 2, settings)
        limits = Limits.start(settings.solver, 0)
        tables = replay.tables(replay.run(3, limits))
        cars, load = tables["cars"], tables["load"]
        prices = rates.energy_prices(pd.DatetimeIndex(load["time"]))
        return {
            "served": f"{cars['served'].sum()}/{len(cars)}",
            "unmet_kwh": float((cars["need_kwh"] - cars["delivered_kwh"]).sum()),
            "interchanges": int(cars["interchanges"].sum()),
            "energy_cost": float(np.dot(prices, load["power_kw"]) / 4),
            "peak_kw": float(load["power_kw"].max()),
            "seconds": limits.clock.elapsed,
        }

    for controller in ("auto", "milp"):
        measured(partial(replayed, controller, "2019-01-16"), controller=controller)


if __name__ == "__main__":
    main(cases, growth, controllers)
