"""The CO₂ of a kWh in each hour of the day."""

from pathlib import Path

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.header import fold
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Column, read_table
from chargeplan.studies.ride_hail.settings import MIX_DATASETS, MixDataset, Settings

MIX_COLUMNS = [
    Column("time", "time", aliases=("time_stamp",)),
    Column("fuel", aliases=("fuel_category",)),
    Column("mw", "number", aliases=("gen_mw", "gen_mwh", "mwh")),
]
# Table 5.1, in g a kWh. It lacks the last three, which take the factor of their nearest kin.
FACTORS = {
    "hydro": 26,
    "natural gas": 499,
    "nuclear": 29,
    "wind": 26,
    "dual fuel": 499,
    "other fossil fuels": 499,
    "other renewables": 26,
}


def carbon_intensity(settings: Settings, data: Path | None = None) -> Tables:
    source = settings.fuel_mix
    assert source is not None
    if isinstance(source, MixDataset):
        from chargeplan.io.fetch import fetched

        source = TableSource(path=str(fetched(MIX_DATASETS[source.dataset], data)))
    table = read_table(source, MIX_COLUMNS, settings.timezone)
    factors = {fold(fuel): g for fuel, g in (FACTORS | settings.fuel_co2_g_per_kwh).items()}
    factor = table.frame["fuel"].map(fold).map(factors)
    table.refuse(factor.isna(), "fuel", "has no CO₂ factor. Add one to `fuel_co2_g_per_kwh`.")
    power, hour = table.frame["mw"].clip(lower=0), table.frame["time"].dt.hour
    grams = ((power * factor).groupby(hour).sum() / power.groupby(hour).sum()).reindex(range(24))
    if grams.isna().any():
        raise InputError(
            f"{table.name} has no generation in hour {grams.isna().idxmax()}. Give a whole day."
        )
    return {"intensity": pd.DataFrame({"g_per_kwh": grams})}
