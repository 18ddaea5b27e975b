"""The cheapest relaxed schedules: a start, and a final charge that is exact."""

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit, now
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices, undelayed
from chargeplan.studies.fixed_routes.methods.relaxed.starts import FINAL, NONE, Start, Visit, starts
from chargeplan.studies.fixed_routes.problem import Charge, Fleet, Schedule
from chargeplan.studies.fixed_routes.routes import Route

BEST, EVERY, PAIRS = range(3)  # what is searched for
Found = tuple[
    float, float, Start, Visit, float, float
]  # priced cost, cost, and the final start and km


def cheapest(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    clock: Clock,
    below: float,
    most: int,
    every: bool,
    pooled: bool,
) -> tuple[list[Schedule], float]:
    """As the exact `cheapest`. Without `every`, each final site gives one schedule at most.
    Where chargers are `pooled`, only the final charge holds one."""
    limits = np.full((prices.step.shape[0],) * 2, float(below))
    earlier = prices._replace(step=prices.step * (not pooled))
    found, floor = _search(
        route, fleet, prices, earlier, limits, EVERY if every else BEST, clock.left
    )
    found.sort(key=lambda each: each[0])
    schedules = [_schedule(route, fleet, *each[1:]) for each in found[:most]]
    return schedules, min([floor, *(each[0] for each in found[most * every :][:1])])


def by_sites(route: Route, fleet: Fleet, prices: Prices, clock: Clock, below: float) -> Floats:
    """A bound on the priced cost by the sites of the final charge and of the one before."""
    limits = np.full((prices.step.shape[0],) * 2, float(below))
    rates = np.where(prices.visit < np.inf, fleet.rate, 0)
    fastest = np.where(rates == rates.max(axis=2, keepdims=True), prices.visit, np.inf)
    earlier = Prices(fastest, 0 * prices.step)
    return limits.clip(max=_search(route, fleet, prices, earlier, limits, PAIRS, clock.left)[1])


def _schedule(
    route: Route, fleet: Fleet, cost: float, start: Start, final: Visit, begins: float, km: float
) -> Schedule:
    charges = [Charge(*final, begins, begins + km / fleet.rate[final[2]])]
    if start.before != NONE:
        (leg, site, kind), several = start.before, start.early != NONE
        reach, detour = route.goal + route.detour[final[:2]] - km, route.detour[leg, site]
        base = (
            route.minute[leg] + (route.out[leg, site] + start.detour - detour) / fleet.km_per_minute
        )
        quick = max(fleet.rate[kind], fleet.rate[start.early[2]] * several)
        minutes = max(reach + detour - start.banked, 1e-3) / fleet.rate[kind]
        ends = max(
            base + (reach + start.detour - fleet.start) / quick, start.first * fleet.step + minutes
        )
        charges += [Charge(leg, site, kind, ends - minutes, ends)]
        charges += [Charge(*start.early, 0.0, 0.0)] * several
    return Schedule(cost, tuple(charges[::-1]))


