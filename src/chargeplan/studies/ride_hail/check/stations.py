"""The check of the stations: their places, their power, and the cars that they hold."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from chargeplan.core.checking import require, require_columns
from chargeplan.studies.ride_hail.check.travel_times import TravelTimes
from chargeplan.studies.ride_hail.settings import Settings

SLACK = 1 + 1e-6


def station_places(
    stations: pd.DataFrame, sites: pd.DataFrame, travel_times: TravelTimes, settings: Settings
) -> pd.Series:
    places = travel_times.places.filter(["node", "lon", "lat", "x", "y"])
    keys, allowed = list(places), places.reset_index(names="place")
    if settings.sites:
        keys, allowed = [*keys, "site"], allowed.merge(sites, on="place")
    built = stations.merge(allowed, on=keys).drop_duplicates(keys).set_index("station")
    require(
        len(built) == len(stations) and built.index.is_unique, "a station has no place of its own"
    )
    if settings.sites:
        over = built["chargers"] * settings.charger_kw > built["max_kw"] * SLACK
        require(not over.any(), "a site's chargers pass its max_kw")
    return built["place"]


def approaches(steps: pd.DataFrame) -> pd.Series:
    """The km from a dropoff to a charge, or a single 0."""
    km = steps["empty_km"][steps["station"].notna() & steps["trip"].shift().notna()]
    return km if len(km) else pd.Series([0.0])


def check_stations(steps: pd.DataFrame, stations: pd.DataFrame, settings: Settings) -> None:
    charges, km = steps[steps["activity"] != "trip"], approaches(steps)
    if not settings.sites:
        require(
            km.mean() <= settings.station_mean_km * SLACK, "the mean drive to a charge is too long"
        )
        near = (km <= settings.station_reach_km * SLACK).mean()
        require(near >= 0.95, "over 5% of the drives to a charge are too long")
    used = charges.groupby("station")["charged_kwh"]
    true = {"station": used.size().index, "charges": used.size(), "charged_kwh": used.sum()}
    true["connection_kw"] = stations["chargers"] * float(settings.charger_kw)
    require_columns(stations, true, "stations")
    for (station, at_station), stated in zip(charges.groupby("station"), stations.itertuples()):
        plugged = _most_plugged(at_station, settings.repeats)
        require(plugged <= stated.chargers, f"station {station} has more cars than chargers")
        hours = at_station["arrival"] // 3600
        busiest = np.bincount(hours % 24 if settings.repeats else hours).max()
        load = busiest * at_station["charged_kwh"].mean() / settings.charger_kw
        formula = load + ndtri(settings.service_level) * load**0.5
        rounded = [max(1, np.ceil(formula + margin)) for margin in (-1e-6, 1e-6)]
        require(stated.formula_chargers in rounded, f"station {station} misapplies the formula")
        served = stated.chargers * SLACK >= min(formula, len(at_station))
        require(served or settings.repeats, f"station {station} misses the service level")


def _most_plugged(charges: pd.DataFrame, repeats: bool) -> int:
    """A day that repeats is laid out five times, so that the days before and after count too."""
    days = 24 * 3600 * np.arange(5 if repeats else 1)
    starts, ends = (
        np.sort(np.add.outer(days, charges[at].to_numpy()), None) for at in ("start", "end")
    )
    return int((starts.searchsorted(starts, "right") - ends.searchsorted(starts, "right")).max())
