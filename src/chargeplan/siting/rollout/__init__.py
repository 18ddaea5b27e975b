"""The most flow served, for very many trips and over several periods.

A trip is served as far as its emptiest cover is open. `relaxation` bounds the flow in that way,
`search` branches on the number of stations in a region, and `proof` shares out the time.
"""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import Goal
from chargeplan.siting.regions import regions
from chargeplan.siting.rollout.covers import Covers
from chargeplan.siting.rollout.periods import Periods
from chargeplan.siting.rollout.proof import prove
from chargeplan.siting.rollout.reduction import among, without_existing
from chargeplan.siting.rollout.search import Instance
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits


def roll_out(
    fleet: Fleet, goal: Goal, periods: Periods, limits: Limits, start: Ints | None = None
) -> Outcome[Ints]:
    """Each site's period, which is `periods.never` for one that stays closed."""
    opened = np.where(goal.existing, 0, periods.never)
    sure = np.isfinite(fleet.lengths(goal.existing))
    granted = goal.missed[sure].sum()
    in_doubt = fleet.servable & ~sure & (goal.missed > 0)
    counted = np.flatnonzero(periods.scale)  # what the others allow carries over to these
    if not in_doubt.any():
        return Outcome(opened, -granted * periods.scale.sum())
    rest, flow = without_existing(fleet.only(in_doubt), goal.existing), goal.missed[in_doubt]
    order, spans = regions(rest)
    rest, new = among(rest, order), np.flatnonzero(~goal.existing)[order]
    of_new_sites = {name: getattr(goal, name)[new] for name in ("price", "existing", "cost")}
    goal = goal._replace(**of_new_sites, per_km=0 * flow, missed=flow)
    instance = Instance(rest, goal, granted, spans, Covers(rest, flow, limits))
    start = None if start is None else counted.searchsorted(start[new])
    plan, bound = prove(instance, periods.only(counted), limits, start)
    opened[new] = np.r_[counted, periods.never][plan]
    return Outcome(opened, bound)
