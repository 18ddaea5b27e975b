"""The independent check: it replays every duty, and the night after it, against the built stations."""

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_columns
from chargeplan.io.store import Tables
from chargeplan.studies.result import Plan
from chargeplan.studies.ride_hail.check.accounts import check_accounts
from chargeplan.studies.ride_hail.check.costs import check_costs
from chargeplan.studies.ride_hail.check.matchings import check_matchings, require_connections
from chargeplan.studies.ride_hail.check.stations import check_stations, station_places
from chargeplan.studies.ride_hail.check.travel_times import TravelTimes
from chargeplan.studies.ride_hail.settings import Settings

ROUNDING = 1e-6  # lengths are kept in single precision


def checked_travel_times(earlier: Tables, settings: Settings) -> TravelTimes:
    """The check's own drives, on which the matchings' proofs are checked once for all scenarios."""
    travel_times = TravelTimes(earlier, settings)
    check_matchings(earlier, travel_times, settings)
    return travel_times


def check(
    earlier: Tables,
    travel_times: TravelTimes,
    tariff: Tables | None,
    settings: Settings,
    plan: Plan,
) -> None:
    trips, stations = earlier["trips"].set_index("trip"), plan.tables["stations"]
    _check_service(trips, earlier["sites"], travel_times, settings, plan)
    places = station_places(stations, earlier["sites"], travel_times, settings)
    steps = _steps(plan.tables["duties"], trips, places, settings)
    _add_drives(steps, plan.tables["cars"], travel_times, settings)
    _check_clocks(steps, trips, travel_times, settings)
    _check_batteries(steps, plan.tables["cars"], settings)
    check_stations(steps, stations, settings)
    check_accounts(steps, earlier, travel_times, settings, plan)
    check_costs(steps, tariff, settings, plan)
    require(plan.objective == steps["car"].nunique(), "its objective is not its number of cars")


def _check_service(
    trips: pd.DataFrame,
    sites: pd.DataFrame,
    travel_times: TravelTimes,
    settings: Settings,
    plan: Plan,
) -> None:
    duties, left = plan.tables["duties"], plan.tables["long_trips"]["trip"].tolist()
    served = duties["trip"][duties["activity"] == "trip"].fillna(-1).tolist()
    require(sorted(served + left) == sorted(trips.index), "not every trip is served exactly once")
    origin, destination, km = trips["origin"][left], trips["destination"][left], travel_times.km
    needed = km[origin, destination]
    if settings.sites:
        places = sites["place"][~(sites["max_kw"] < settings.charger_kw * (1 - 1e-9))]
        needed = (
            needed
            + km[np.ix_(places, origin)].min(axis=0)
            + km[np.ix_(destination, places)].min(axis=1)
        )
    beyond = needed * settings.consumption > settings.battery_kwh * (1 - ROUNDING)
    require(beyond.all(), "a trip that the battery allows is left out")
    true = {"trip_km": km[origin, destination], "needed_kwh": needed * settings.consumption}
    require_columns(plan.tables["long_trips"], true, "long_trips")


def _steps(
    duties: pd.DataFrame, trips: pd.DataFrame, places: pd.Series, settings: Settings
) -> pd.DataFrame:
    """The duties, with each step's places and its times in seconds."""
    steps = duties.sort_values("car", kind="stable", ignore_index=True)
    require(
        set(steps["car"]) == set(range(1, steps["car"].nunique() + 1)), "a car's number is skipped"
    )
    place, on_trip = steps["station"].map(places), steps["activity"] == "trip"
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
    steps["first"], steps["last"] = (
        ~steps["car"].duplicated(),
        ~steps["car"].duplicated(keep="last"),
    )
    require(on_trip[steps["first"]].all(), "a duty does not begin with a trip")
    rests = steps["last"] & (not settings.repeats)
    require(
        rests.equals(steps["activity"] == "rest_charge"), "a rest charge is missing or misplaced"
    )
    return steps


