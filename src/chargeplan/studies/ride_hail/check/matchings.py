"""The check of the two matchings, and of their proofs."""

import pandas as pd

from chargeplan.core.checking import require
from chargeplan.io.store import Tables
from chargeplan.studies.ride_hail.check.travel_times import TravelTimes
from chargeplan.studies.ride_hail.settings import Settings


def check_matchings(earlier: Tables, travel_times: TravelTimes, settings: Settings) -> None:
    """A matching is the largest if as many dropoffs and pickups touch every connection (Kőnig)."""
    trips, matching, totals = earlier["trips"], earlier["matching"], earlier["totals"].iloc[0]
    for name, measure, layover in (
        ("chain", "chains", settings.connection_seconds),
        ("duty", "cars_unlimited_range", settings.layover_seconds),
    ):
        following = matching[f"{name}_next"].to_numpy()
        before, after = trips[following >= 0], trips.iloc[following[following >= 0]]
        require(after["trip"].is_unique, f"a trip is in two {name} links")
        require_connections(before, after, travel_times, layover)
        dropoffs, pickups = matching[f"{name}_dropoff"], matching[f"{name}_pickup"]
        require(
            dropoffs.sum() + pickups.sum() == len(before), f"the cover of {measure} is too large"
        )
        require(totals[measure] == len(trips) - len(before), f"its {measure} is miscounted")
        require(
            not _connect(
                trips[~dropoffs], trips[~pickups].sort_values("pickup"), travel_times, layover
            ),
            f"the cover of {measure} misses a connection",
        )


def require_connections(
    before: pd.DataFrame, after: pd.DataFrame, travel_times: TravelTimes, layover: int
) -> None:
    dropoff, pickup = before["dropoff"].to_numpy(), after["pickup"].to_numpy()
    arrival = travel_times.arrivals(
        dropoff, before["destination"].to_numpy(), after["origin"].to_numpy()
    )
    require((arrival <= pickup).all(), "a car cannot get from a trip to its next in time")
    require((pickup - dropoff <= layover).all(), "a layover between two trips is too long")


def _connect(
    ending: pd.DataFrame, starting: pd.DataFrame, travel_times: TravelTimes, layover: int
) -> bool:
    times, origins = starting["pickup"].to_numpy(), starting["origin"].to_numpy()
    for now, place in zip(ending["dropoff"].tolist(), ending["destination"].tolist()):
        soon = slice(*times.searchsorted((now, now + layover + 1)))
        # It leaves at once, or at the start of any hour that is not after the last of these pickups.
        leaves = now
        while soon.stop > soon.start:
            drives = travel_times.table(leaves // 3600 % 24)[place].take(origins[soon])
            if (times[soon] - drives).max() >= leaves:
                return True
            leaves += 3600 - leaves % 3600
            soon = slice(times.searchsorted(leaves), soon.stop)
    return False
