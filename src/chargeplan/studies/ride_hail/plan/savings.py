"""Step 6: what freer roads and cleaner air are worth to the city, where its figures are known."""

import numpy as np
import pandas as pd

from chargeplan.equipment.assets import annuity
from chargeplan.studies.ride_hail.settings import NEW_YORK, Settings

TIME_VALUE = 0.3 / 2080  # of an hour in traffic, as a share of a year's income
DRAWS = 200_000
TRAFFIC = ("taxi_traffic_share", "city_annual_km")


def city_savings(
    feedback: pd.Series, avoided_kg: float, settings: Settings
) -> tuple[dict[str, float], pd.DataFrame, str]:
    """The measures, the table `health`, and what to say of the figures behind them."""
    given = {name for name in NEW_YORK if getattr(settings, name) is not None}
    lacking = [name for name in TRAFFIC if name not in given and not feedback["new_york"]]
    breathed = "intake_ppm" in given or not lacking
    mean, health = health_savings(avoided_kg if breathed else np.nan, settings)
    measures = time_saved(np.nan if lacking else feedback["speed_gain"], settings)
    measures |= {"health_saving": mean, "health_saving_p70": health["saving"][69]}
    remark = ""
    if lacking:
        names = [f"`{name}`" for name in lacking] + ["`intake_ppm`"] * (not breathed)
        remark = (
            f"The savings in congestion{' and health' * (not breathed)} are left empty, as our figures"
            f" hold only for a whole day of New York's taxis. Give your city's {', '.join(names)}."
        )
    elif not feedback["new_york"] and (
        borrowed := [name for name in NEW_YORK if name not in given]
    ):
        remark = f"The city's savings rest on New York's `{'` and `'.join(borrowed)}`."
    return measures, health.dropna(), remark


def time_saved(speed_gain: float, settings: Settings) -> dict[str, float]:
    """Equations (5.7) and (5.8), for a year."""
    driven = settings.city("city_annual_km") / settings.city("city_speed_kmh")
    hours = driven * (1 - 1 / (1 + speed_gain))
    return {
        "time_saved_hours": hours,
        "time_saving": hours * TIME_VALUE * settings.household_income,
    }


def health_savings(avoided_kg: float, settings: Settings) -> tuple[float, pd.DataFrame]:
    """The mean and the percentiles of (5.9), over draws of a life's value, spread by (5.11)."""
    random = np.random.default_rng(settings.seed)
    lives = settings.life_value_scale * random.weibull(settings.life_value_shape, DRAWS)
    years = avoided_kg * settings.city("intake_ppm") / 1e6 * settings.life_years_per_kg
    savings = years * lives * annuity(settings.discount_rate, settings.remaining_life_years)
    percentiles = np.arange(1, 100)
    spread = pd.DataFrame(
        {"percentile": percentiles, "saving": np.percentile(savings, percentiles)}
    )
    return float(savings.mean()), spread
