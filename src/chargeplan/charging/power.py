"""Recorded charges that are faster than the planned chargers."""

import math

import pandas as pd

from chargeplan.charging.settings import SiteSettings
from chargeplan.io.account import MATTERS, book, notice, percent


def too_fast(sessions: pd.DataFrame, settings: SiteSettings, outcome: str) -> pd.DataFrame:
    """The entry in the account. `outcome` says what the study does with such a charge."""
    energy, hours = sessions["energy_kwh"], sessions["stay_hours"] * settings.efficiency
    beyond = energy - hours * settings.charger_kw
    if not (fast := beyond > 1e-6).any():
        return book()
    share = beyond[fast].sum() / energy.sum()
    enough = math.ceil((energy / hours)[fast].quantile(0.95))
    return notice(
        f"{fast.sum():,} of {len(fast):,} recorded charges do not fit their stay at `charger_kw:"
        f" {settings.charger_kw:g}` and `efficiency: {settings.efficiency:g}`, by {percent(share)} of"
        f" all the energy. {outcome} Most of them would fit at {enough:,} kW.",
        loss=share >= MATTERS,
    )
