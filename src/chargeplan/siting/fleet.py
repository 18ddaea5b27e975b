"""The legs of vehicles that differ in range, over the same sites."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.network.routing import Legs, route_lengths


class Fleet:
    """Its trips are numbered on from one vehicle to the next."""

    def __init__(self, *vehicles: Legs) -> None:
        self.vehicles = vehicles
        self._first = np.cumsum([0, *(len(legs.origin) for legs in vehicles)])

    def __iter__(self) -> Iterator[tuple[Legs, slice]]:
        """Each vehicle that has trips, with their numbers."""
        spans = (slice(*ends) for ends in pairwise(self._first.tolist()))
        return ((legs, span) for legs, span in zip(self.vehicles, spans) if len(legs.origin))

    @cached_property
    def shortest(self) -> Floats:
        return np.concatenate([legs.shortest for legs in self.vehicles])

    @cached_property
    def longest(self) -> Floats:
        return np.concatenate([legs.longest for legs in self.vehicles])

    @property
    def servable(self) -> Flags:
        """The trips that a station at every site would serve."""
        return self.shortest <= self.longest

    def lengths(self, open_sites: Flags) -> Floats:
        """Each trip's shortest route; infinite where none is short enough."""
        return np.concatenate([np.empty(0), *(route_lengths(legs, open_sites) for legs, _ in self)])

    def find(self, trip: int) -> tuple[Legs, int]:
        """A trip's vehicle, and its number there."""
        vehicle = int(self._first.searchsorted(trip, "right")) - 1
        return self.vehicles[vehicle], trip - int(self._first[vehicle])

    def only(self, kept: Flags) -> "Fleet":
        parts = np.split(kept, self._first[1:-1])
        return Fleet(*(legs.only(part) for legs, part in zip(self.vehicles, parts)))