@jit
def _search(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    earlier: Prices,
    limits: Floats,
    wanted: int,
    seconds: float,
) -> tuple[list[Found], float]:
    """Lowers `limits`, and returns what it found below them and a bound on all else."""
    deadline, below, steps = now() + seconds, limits[0, 0], prices.step.shape[2]
    energy = (fleet.minute_cost - fleet.time_value) / fleet.rate  # of a km
    mixed, least = _mixtures(fleet, prices, energy)
    plain, per_km = (
        least * (route.goal - fleet.start),
        least + fleet.time_value / fleet.km_per_minute,
    )
    finals = _finals(route, fleet, prices, per_km, below - plain)
    zone = min([each[1] for each in finals]) if finals else 0
    options = starts(route, fleet, earlier, per_km, below - plain, zone)
    options = [options[at] for at in np.argsort(np.array([each.share for each in options]))]
    holding = earlier.step.max() > 0
    found, places, limit = [(0.0, 0.0, options[0], NONE, 0.0, 0.0)][:0], {(0, 0, 0, 0): 0}, below
    for share, leg, site, kind in finals:
        if now() > deadline:
            return found, min(below, plain + share)
        price, base = prices.step[site, kind], undelayed(route, fleet, leg, site)
        detour, rate, step = route.detour[leg, site], fleet.rate[kind], fleet.step
        goal, back = route.goal + detour, detour / fleet.km_per_minute
        high = goal - max(route.km[leg] + route.out[leg, site], fleet.start)
        latest = base + route.spare_minutes - back
        for start in options:
            if plain + share + start.share >= min(limit, limits[site, site]):
                break
            before, there, fastest = start.before
            there = there if before >= 0 else site
            # The km of the final charge lie between `low` and `high`. The rest is charged earlier.
            low, total = max(goal - start.reach, detour), goal + start.detour - fleet.start
            floor, top = plain + share + start.share, min(limit, limits[site, there])
            if floor >= top or before >= leg or low > high + 1e-9:
                continue
            soonest = 0.0
            if start.early[0] >= 0:
                fastest = (
                    start.early[2] if fleet.rate[start.early[2]] > fleet.rate[fastest] else fastest
                )
                soonest = base + start.first * step - undelayed(route, fleet, before, there)
                soonest += route.detour[before, there] / fleet.km_per_minute
            quick, shares = (
                fleet.rate[fastest],
                there == site and start.before[2] == kind and holding,
            )
            ready = base + start.wait + start.detour / fleet.km_per_minute + total / quick
            for first in range(
                int(max(ready - high / quick, soonest) // step), int(latest // step) + 1
            ):
                opens, held = max(first * step, soonest), 0.0
                waited = fleet.time_value * max(opens - ready + low / quick, 0.0)
                if floor + waited >= top:
                    break
                for last in range(first, int(latest // step) + 1):
                    closes = min((last + 1) * step, latest)
                    held += price[last % steps] * (not shares or last != start.last)
                    if floor + waited + held >= top:
                        break
                    cost, begins, km = _timed(
                        (low, high, ready, opens, closes),
                        (rate, quick, energy[kind] - mixed[fastest], fleet.time_value),
                    )
                    cost += mixed[fastest] * total + fleet.time_value * (back - base)
                    value = cost + start.paid + prices.visit[FINAL, site, kind] + held
                    if value < top and wanted == PAIRS:
                        top = limits[site, there] = value
                        limits[site] = np.minimum(limits[site], value if there == site else np.inf)
                    elif value < top:
                        key = (site + 1, 0, 0, 0)
                        if wanted == EVERY:
                            key = _key(prices, start, site, kind, first, last)
                        else:
                            top, limit, limits[site] = value, min(limit, (value + below) / 2), value
                        _keep(
                            found,
                            places,
                            key,
                            (value, cost, start, (leg, site, kind), begins, km),
                            wanted == EVERY,
                        )
                    if closes >= max(opens, ready - low / quick) + high / rate:
                        break
    return found, below


@jit
def _mixtures(fleet: Fleet, prices: Prices, energy: Floats) -> tuple[Floats, float]:
    """For each kind, the cheapest energy of any that is no faster; and the least cost of a km."""
    mixed, least = energy.copy(), 1e9
    for kind in range(len(energy)):
        for other in range(len(energy)):
            if fleet.rate[other] <= fleet.rate[kind] and prices.visit[:, :, other].min() < np.inf:
                mixed[kind] = min(mixed[kind], energy[other])
        if prices.visit[:, :, kind].min() < np.inf:
            least = min(least, mixed[kind] + fleet.time_value / fleet.rate[kind])
    return mixed, least


@jit
def _key(
    prices: Prices, start: Start, site: int, kind: int, first: int, last: int
) -> tuple[int, int, int, int]:
    """Tells apart the schedules that hold other steps. Of the start's, only priced ones count."""
    (_, there, its_kind), (_, kinds, steps) = start.before, prices.step.shape
    soonest, latest = start.last + 1, -1
    for step in range(start.first, start.last + 1):
        if prices.step[there, its_kind, step % steps] > 0:
            soonest, latest = min(soonest, step), step
    earlier = (soonest * 10_000 + latest) * (latest >= 0)
    return (
        site * kinds + kind + 1,
        first * 10_000 + last,
        (there * kinds + its_kind) * (latest >= 0),
        earlier,
    )


@jit
def _keep(
    found: list[Found],
    places: dict[tuple[int, int, int, int], int],
    key: tuple[int, int, int, int],
    one: Found,
    by_cost: bool,
) -> None:
    if key not in places:
        places[key] = len(found)
        found.append(one)
    else:
        known = found[places[key]]
        better = one if (one[1] < known[1] if by_cost else one[0] < known[0]) else known
        found[places[key]] = (
            min(one[0], known[0]),
            better[1],
            better[2],
            better[3],
            better[4],
            better[5],
        )


@jit
def _timed(
    limits: tuple[float, float, float, float, float], terms: tuple[float, float, float, float]
) -> tuple[float, float, float]:
    """The best start and km of the final charge within a window, and its share of the cost.

    The truck would arrive at `ready` if it had charged all before, and each km that it leaves to
    this charge brings that forward. The cost is convex in the km, with one corner.
    """
    (low, high, ready, opens, closes), (rate, quick, costlier, time_value) = limits, terms
    high, slope = min(high, (closes - opens) * rate), 1 / rate - 1 / quick
    if slope > 0:
        high = min(high, (closes - ready) / slope)
    elif slope < 0:
        low = max(low, (closes - ready) / slope)
    best, start, chosen = np.inf, 0.0, 0.0
    if low > high + 1e-9 or (slope == 0 and ready > closes + 1e-9):
        return best, start, chosen
    for km in (low, min(max((ready - opens) * quick, low), high), high):
        begins = max(opens, ready - km / quick)
        cost = costlier * km + time_value * (begins + km / rate)
        if cost < best - 1e-12:
            best, start, chosen = cost, begins, km
    return best, start, chosen


@jit
def _finals(
    route: Route, fleet: Fleet, prices: Prices, per_km: float, room: float
) -> list[tuple[float, int, int, int]]:
    """The visits from which a full battery lasts to the end, by a bound on their share of the cost."""
    visits = [(0.0, 0, 0, 0)][:0]
    for site, kind in np.ndindex(prices.step.shape[:2]):
        fee = prices.visit[FINAL, site, kind]
        for leg in range(len(route.km) if fee < room else 0):
            detour, there = route.detour[leg, site], route.km[leg] + route.out[leg, site]
            lasts = route.goal + detour - there <= fleet.full + 1e-9
            if lasts and fee + per_km * detour < room and route.out[leg, site] <= fleet.full + 1e-9:
                visits.append((fee + per_km * detour, leg, site, kind))
    visits.sort()
    return visits
