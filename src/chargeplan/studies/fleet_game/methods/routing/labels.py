"""The columns of a label, and what the labelling is given.

Where a truck may take part of a step, a label does not yet decide how much. Its `BATTERY` is what is
paid for, and from `OFFERS` on it has the kWh that it could still have taken at each price.

`SLOTS` leads to its last charge in a contested step, and `MARKS` has a bit for each such step. Steps may
share a bit.
"""

from typing import NamedTuple

from chargeplan.core.arrays import Flags, Floats, Ints

QUICK, EXACT, LIST = range(3)  # good routes; the best route; every route that a plan may need
TIME, LOAD, BATTERY, REDUCED, COST, REVENUE, OFFERS = range(7)
NODE, STEP, PARENT, SERVED, BARRED, NEXT, DEAD, SLOTS, MARKS = range(9)
SLACK = 1e-7


class Graph(NamedTuple):
    km: Floats  # [node, node]
    soonest: Floats  # [node, node]: the fewest hours by any way
    demand: Floats  # [node]
    earliest: Floats
    latest: Floats
    service: Floats
    customers: int
    speed: float
    step: float
    opens: float
    horizon: float
    step_kwh: Floats  # [station]


class Truck(NamedTuple):
    capacity: float
    battery: float
    kwh_per_km: float
    barred: int  # the bits of other operators' customers
    fixed: float  # reduced costs, down to `slot`
    per_km: float
    reward: Floats  # [node]
    slot: Floats  # [station, step]; infinite where it cannot charge
    true_per_km: float  # true costs and revenues, which decide what a listing may leave out
    true_slot: Floats
    revenue: Floats  # [station]
    contested: Flags  # [station]: its ports may bind
    cost_first: bool  # revenue counts only between equal costs
    rank: Ints  # [station, step], of its price; empty under whole steps
    prices: Floats  # [rank]: what a kWh adds to `REDUCED`, `COST` and `REVENUE`


class Rest(NamedTuple):
    """Lower bounds on finishing from a node, by how late the truck may leave it."""

    table: Floats  # [bound, node, time cell]
    per_kwh: Floats  # [bound]: what each kWh in the battery takes off
    by_set: Floats  # [node, customers not barred, as bits]; empty unless the customers are few
