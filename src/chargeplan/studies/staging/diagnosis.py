"""Why a scenario has no plan."""

import numpy as np

from chargeplan.studies.staging.problem import Problem
from chargeplan.studies.staging.settings import Settings


def obstacle(problem: Problem, settings: Settings) -> str:
    candidates = int((~problem.paths.existing).sum())
    if settings.facilities > candidates:
        return (
            f"`facilities` is {settings.facilities}, but there are only {candidates} candidate"
            " sites. Lower it, or add candidates."
        )
    remedy = "Add the missing link, remove the trip, or set the network's `largest_component`."
    for trip in problem.trips[np.isinf(problem.trips["distance"])][:1].itertuples():
        return f"No road leads from {trip.origin} to {trip.destination}. {remedy}"
    for end in problem.ends[np.isinf(problem.paths.distance).all(axis=0)][:1].itertuples():
        way = (
            f"from trip end {end.node} to any site"
            if end.returns
            else f"from any site to trip end {end.node}"
        )
        return f"No road leads {way}. {remedy}"
    return (
        too_few(problem, settings)
        if not settings.facilities and candidates == len(problem.paths.existing)
        else ""
    )


def too_few(problem: Problem, settings: Settings) -> str:
    hardest = problem.ends["node"][np.isfinite(problem.paths.distance).sum(axis=0).argmin()]
    return (
        f"With `facilities` at {settings.facilities}, some trip end has none in reach; the fewest"
        f" sites serve {hardest}. Raise it."
    )
