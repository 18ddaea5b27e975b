"""Step 6: a year's CO₂ and PM2.5 of four fleets."""

import numpy as np
import pandas as pd

from chargeplan.studies.ride_hail.settings import RIVALS, Settings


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
