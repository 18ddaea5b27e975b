"""The independent check: it replays every duty against the stations that are built."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from chargeplan.core.checking import require, require_columns
from chargeplan.io.store import Tables
from chargeplan.studies.result import Plan
from chargeplan.studies.ride_hail.check.accounts import check_accounts
from chargeplan.studies.ride_hail.check.matchings import check_matchings, require_connections
from chargeplan.studies.ride_hail.check.travel_times import TravelTimes
from chargeplan.studies.ride_hail.settings import Settings

ROUNDING = 1e-6  # lengths are kept in single precision


def checked_travel_times(earlier: Tables, settings: Settings) -> TravelTimes:
    """The check's own drives, on which the matchings' proofs are checked once for all scenarios."""
    travel_times = TravelTimes(earlier, settings)
    check_matchings(earlier, travel_times, settings)
    return travel_times


def check(earlier: Tables, travel_times: TravelTimes, settings: Settings, plan: Plan) -> None:
    trips, stations = earlier["trips"].set_index("trip"), plan.tables["stations"]
    _check_service(trips, travel_times, settings, plan)
    steps = _steps(plan.tables["duties"], trips, stations, travel_times)
    _check_clocks(steps, trips, travel_times, settings)
    _check_batteries(steps, settings)
    charges = steps[steps["activity"] != "trip"]
    _check_stations(charges, stations, settings)
    check_accounts(steps, earlier, travel_times, settings, plan)
    require(plan.objective == steps["car"].nunique(), "its objective is not its number of cars")


def _check_service(
    trips: pd.DataFrame, travel_times: TravelTimes, settings: Settings, plan: Plan
) -> None:
    duties, left = plan.tables["duties"], plan.tables["long_trips"]["trip"].tolist()
    served = duties["trip"][duties["activity"] == "trip"].fillna(-1).tolist()
    require(sorted(served + left) == sorted(trips.index), "not every trip is served exactly once")
    km = travel_times.km[trips["origin"][left], trips["destination"][left]]
    beyond = km * settings.consumption > settings.battery_kwh * (1 - ROUNDING)
    require(beyond.all(), "a trip that the battery allows is left out")
    true = {"trip_km": km, "needed_kwh": km * settings.consumption}
    require_columns(plan.tables["long_trips"], true, "long_trips")


def _steps(
    duties: pd.DataFrame, trips: pd.DataFrame, stations: pd.DataFrame, travel_times: TravelTimes
) -> pd.DataFrame:
    """The duties, with each step's places and its times in seconds."""
    steps = duties.sort_values("car", kind="stable", ignore_index=True)
    require(
        set(steps["car"]) == set(range(1, steps["car"].nunique() + 1)), "a car's number is skipped"
    )
    keys = list(travel_times.places.filter(["node", "lon", "lat", "x", "y"]))
    built = stations.merge(travel_times.places.reset_index(names="place"), on=keys).set_index(
        "station"
    )
    require(
        len(built) == len(stations) and built.index.is_unique, "a station has no place of its own"
    )
    place, on_trip = steps["station"].map(built["place"]), steps["activity"] == "trip"
    require((on_trip | place.notna()).all(), "a car charges where no station is built")
    mixed = (steps["trip"].notna() != on_trip) | (steps["station"].notna() == on_trip)
    require(not mixed.any(), "a step has a trip and a station, or neither")
    require(
        steps["activity"].isin(["trip", "charge", "rest_charge"]).all(), "an activity is unknown"
    )
    for end in ("origin", "destination"):
        steps[end] = steps["trip"].map(trips[end]).where(on_trip, place).astype(int)
    for time in ("start", "end"):
        steps[time] = (60 * steps[f"{time}_minute"]).round().astype(int)
    first, last = ~steps["car"].duplicated(), ~steps["car"].duplicated(keep="last")
    require(on_trip[first].all(), "a duty does not begin with a trip")
    require(
        last.equals(steps["activity"] == "rest_charge"), "a duty does not end with its rest charge"
    )
    leaves = steps["end"].shift(fill_value=0).mask(first, steps["start"]).to_numpy()
    here = steps["destination"].shift(fill_value=0).mask(first, steps["origin"]).to_numpy()
    steps["leaves"] = leaves
    steps["arrival"] = travel_times.arrivals(leaves, here, steps["origin"].to_numpy())
    for name, km in (
        ("empty_km", travel_times.km[here, steps["origin"]]),
        ("trip_km", travel_times.km[steps["origin"], steps["destination"]]),
    ):
        require(np.allclose(steps[name], km, rtol=ROUNDING), f"a duty misstates its {name}")
    return steps


