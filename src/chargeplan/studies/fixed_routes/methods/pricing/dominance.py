"""When one chain of charges makes another needless."""

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.fixed_routes.methods.pricing.chains import (
    FIRST,
    KIND,
    LAST,
    LEG,
    OF_KIND,
    OF_SITE,
    SITE,
    Prices,
    energy_cost,
    most_reach,
    undelayed,
)
from chargeplan.studies.fixed_routes.problem import Fleet
from chargeplan.studies.fixed_routes.routes import Route

Witness = tuple[int, int, int, float, float, float]


@jit
def on_legs(route: Route, chain: Ints) -> bool:
    """Only such chains are compared, since each km less saves them time."""
    dwell = 0.0
    for link in chain:
        dwell += route.dwell[link[LEG]]
    return dwell == 0


@jit
def witness(route: Route, fleet: Fleet, chain: Ints, times: Floats, paid: float) -> Witness:
    """A state that a chain really attains: its last visit, its reach, and its delay and spending,
    each less the least that so much reach is worth."""
    reach, delay, spent = fleet.start, 0.0, paid
    for at, link in enumerate(chain):
        leg, site, kind = link[LEG], link[SITE], link[KIND]
        minutes = times[at, 1] - times[at, 0]
        reach += minutes * fleet.rate[kind] - route.detour[leg, site]
        spent += energy_cost(fleet, kind, times[at, 0], times[at, 1])
        delay = (
            times[at, 1]
            - route.minute[leg]
            + (route.detour[leg, site] - route.out[leg, site]) / fleet.km_per_minute
        )
    energy = ((fleet.minute_cost - fleet.time_value) / fleet.rate).min()
    return (
        chain[-1, LEG] if len(chain) else -1,
        chain[-1, SITE] if len(chain) else -1,
        chain[-1, KIND] if len(chain) else -1,
        reach,
        delay - reach / fleet.rate.max(),
        spent - energy * reach,
    )


@jit
def dominated(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    chain: Ints,
    paid: float,
    witnesses: list[Witness],
) -> bool:
    """Whether an earlier chain attains a state as good as this one could in any respect. It can
    then make the same later visits, charging less by what it has more."""
    if not on_legs(route, chain):
        return False
    detour, fastest = 0.0, fleet.rate.max()
    delay = -fleet.start / fastest
    for at, link in enumerate(chain):
        leg, site = link[LEG], link[SITE]
        waited = link[FIRST] * fleet.step - undelayed(route, fleet, leg, site)
        delay = max(delay, waited - most_reach(route, fleet, chain[:at]) / fastest)
        delay += route.detour[leg, site] * (1 / fleet.km_per_minute + 1 / fastest)
        detour += route.detour[leg, site]
    energy = ((fleet.minute_cost - fleet.time_value) / fleet.rate).min()
    reach = min(most_reach(route, fleet, chain), route.goal) - 1e-7
    spent = paid - _reusable(route, fleet, prices, chain) + energy * (detour - fleet.start) + 1e-7
    for its_leg, site, kind, its_reach, its_delay, its_spent in witnesses:
        if (
            its_leg <= chain[-1, LEG]
            and its_reach >= reach
            and its_delay <= delay + 1e-7
            and its_spent <= spent
            and its_spent + _unpaid(prices, chain, site, kind) <= spent
        ):
            return True
    return False


@leaf
def _unpaid(prices: Prices, chain: Ints, site: int, kind: int) -> float:
    """The most that a truck which has paid for this charger must yet pay for the chain's."""
    due = 0.0
    for at in range(len(chain)):
        there, its_kind = chain[at, SITE], chain[at, KIND]
        due += prices.visit[OF_SITE, there, its_kind] * (there != site)
        due += prices.visit[OF_KIND, there, its_kind] * (there != site or its_kind != kind)
    return due


@jit
def _reusable(route: Route, fleet: Fleet, prices: Prices, chain: Ints) -> float:
    """The most that later charges save by sharing a step with these, today or tomorrow."""
    saved, following = 0.0, chain[-1, LEG] + 1
    if following == len(route.km):
        return saved
    latest = route.ends + max(route.spare_minutes, route.dwell[-1] * route.night)
    for link in chain:
        shared = int(route.minute[following] < (link[LAST] + 1) * fleet.step)
        shared += link[FIRST] * fleet.step + 1440 < latest
        price, highest = prices.step[link[SITE], link[KIND]], 0.0
        for step in range(link[FIRST], link[LAST] + 1 if link[FIRST] >= 0 and shared else -1):
            highest = max(highest, price[step % len(price)])
        saved += shared * highest
    return saved
