"""Plans in which vehicles take turns on the chargers."""

from collections.abc import Callable

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.scheduling.booking import Booking, Charges
from chargeplan.scheduling.turns import best_turns
from chargeplan.studies.depot.problem import DIESEL, NO_PLUG, Depot, Design

Powering = Callable[[Ints, Floats], Design | None]  # of each stay's kind and span


def shared(
    depot: Depot,
    choice: Ints,
    kind: Ints,
    energy: tuple[Floats, Floats],
    power: Powering,
    clock: Clock,
    wanted: Floats | None = None,
) -> Design | None:
    """From the fewest chargers that give each stay the kWh and the level of `energy`, more are added
    while that pays. Some bookings follow the `wanted` kWh of each step."""
    kind, plug = np.where(energy[0] > 1e-6, kind, NO_PLUG), depot.terms.settings.plug_minutes
    electric = choice[depot.owner] != DIESEL
    stays, minutes = depot.stays(choice, kind, depot.windows, 0), np.zeros(len(kind))
    minutes[electric] = stays.minutes_for(energy[0][electric], energy[1][electric])
    # A booking is in whole minutes, and the parts of them outside the stay give no power.
    windows = np.c_[np.floor(depot.windows[:, 0]), np.ceil(depot.windows[:, 1])].astype(np.int64)
    lengths = np.ceil(plug + minutes + abs(windows - depot.windows).sum(axis=1) - 1e-6)
    groups = [kind == each for each in np.unique(kind[kind != NO_PLUG])]
    loads = (None if wanted is None else wanted * energy[0][g].sum() / wanted.sum() for g in groups)
    charges = (
        Charges(windows[g], lengths[g], energy[0][g], plug, load) for g, load in zip(groups, loads)
    )

    def plan(_: list[int], layout: list[Ints]) -> Design | None:
        spans = depot.windows.copy()
        for group, booked in zip(groups, layout):
            spans[group] = booked.clip(depot.windows[group, :1], depot.windows[group, 1:])
        return power(kind, spans)

    return best_turns(
        [Booking(depot.yard, each, depot.terms.movable) for each in charges], plan, clock
    )
