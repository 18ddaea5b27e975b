"""How long a stop holds a stall, and how many vehicles a site's queue can therefore take.

Short charges ahead in a queue mean short waits. A site's mean stay depends on the routes that use it,
so its queue is sized for the longest stay that it could get, which no choice of routes can pass.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.compiled import jit
from chargeplan.network.routing import Legs
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.queues import largest_loads
from chargeplan.studies.programme.settings import Settings


class Car(NamedTuple):
    """In km, but for the hours."""

    range: float
    start: float  # that it leaves with
    reserve: float  # that it arrives with
    hours: float  # for which any stop holds a stall
    hours_per_km: float  # beyond that, for each km that it charges
    kwh_per_km: float  # NaN if it is not known


def longest_stays(fleet: Fleet, cars: Sequence[Car]) -> Floats:
    """[site]: in minutes. One that depends on its energy is rounded up to a whole minute."""
    minutes = np.full(len(fleet.vehicles[0].hop), 1e-6)
    for legs, car in zip(fleet.vehicles, cars):
        charging = (
            np.ceil(60 * car.hours_per_km * _longest_charges(legs, car) - 1e-6)
            if car.hours_per_km
            else 0
        )
        minutes = np.maximum(minutes, 60 * car.hours + charging)
    return minutes


def capacities(stays: Floats, most: int, settings: Settings) -> Floats:
    """[site, stalls]: the mean number of vehicles that may charge at once."""
    patience = settings.max_wait_minutes / stays
    return np.reshape(
        [largest_loads(most, each, settings.service_level) for each in patience], (-1, most + 1)
    )


@jit
def _longest_charges(legs: Legs, car: Car) -> Floats:
    """[site]: the most km that a stop there could add."""
    most = np.zeros(len(legs.hop))
    for trip, longest in enumerate(legs.longest):
        start, ahead = legs.start[legs.origin[trip]], legs.ahead[legs.origin[trip]]
        finish, behind = legs.finish[legs.destination[trip]], legs.behind[legs.destination[trip]]
        near = np.flatnonzero(ahead + behind <= longest)
        for site in near:
            left = car.start - start[site] if start[site] < np.inf else 0.0
            if finish[site] < np.inf:
                most[site] = max(most[site], finish[site] + car.reserve - left)
            elif most[site] < 0.999 * (car.range - left):
                for onward in near:
                    leg = legs.hop[site, onward]
                    if ahead[site] + leg + behind[onward] <= longest and start[onward] == np.inf:
                        most[site] = max(most[site], leg - left)
            else:
                most[site] = max(most[site], car.range - left)
    return most