def _check_clocks(
    steps: pd.DataFrame, trips: pd.DataFrame, travel_times: TravelTimes, settings: Settings
) -> None:
    require((steps["arrival"] <= steps["start"]).all(), "a car is late")
    rides, charges = steps[steps["activity"] == "trip"], steps[steps["activity"] != "trip"]
    asked = trips.loc[rides["trip"].astype(int)]
    on_time = rides[["start", "end"]].to_numpy() == asked[["pickup", "dropoff"]].to_numpy()
    require(on_time.all(), "a trip is not driven at its time")
    same_car = np.diff(rides["car"]) == 0
    require_connections(
        asked[:-1][same_car], asked[1:][same_car], travel_times, settings.layover_seconds
    )
    waits = (charges["start"] - charges["arrival"]) / 60
    require(np.allclose(waits, charges["wait_minutes"]), "a wait is misstated")
    require(not rides["wait_minutes"].any(), "a trip waits for a charger")
    resting = waits[charges["activity"] == "rest_charge"]
    require((resting <= settings.rest_wait_minutes).all(), "a car waits too long to rest")


def _check_batteries(steps: pd.DataFrame, settings: Settings) -> None:
    full = settings.battery_kwh
    change = steps["charged_kwh"] - (steps["empty_km"] + steps["trip_km"]) * settings.consumption
    level, slack = full + change.groupby(steps["car"]).cumsum(), ROUNDING * full
    require((level - steps["charged_kwh"] >= -slack).all(), "a battery runs empty")
    require((level <= full + slack).all(), "a battery overfills")
    require(np.allclose(level, steps["battery_kwh"], atol=slack), "a battery level is misstated")
    require(
        (level[steps["activity"] == "rest_charge"] >= full - slack).all(), "a car does not end full"
    )
    slow = min(settings.rest_kw, settings.charger_kw)
    power = steps["activity"].map({"trip": 0, "charge": settings.charger_kw, "rest_charge": slow})
    most = power * (steps["end"] - steps["start"]) / 3600
    require(steps["charged_kwh"].between(0, most + slack).all(), "a car charges too fast")


def _check_stations(charges: pd.DataFrame, stations: pd.DataFrame, settings: Settings) -> None:
    km, slack = charges["empty_km"], 1 + ROUNDING
    require(km.mean() <= settings.station_mean_km * slack, "the mean drive to a charge is too long")
    near = (km <= settings.station_reach_km * slack).mean()
    require(near >= 0.95, "over 5% of the drives to a charge are too long")
    stated = stations.set_index("station")
    chargers, used = stated["chargers"], charges.groupby("station")["charged_kwh"]
    true = {"station": used.size().index, "charges": used.size(), "charged_kwh": used.sum()}
    require_columns(stations, true, "stations")
    for station, own in charges.groupby("station"):
        starts, ends = np.sort(own["start"]), np.sort(own["end"])
        plugged = starts.searchsorted(starts, "right") - ends.searchsorted(starts, "right")
        require(
            plugged.max() <= chargers[station], f"station {station} has more cars than chargers"
        )
        load = (
            np.bincount(own["arrival"] // 3600).max()
            * own["charged_kwh"].mean()
            / settings.charger_kw
        )
        formula = load + ndtri(settings.service_level) * load**0.5
        rounded = [max(1, np.ceil(formula + margin)) for margin in (-1e-6, 1e-6)]
        require(
            stated["formula_chargers"][station] in rounded,
            f"station {station} misapplies the formula",
        )
        needed = min(formula, len(own))
        require(chargers[station] * slack >= needed, f"station {station} misses the service level")
