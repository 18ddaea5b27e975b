"""One ride_hail scenario, from its inputs to a checked result."""

from dataclasses import dataclass

import pandas as pd

from chargeplan.errors import InputError
from chargeplan.io.store import Inputs, Tables
from chargeplan.lazy import load
from chargeplan.network.model import Network
from chargeplan.solver.settings import Limits
from chargeplan.studies.result import Result, graded, no_plan
from chargeplan.studies.ride_hail.atlas import Atlas
from chargeplan.studies.ride_hail.bound import energy_bound
from chargeplan.studies.ride_hail.check import check
from chargeplan.studies.ride_hail.check_matching import check_matchings
from chargeplan.studies.ride_hail.congestion import feed_back
from chargeplan.studies.ride_hail.drives import Drives, build_drives
from chargeplan.studies.ride_hail.fewest import fewest_cars
from chargeplan.studies.ride_hail.fuel_mix import carbon_intensity
from chargeplan.studies.ride_hail.places import on_a_plane
from chargeplan.studies.ride_hail.plan import make_plan
from chargeplan.studies.ride_hail.problem import Problem
from chargeplan.studies.ride_hail.settings import METHODS, Settings
from chargeplan.studies.ride_hail.stations import site_and_schedule
from chargeplan.studies.ride_hail.travel import link_times
from chargeplan.studies.ride_hail.trips import read_trips


@dataclass(frozen=True, eq=False)
class Groundwork:
    """What does not depend on the battery: the earlier stages' tables, with their proofs checked."""

    tables: Tables
    drives: Drives
    atlas: Atlas

    @classmethod
    def checked(cls, tables: Tables, drives: Drives, settings: Settings) -> "Groundwork":
        atlas = Atlas(tables, settings)
        check_matchings(tables, atlas, settings)
        return cls({"errors": pd.DataFrame(index=[0]), **tables}, drives, atlas)


def solve(
    settings: Settings, trips: pd.DataFrame | None = None, network: Network | None = None
) -> Result:
    """Plans a fleet. A frame takes the place of the settings' `trips`, and `network` that of `travel`."""
    ground = lay_groundwork(settings, trips, network)
    return plan_fleet(ground, settings).with_set_aside(network, ground.tables)


def lay_groundwork(
    settings: Settings, trips: pd.DataFrame | None = None, network: Network | None = None
) -> Groundwork:
    if settings.on_roads and network is None:
        raise InputError(f"`travel` is '{settings.travel}'. Pass that network, or use straight.")
    intensity, day = carbon_intensity(settings), read_trips(settings, network, None, trips)
    travel = link_times(day, network, settings) if network else None
    drives = build_drives(day["places"], travel, settings)
    fewest = fewest_cars(day["trips"], drives, settings)
    feedback = feed_back(day, travel, fewest, settings)
    tables = {**day, **(travel or {}), **fewest, **feedback, **intensity}
    return Groundwork.checked(tables, drives, settings)


_SHARED: dict[Inputs, Groundwork] = {}  # by the scenarios of one job


def solve_scenario(settings: Settings, inputs: Inputs) -> Result:
    if inputs not in _SHARED:
        _SHARED.clear()
        stages = [tables for name, tables in inputs.stages.items() if name != "network"]
        tables = {name: table for stage in stages for name, table in stage.items()}
        drives = build_drives(tables["places"], inputs.stages.get("travel"), settings)
        _SHARED[inputs] = Groundwork.checked(tables, drives, settings)
    return plan_fleet(_SHARED[inputs], settings)


def plan_fleet(ground: Groundwork, settings: Settings) -> Result:
    method = load(METHODS[settings.method])
    limits = Limits.start(settings.solver, settings.seed)
    tables = ground.tables if settings.fuel_mix else {**ground.tables, **carbon_intensity(settings)}
    trips = tables["trips"]
    km = ground.drives.km[trips["origin"], trips["destination"]].astype(float)
    kept = km <= settings.battery_kwh / settings.consumption
    long_trips = trips[["trip"]].assign(trip_km=km, needed_kwh=km * settings.consumption)[~kept]
    caveat = _too_long(long_trips, settings)
    if not kept.any():
        return no_plan("infeasible", caveat, limits, trips_too_long=len(long_trips))
    problem = Problem.build(trips, tables["matching"], kept, ground.drives, settings)
    schedule = site_and_schedule(problem, on_a_plane(tables["places"]), method, limits)
    plan = make_plan(problem, schedule, tables, long_trips)
    # With a car for each trip that is left out, the plan is one for cars of unlimited range.
    bound = max(plan.measures["cars_unlimited_range"] - len(long_trips), energy_bound(problem))
    result = graded(plan, bound, limits, caveat=caveat)
    check(tables, ground.atlas, settings, plan)
    return result


def _too_long(long_trips: pd.DataFrame, settings: Settings) -> str:
    if long_trips.empty:
        return ""
    longest = long_trips.loc[long_trips["needed_kwh"].idxmax()]
    return (
        f"Trips too long for {settings.battery_kwh:g} kWh are not served: {len(long_trips):,}."
        f" The longest, trip {longest['trip']:.0f}, needs a `battery_kwh` of about"
        f" {longest['needed_kwh']:.1f}."
    )
