"""When one label makes another needless, with the printed rules corrected."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.fleet_game.methods.routing.labels import (
    BARRED,
    BATTERY,
    COST,
    DEAD,
    EXACT,
    LIST,
    LOAD,
    MARKS,
    NEXT,
    NODE,
    OFFERS,
    PARENT,
    QUICK,
    REDUCED,
    REVENUE,
    SERVED,
    SLACK,
    SLOTS,
    STEP,
    TIME,
    Truck,
)


@jit
def beaten(
    truck: Truck,
    values: Floats,
    links: Ints,
    new: int,
    buckets: dict[int, int],
    mode: int,
    quantum: float,
) -> bool:
    """Whether another label dominates the new one. If none does, it is filed, and those that it
    dominates are struck out."""
    key = links[new, NODE]
    if mode == LIST or key == 0:
        level = round(values[new, BATTERY] * 1e5) if quantum else 0
        key = hash((key, links[new, SERVED], level))
    elif mode == EXACT and quantum:  # only labels a whole number of steps apart can be compared
        key = hash((key, 0, round((values[new, BATTERY] + 1e-6) % quantum * 1e4)))
    if key not in buckets:
        buckets[key] = -1
    before, other = -1, buckets[key]
    while other >= 0:
        if _may_dominate(values, links, other, new, mode) and _dominates(
            truck, values, links, other, new, mode, quantum
        ):
            return True
        if _may_dominate(values, links, new, other, mode) and _dominates(
            truck, values, links, new, other, mode, quantum
        ):
            links[other, DEAD] = 1
            if before < 0:
                buckets[key] = links[other, NEXT]
            else:
                links[before, NEXT] = links[other, NEXT]
        else:
            before = other
        other = links[other, NEXT]
    links[new, NEXT], buckets[key] = buckets[key], new
    return False


@leaf
def _may_dominate(values: Floats, links: Ints, one: int, other: int, mode: int) -> bool:
    """The tests that settle most pairs. They stand apart so that the compiler inlines them."""
    if values[one, TIME] > values[other, TIME] + SLACK / 10:
        return False
    if mode == LIST:
        fewer = not links[one, MARKS] & ~links[other, MARKS]
        return fewer and links[one, SERVED] == links[other, SERVED]
    cheaper = values[one, REDUCED] <= values[other, REDUCED] + 1e-9
    freer = mode == QUICK or not links[one, BARRED] & ~links[other, BARRED]
    return cheaper and freer and values[one, LOAD] <= values[other, LOAD]


@leaf
def _dominates(
    truck: Truck, values: Floats, links: Ints, one: int, other: int, mode: int, quantum: float
) -> bool:
    surplus = values[one, BATTERY] - values[other, BATTERY]
    if (surplus < -SLACK / 10 and not len(truck.prices)) or links[one, NODE] != links[other, NODE]:
        return False
    if links[one, NODE] == 0 and links[one, SERVED] != links[other, SERVED]:
        return False
    if mode != LIST:
        if links[other, SERVED] and not links[one, SERVED]:  # an empty route may not end
            return False
        comparable = (
            not quantum
            or surplus < SLACK
            or (quantum < np.inf and abs(surplus / quantum - round(surplus / quantum)) < 1e-9)
        )
        if mode != QUICK and not comparable:
            return False
        return not len(truck.prices) or _least_lead(truck, values, one, other, REDUCED, 1) > -1e-9
    saving, margin = values[other, COST] - values[one, COST], 1e-4 * values[other, COST] + 1
    if quantum and surplus > SLACK:
        return False
    earning = values[one, REVENUE] - values[other, REVENUE]
    if len(truck.prices) and saving > -1e-9:
        saving = _least_lead(truck, values, one, other, COST, 1)
        earning = _least_lead(truck, values, one, other, REVENUE, -1) if saving > -1e-7 else 0.0
    better = saving > -1e-7 and earning > -1e-7
    return (better or (truck.cost_first and saving > margin)) and _fewer_slots(links, one, other)


@leaf
def _least_lead(
    truck: Truck, values: Floats, one: int, other: int, account: int, sign: int
) -> float:
    """By how much `one` is lower in an account, at the level of charge that suits it least, of those
    that `other` can have. The accounts are linear between the ends of the offers."""
    lowest, highest = values[other, BATTERY], values[other, BATTERY] + values[other, OFFERS:].sum()
    if values[one, BATTERY] + values[one, OFFERS:].sum() < highest - SLACK / 10:
        return -np.inf
    lead = np.inf
    for row in (one, other):
        level = 0.0
        for column in range(OFFERS - 1, values.shape[1]):
            if column < OFFERS or values[row, column] > 0:
                level += values[row, BATTERY if column < OFFERS else column]
                within = min(max(level, lowest), highest)
                theirs = _at_level(truck, values, other, within, account)
                lead = min(lead, sign * (theirs - _at_level(truck, values, one, within, account)))
    return lead


@leaf
def _at_level(truck: Truck, values: Floats, row: int, level: float, account: int) -> float:
    total, lacking = values[row, account], level - values[row, BATTERY]
    for rank in range(len(truck.prices)):
        bought = min(values[row, OFFERS + rank], max(lacking, 0.0))
        total, lacking = total + bought * truck.prices[rank, account - REDUCED], lacking - bought
    return total


@leaf
def _fewer_slots(links: Ints, one: int, other: int) -> bool:
    """Whether the other label holds every contested step that this one holds. Both run backwards."""
    mine, theirs = links[one, SLOTS], links[other, SLOTS]
    while mine >= 0:
        while theirs >= 0 and links[theirs, STEP] > links[mine, STEP]:
            theirs = links[links[theirs, PARENT], SLOTS]
        if (
            theirs < 0
            or links[theirs, STEP] != links[mine, STEP]
            or links[theirs, NODE] != links[mine, NODE]
        ):
            return False
        mine = links[links[mine, PARENT], SLOTS]
    return True
