"""A year's bill beside that of NREL's PySAM, which needs `pip install nrel-pysam`."""

import json
import logging
import os
from pathlib import Path

import numpy as np
import pandas as pd
from PySAM import Utilityrate5, UtilityRateTools

from benchmarks.harness import main
from chargeplan import monthly_bill

TIMES = pd.date_range("2018-01-01", periods=365 * 96, freq="15min")  # SAM's year begins on a Monday


def _load(peak_kw):
    """A synthetic depot, busiest in the afternoon."""
    hour, random = np.asarray(TIMES.hour + TIMES.minute / 60), np.random.default_rng(0)
    shape = 0.25 + np.exp(-(((hour - 15) / 4) ** 2)) * np.where(TIMES.day_of_week < 5, 0.75, 0.3)
    return pd.Series(peak_kw * shape * random.uniform(0.6, 1, len(TIMES)), TIMES)


def _by_sam(path, load):
    tariff = path.read_text()
    while isinstance(tariff, str):
        tariff = json.loads(tariff)
    tariff = tariff.get("items", [tariff])[0]
    for key in ("energyratestructure", "demandratestructure"):
        # SAM wants the same tiers in every period, so a period with one repeats its rate.
        most = max(tariff.get(key, [[]]), key=len)
        for tiers in tariff.get(key, []):
            tiers[:] = tiers if len(tiers) > 1 else [tier | tiers[0] for tier in most]
    model = Utilityrate5.new()
    model.ElectricityRates.assign(UtilityRateTools.URDBv8_to_ElectricityRates(tariff))
    model.assign(
        {
            "Lifetime": {
                "analysis_period": 1,
                "inflation_rate": 0,
                "system_use_lifetime_output": 0,
            },
            "SystemOutput": {"gen": [0] * len(load), "degradation": [0]},
            "Load": {"load": load.tolist()},
        }
    )
    model.execute()
    return sum(model.Outputs.year1_monthly_utility_bill_wo_sys)


def pysam():
    logging.disable()
    for path in sorted(Path(os.environ["CHARGEPLAN_DATA_MIRROR"], "urdb").glob("*.json")):
        for load in map(_load, (60, 900)):
            ours = monthly_bill(load, {"urdb": path})["total"].sum()
            theirs = _by_sam(path, load)
            print(
                f"{path.stem} peak_kw={load.max():.0f} {ours=:,.0f} {theirs=:,.0f} {ours / theirs - 1:+.4%}"
            )


if __name__ == "__main__":
    main(pysam)
