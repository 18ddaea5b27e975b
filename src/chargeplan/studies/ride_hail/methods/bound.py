"""A lower bound on the electric fleet."""

from math import ceil

import numpy as np

from chargeplan.studies.ride_hail.problem import Problem

STEP = 900  # seconds


def energy_bound(problem: Problem) -> int:
    """In any span of time, a car has one battery and what it can charge while it has no passenger.
    The trips within the span need no more than all cars have."""
    settings = problem.settings
    starts, ends = problem.pickup // STEP, -(-problem.dropoff // STEP)
    hours = (problem.dropoff - problem.pickup) / 3600
    needs = np.zeros((ends.max() + 1,) * 2)
    np.add.at(
        needs, (starts, ends), problem.trip_km * settings.consumption + hours * settings.charger_kw
    )
    within = needs[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
    steps = np.arange(len(needs))
    span = np.maximum(steps - steps[:, None], 0) * STEP / 3600
    return ceil((within / (settings.battery_kwh + span * settings.charger_kw)).max() - 1e-6)