def _add_drives(
    steps: pd.DataFrame, cars: pd.DataFrame, travel_times: TravelTimes, settings: Settings
) -> None:
    """The drive that leads to each step. A duty's first comes from the end of one of the day before."""
    first, count = steps["first"], steps["car"].max()
    require_columns(cars, {"car": np.arange(1, count + 1)}, "cars")
    since, place = steps["start"], steps["origin"]
    if settings.repeats:
        onward = cars["next_duty"].fillna(0).tolist()
        require(sorted(onward) == cars["car"].tolist(), "a duty has no car on the next day")
        ends = steps[steps["last"]].set_axis(onward)
        steps["yesterday"] = steps["car"].map(ends["car"])
        since, place = (
            steps["car"].map(ends["end"]) - 24 * 3600,
            steps["car"].map(ends["destination"]),
        )
    else:
        require(cars["next_duty"].isna().all(), "a single day has a next duty")
    free = steps["end"].shift(fill_value=0).mask(first, since).to_numpy()
    here = steps["destination"].shift(fill_value=0).mask(first, place).to_numpy()
    steps["leaves"], steps["arrival"] = travel_times.soonest(free, here, steps["origin"].to_numpy())
    for name, km in (
        ("empty_km", travel_times.km[here, steps["origin"]]),
        ("trip_km", travel_times.km[steps["origin"], steps["destination"]]),
    ):
        require(np.allclose(steps[name], km, rtol=ROUNDING), f"a duty misstates its {name}")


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
    if settings.repeats:
        _check_nights(steps, rides, travel_times)
    waits = (charges["start"] - charges["arrival"]) / 60
    require(np.allclose(waits, charges["wait_minutes"]), "a wait is misstated")
    require(not rides["wait_minutes"].any(), "a trip waits for a charger")
    resting = waits[charges["activity"] == "rest_charge"]
    require((resting <= settings.rest_wait_minutes).all(), "a car waits too long to rest")


def _check_nights(steps: pd.DataFrame, rides: pd.DataFrame, travel_times: TravelTimes) -> None:
    """As between two trips of a duty, the direct drive must be in time too."""
    ends = rides.groupby("car").last().loc[steps["yesterday"][steps["first"]]]
    starts = rides[rides["first"]]
    arrival = travel_times.arrivals(
        ends["end"].to_numpy(), ends["destination"].to_numpy(), starts["origin"].to_numpy()
    )
    require((arrival <= starts["start"] + 24 * 3600).all(), "a car is late for the next day")


def _check_batteries(steps: pd.DataFrame, cars: pd.DataFrame, settings: Settings) -> None:
    full, start = settings.battery_kwh, cars.set_index("car")["start_kwh"]
    change = steps["charged_kwh"] - (steps["empty_km"] + steps["trip_km"]) * settings.consumption
    level, slack = steps["car"].map(start) + change.groupby(steps["car"]).cumsum(), ROUNDING * full
    require((start <= full + slack).all(), "a battery starts overfull")
    require((level - steps["charged_kwh"] >= -slack).all(), "a battery runs empty")
    require((level <= full + slack).all(), "a battery overfills")
    require(np.allclose(level, steps["battery_kwh"], atol=slack), "a battery level is misstated")
    needed = start[cars["next_duty"]].to_numpy() if settings.repeats else full
    require(
        (level[steps["last"]] >= needed - slack).all(),
        "a car ends with too little for the next day",
    )
    km, kwh = steps["empty_km"].sum() + steps["trip_km"].sum(), steps["charged_kwh"].sum()
    require(
        np.isclose(km * settings.consumption, kwh, atol=slack),
        "the cars do not charge what they use",
    )
    slow = min(settings.rest_kw, settings.charger_kw)
    power = steps["activity"].map({"trip": 0, "charge": settings.charger_kw, "rest_charge": slow})
    most = power * (steps["end"] - steps["start"]) / 3600
    require(steps["charged_kwh"].between(0, most + slack).all(), "a car charges too fast")
