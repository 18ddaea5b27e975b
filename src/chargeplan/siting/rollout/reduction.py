"""Taking the existing stations out of a problem, and putting its other sites in order."""

from typing import Any

import numpy as np

from chargeplan.core.arrays import Flags, Ints
from chargeplan.network.routing import Legs, open_labels
from chargeplan.siting.fleet import Fleet


def without_existing(fleet: Fleet, existing: Flags) -> Fleet:
    """The legs among the other sites, each of which may go by way of existing stations."""
    if not existing.any():
        return fleet
    return Fleet(*(_by_way_of(legs, existing) for legs, _ in fleet))


def _by_way_of(legs: Legs, existing: Flags) -> Legs:
    new = np.flatnonzero(~existing)
    hop, start, finish = (
        open_labels(onward, first, existing).take(new, axis=1)
        for onward, first in (
            (legs.hop, legs.hop[new]),
            (legs.hop, legs.start),
            (legs.hop_back, legs.finish),
        )
    )
    np.fill_diagonal(hop, np.inf)
    ahead, behind = legs.ahead.take(new, axis=1), legs.behind.take(new, axis=1)
    timing = legs.timing and legs.timing.by_way_of(existing)
    ways: dict[str, Any] = {"start": start, "finish": finish, "ahead": ahead, "behind": behind}
    return legs._replace(hop=hop, hop_back=hop.T.copy(), timing=timing, **ways)


def among(fleet: Fleet, sites: Ints) -> Fleet:
    """The same legs, with the sites in this order."""
    pairs, ends = np.ix_(sites, sites), ("start", "finish", "ahead", "behind")
    return Fleet(
        *(
            legs._replace(
                hop=legs.hop[pairs],
                hop_back=legs.hop_back[pairs],
                timing=legs.timing and legs.timing.among(sites),
                **{name: getattr(legs, name).take(sites, axis=1) for name in ends},
            )
            for legs, _ in fleet
        )
    )
