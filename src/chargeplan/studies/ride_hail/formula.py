"""The dissertation's number of chargers for a station at which cars queue."""

from math import ceil, sqrt
from statistics import NormalDist

import pandas as pd

from chargeplan.studies.ride_hail.settings import Settings


def by_formula(kwh: pd.Series, arrivals: pd.Series, settings: Settings) -> int:
    """For a station's mean charge and its busiest hour."""
    busiest = (arrivals // 3600).value_counts().max()
    return formula_chargers(kwh.mean() / settings.charger_kw, busiest, settings.service_level)


def formula_chargers(charge_hours: float, arrivals_an_hour: float, service_level: float) -> int:
    """Equation (5.2)."""
    load = charge_hours * arrivals_an_hour
    return max(1, ceil(load + NormalDist().inv_cdf(service_level) * sqrt(load) - 1e-9))
