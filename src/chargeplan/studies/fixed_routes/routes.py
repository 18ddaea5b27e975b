"""A route as the chances that it gives to charge: on its legs, at its stops, and overnight."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.io.store import Tables
from chargeplan.network.coordinates import in_space
from chargeplan.studies.fixed_routes.settings import Settings


class Route(NamedTuple):
    """A stop at which the truck may charge counts as a leg of no length, with a `dwell`. So does
    the night, which comes last. Times and km are those with no detour."""

    stop: Ints  # [leg]: the row of the stop before it
    km: Floats  # [leg], at its start
    minute: Floats  # [leg], likewise
    dwell: Floats  # [leg]: the minutes that the truck stands there anyway
    cut: Flags  # [leg]: it lies between clusters, or has a dwell
    out: Floats  # [leg, site]
    detour: Floats  # [leg, site]
    first: int  # the rows of its first and last stops
    last: int
    length: float
    goal: float  # its length, and the km that the battery must hold after all charges
    ends: float  # the minute
    spare_minutes: float
    stands: bool = False  # some leg has a dwell
    night: bool = False


def within(route: Route, legs: Ints, sites: Ints | slice = slice(None)) -> Route:
    """The route with only these legs and sites. Its night must be among them."""
    of_legs = {
        name: getattr(route, name)[legs] for name in ("stop", "km", "minute", "dwell", "cut")
    }
    return route._replace(
        **of_legs,
        out=np.ascontiguousarray(route.out[legs][:, sites]),
        detour=np.ascontiguousarray(route.detour[legs][:, sites]),
    )


def build_routes(places: Tables, clusters: Tables, settings: Settings) -> list[Route]:
    stops, sites = places["stops"], places["sites"]
    lengths, cut, listed = (clusters["legs"][name].to_numpy() for name in ("km", "cut", "listed"))
    out, back = (
        clusters["detours"][way].to_numpy().reshape(-1, len(sites)) for way in ("out", "back")
    )
    with np.errstate(invalid="ignore"):
        detour = np.nan_to_num(out + back - lengths[listed, None], nan=np.inf, posinf=np.inf)
    leg_of, services = np.cumsum(listed) - 1, stops["service_minutes"].to_numpy(float)
    beside, routes = _beside(stops, sites, settings), []
    for rows in stops.groupby("route", sort=False).indices.values():
        km, leaves = np.r_[0, np.cumsum(lengths[rows[:-1]])], stops["departure_minute"][rows[0]]
        minutes = leaves + km * 60 / settings.speed_kmh + np.cumsum(services[rows])
        driven, legs = listed[rows], leg_of[rows[listed[rows]]]
        route = Route(
            *(rows[driven], km[driven], minutes[driven], np.zeros(len(legs)), cut[rows[driven]]),
            *(out[legs], detour[legs].round(10).clip(0), int(rows[0]), int(rows[-1]), km[-1]),
            km[-1] + settings.end_charge * settings.range,
            minutes[-1],
            leaves + 60 * settings.max_route_hours - minutes[-1],
        )
        stands = [at for at, row in enumerate(rows) if services[row] and beside[row]]
        if settings.charge_during_stops and stands:
            dwell, near = services[rows[stands]], [beside[row] for row in rows[stands]]
            route = _with_stands(
                route, rows[stands], km[stands], minutes[stands] - dwell, dwell, near
            )
        routes.append(_with_night(route, beside, settings) if settings.depot_charging else route)
    return routes


def _beside(stops: pd.DataFrame, sites: pd.DataFrame, settings: Settings) -> list[list[int]]:
    """The sites at each stop."""
    return list(
        KDTree(in_space(sites)).query_ball_point(in_space(stops), settings.at_stop_km + 1e-9)
    )


def _with_stands(
    route: Route, rows: Ints, km: Floats, minute: Floats, dwell: Floats, sites: list[list[int]]
) -> Route:
    """Each comes before the leg that leaves its stop."""
    places, away = route.stop.searchsorted(rows), np.full((len(rows), route.out.shape[1]), np.inf)
    for at, near in enumerate(sites):
        away[at, near] = 0
    added: tuple[Any, ...] = (rows, km, minute, dwell, True, away, away)
    return route._replace(
        stands=True,
        **{
            name: np.insert(getattr(route, name), places, values, axis=0)
            for name, values in zip(Route._fields, added)
        },
    )


def _with_night(route: Route, beside: list[list[int]], settings: Settings) -> Route:
    left = 60 * (24 - settings.max_route_hours) + route.spare_minutes
    km, minute, dwell = np.array([[route.length], [route.ends], [max(left, 1e-9)]])
    longer = _with_stands(
        route, np.array([route.last + 1]), km, minute, dwell, [beside[route.last]]
    )
    longer.stop[-1] = route.last
    goal = max(route.goal, route.length + settings.start_charge * settings.range)
    return longer._replace(goal=goal, night=True)
