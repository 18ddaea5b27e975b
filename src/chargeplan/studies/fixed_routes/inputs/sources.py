"""Routes that are not the user's own: a synthetic case, and two public data sets."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.fetch import fetched
from chargeplan.studies.fixed_routes.settings import DATASETS, StopsDataset

CUSTOMERS = 229


def synthetic_stops(routes: int, seed: int) -> pd.DataFrame:
    """Each route serves a square district near the depot, always driving to the nearest customer."""
    tours = []
    for route in range(routes):
        random = np.random.default_rng([seed, route])
        angle, side = random.uniform(0, 2 * np.pi), random.uniform(7.5, 11)
        centre = random.uniform(3, 12) * np.array([np.cos(angle), np.sin(angle)])
        left, tour = centre + random.uniform(-side / 2, side / 2, (CUSTOMERS, 2)), [np.zeros(2)]
        while len(left):
            nearest = abs(left - tour[-1]).sum(axis=1).argmin()
            tour.append(left[nearest])
            left = np.delete(left, nearest, axis=0)
        tours.append(_tour(f"R{route + 1}", np.array([*tour, tour[0]]).round(3), 2.0))
    return pd.concat(tours).assign(departure_minute=360.0)


def _tour(name: str, points: np.ndarray, service_minutes: float) -> pd.DataFrame:
    stops = pd.DataFrame(points, columns=["x", "y"]).assign(route=name, sequence=range(len(points)))
    return stops.assign(service_minutes=np.r_[0, np.full(len(points) - 2, service_minutes), 0])


def public_stops(source: StopsDataset, data: Path | None) -> pd.DataFrame:
    files = [fetched(file, data) for file in DATASETS[source.dataset]]
    return _amazon(files, source.depot) if source.dataset == "amazon" else _leuven(files, source)


def _leuven(files: list[Path], source: StopsDataset) -> pd.DataFrame:
    import vrplib

    points = (
        vrplib.read_instance(files[0], compute_edge_weights=False)["node_coord"]
        * source.km_per_unit
    )
    routes = vrplib.read_solution(files[1])["routes"]
    tours = [
        _tour(str(at), points[[0, *route, 0]], source.service_minutes)
        for at, route in enumerate(routes, 1)
    ]
    return pd.concat(tours).assign(departure_minute=360.0)


def _amazon(files: list[Path], depot: str | None) -> pd.DataFrame:
    """Departures are in UTC, as the files have them."""
    routes, packages, orders = (json.loads(file.read_text()) for file in files)
    depots = sorted({route["station_code"] for route in routes.values()})
    if depot not in (None, *depots):
        raise InputError(
            f"The amazon data has no depot '{depot}'. Choose from {', '.join(depots)}."
        )
    rows = []
    for key, route in routes.items():
        order = sorted(orders[key]["actual"], key=orders[key]["actual"].get)
        for sequence, stop in enumerate(
            [*order, order[0]] if depot in (None, route["station_code"]) else ()
        ):
            seconds = sum(
                parcel["planned_service_time_seconds"] for parcel in packages[key][stop].values()
            )
            rows.append(
                {
                    "route": f"{route['station_code']}-{key.removeprefix('RouteID_')[:4]}",
                    "sequence": sequence,
                    "lat": route["stops"][stop]["lat"],
                    "lon": route["stops"][stop]["lng"],
                    "service_minutes": seconds / 60,
                    "departure_minute": pd.Timedelta(route["departure_time_utc"]).total_seconds()
                    / 60,
                }
            )
    return pd.DataFrame(rows)
