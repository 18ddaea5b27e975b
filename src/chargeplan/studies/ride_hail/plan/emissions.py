"""Step 6: a year's CO₂ and PM2.5 of four fleets, and what cleaner air is worth."""

import numpy as np
import pandas as pd

from chargeplan.core.finance import annuity
from chargeplan.studies.ride_hail.settings import RIVALS, Settings

DRAWS = 200_000


def four_fleets(
    unmanaged_km: float,
    managed_km: float,
    planned_km: float,
    grams_per_kwh: float,
    settings: Settings,
) -> pd.DataFrame:
    """The unmanaged electric fleet charges at the same hours as the planned one."""
    km = np.array([unmanaged_km, unmanaged_km, managed_km, planned_km])
    petrol = np.array([True, False, True, False])
    co2 = np.where(petrol, settings.petrol_co2_g_per_km, settings.consumption * grams_per_kwh)
    pm25 = settings.wear_pm25_mg_per_km + petrol * settings.exhaust_pm25_mg_per_km
    return pd.DataFrame(
        {
            "fleet": [*RIVALS, "managed_electric"],
            "annual_km": km,
            "co2_tonnes": km * co2 / 1e6,
            "pm25_kg": km * pm25 / 1e6,
        }
    )


def health_savings(avoided_kg: float, settings: Settings) -> tuple[float, pd.DataFrame]:
    """The mean and the percentiles of (5.9), over draws of a life's value, spread by (5.11)."""
    random = np.random.default_rng(settings.seed)
    lives = settings.life_value_scale * random.weibull(settings.life_value_shape, DRAWS)
    years = avoided_kg * settings.intake_ppm / 1e6 * settings.life_years_per_kg
    savings = years * lives * annuity(settings.discount_rate, settings.remaining_life_years)
    percentiles = np.arange(1, 100)
    spread = pd.DataFrame(
        {"percentile": percentiles, "saving": np.percentile(savings, percentiles)}
    )
    return float(savings.mean()), spread
