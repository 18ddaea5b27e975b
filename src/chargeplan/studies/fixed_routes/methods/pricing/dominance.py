"""When one chain of charges makes another needless."""

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.studies.fixed_routes.methods.pricing.chains import (
    FIRST,
    KIND,
    LEG,
    SITE,
    most_reach,
)
from chargeplan.studies.fixed_routes.problem import Fleet, Route


@jit
def witness(
    route: Route, fleet: Fleet, chain: Ints, times: Floats, paid: float
) -> tuple[int, float, float, float]:
    """A state that a chain really attains: its last leg, its reach, and its delay and spending,
    each less the least that so much reach is worth."""
    reach, delay, spent = fleet.start, 0.0, paid
    for at, link in enumerate(chain):
        leg, site, kind = link[LEG], link[SITE], link[KIND]
        minutes = times[at, 1] - times[at, 0]
        reach += minutes * fleet.rate[kind] - route.detour[leg, site]
        spent += minutes * (fleet.minute_cost[kind] - fleet.time_value)
        delay = (
            times[at, 1]
            - route.minute[leg]
            + (route.detour[leg, site] - route.out[leg, site]) / fleet.km_per_minute
        )
    energy = ((fleet.minute_cost - fleet.time_value) / fleet.rate).min()
    return (
        chain[-1, LEG] if len(chain) else -1,
        reach,
        delay - reach / fleet.rate.max(),
        spent - energy * reach,
    )


@jit
def dominated(
    route: Route,
    fleet: Fleet,
    chain: Ints,
    paid: float,
    witnesses: list[tuple[int, float, float, float]],
) -> bool:
    """Whether an earlier chain attains a state as good as this one could in any respect. It can
    then make the same later visits, charging less by what it has more."""
    detour, fastest = 0.0, fleet.rate.max()
    delay = -fleet.start / fastest
    for at, link in enumerate(chain):
        leg, site = link[LEG], link[SITE]
        waited = (
            link[FIRST] * fleet.step
            - route.minute[leg]
            - route.out[leg, site] / fleet.km_per_minute
        )
        delay = max(delay, waited - most_reach(route, fleet, chain[:at]) / fastest)
        delay += route.detour[leg, site] * (1 / fleet.km_per_minute + 1 / fastest)
        detour += route.detour[leg, site]
    energy = ((fleet.minute_cost - fleet.time_value) / fleet.rate).min()
    reach = min(most_reach(route, fleet, chain), route.length + fleet.end) - 1e-7
    spent = paid + energy * (detour - fleet.start) + 1e-7
    for its_leg, its_reach, its_delay, its_spent in witnesses:
        if (
            its_leg <= chain[-1, LEG]
            and its_reach >= reach
            and its_delay <= delay + 1e-7
            and its_spent <= spent
        ):
            return True
    return False
