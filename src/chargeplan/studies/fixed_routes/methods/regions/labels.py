"""A bound on one truck's priced cost by labelling, where a kWh has one price and no truck stands.

Every km that a truck lacks costs at least the time of the fastest charger and the energy of the
cheapest. A label counts only what comes on top: the minutes `LOST` and the money `PAID`. More reach
then costs nothing at the best kind of charger, so the truck takes all that its steps allow, and no
linear program is needed. At another kind it has the choice of any reach up to `TOP`, at a slope.

That is exact for the best kind. It errs low for the others: two such charges in a row both have the
lower slope, and km that only shorten a wait have the cheapest energy.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import inlined, jit, leaf, now
from chargeplan.core.sorting import argsort
from chargeplan.studies.fixed_routes.problem import Fleet
from chargeplan.studies.fixed_routes.routes import Route

REACH, TOP, LOST, PAID, SLOWER, DEARER, TOLLS = range(7)  # of a label's state
PARENT, LEG, SITE, CHARGER, FIRST, LAST = range(6)  # of its last charge
TINY, BUCKETS = 1e-9, 24


class Tolls(NamedTuple):
    """A charger is a site and a kind, numbered as in a flat array."""

    entry: Floats  # [site], once a day
    fee: Floats  # [charger], once a day; infinite where it is ruled out
    step: Floats  # [charger, step of the day]


class Labels(NamedTuple):
    """Room to work in. Row 0 is the truck as it leaves."""

    state: Floats
    link: Ints


class Terms(NamedTuple):
    pace: float  # minutes a km, at the fastest kind
    energy: float  # money a km, at the cheapest
    slower: Floats  # [kind], than that
    dearer: Floats
    slope: float  # the least that the time of a km costs more at any kind but the best
    rest: Floats  # [leg, cell of reach]: the least that the later detours cost
    width: float  # of a cell


class Finish(NamedTuple):
    """The least that a truck's last charge at the best kind costs from each leg on, by the minutes
    that the truck has lost."""

    toll: Floats  # [leg, site, bucket]: without the fees; after the sites comes the least with them
    minutes: float  # of a bucket


@jit
def search(
    route: Route,
    fleet: Fleet,
    tolls: Tolls,
    terms: Terms,
    labels: Labels,
    below: float,
    margin: float,
    rough: bool,
    seconds: float,
) -> tuple[float, Ints, Floats]:
    """A bound on the priced cost; and for each charger the best finished label that uses it, with its
    priced cost. It looks for those within `margin` of the best.

    A `rough` search forgets that fees are paid once when it compares labels, tries no two slower
    charges in a row, and gives no bound. Nor is there one if the time or the room ends.
    """
    deadline, (state, link), kinds = now() + seconds, labels, len(fleet.rate)
    plain = (route.goal - fleet.start) * (terms.energy + fleet.time_value * terms.pace)
    per_km = terms.energy + fleet.time_value * (terms.pace + 1 / fleet.km_per_minute)
    ends, values = np.zeros(len(tolls.fee), np.int64), np.full(len(tolls.fee), np.inf)
    state[0], link[0] = 0.0, -1
    state[0, REACH] = state[0, TOP] = fleet.start
    front, size, count, best = np.zeros(len(state), np.int64), 1, 1, below - plain
    finish = _finish(route, fleet, tolls, terms, best + margin)
    for leg in range(len(route.km)):
        worth, later, kept = np.empty(size), np.empty(size), 0
        for label in front[:size]:
            worth[kept] = state[label, PAID] + fleet.time_value * state[label, LOST]
            later[kept] = _last_charge(route, fleet, tolls, terms, finish, labels, label, leg)
            if worth[kept] + max(later[kept], _rest(terms, leg, state[label, TOP])) < best + margin:
                front[kept], kept = label, kept + 1
        order, size = argsort(worth[:kept]), kept
        parents, worth, later = front[order], worth[order], later[order]
        for charger in range(len(tolls.fee)):
            site, fee = charger // kinds, tolls.fee[charger]
            there, detour = route.km[leg] + route.out[leg, site], route.detour[leg, site]
            slow = terms.slower[charger % kinds] + terms.dearer[charger % kinds] > 0
            least = per_km * detour + _rest(terms, leg + 1, there + fleet.full - detour)
            for at in range(kept if fee + detour < np.inf else 0):
                parent, limit, due = parents[at], best + margin, 0.0
                if worth[at] + least >= limit:
                    break
                if state[parent, TOP] < there - 1e-7:
                    continue
                if not _has(link, parent, CHARGER, charger):
                    due = fee + tolls.entry[site] * (not _has(link, parent, SITE, site))
                onward = least
                if slow:  # the last charge at the best kind is still to come, if there is one
                    toll = finish.toll[leg, site, _bucket(finish, state[parent, LOST])]
                    onward = max(least, terms.energy * detour + min(later[at], toll))
                if worth[at] + onward + due >= limit:
                    continue
                if rough and slow and state[parent, TOP] > state[parent, REACH]:
                    continue
                visit = parent, leg, charger, due
                last = _extend(route, fleet, tolls, terms, labels, visit, limit, count)
                if last == len(state):
                    return -np.inf, ends, values + plain
                for label in range(count, last):
                    _move(labels, label, count)
                    value = _finished(route, fleet, terms, state, count)
                    wanted = value < limit and _note(link, count, value, ends, values)
                    best = min(best, value)
                    if state[count, REACH] < route.goal - 1e-7 and leg + 1 < len(route.km):
                        value = state[count, PAID] + fleet.time_value * state[count, LOST]
                        value += _last_charge(
                            route, fleet, tolls, terms, finish, labels, count, leg + 1
                        )
                        if value < limit:
                            soonest = route.minute[leg + 1] - fleet.start * terms.pace
                            size = _enter(
                                tolls, labels, front, size, count, soonest, terms, fleet, rough
                            )
                            wanted |= front[size - 1] == count
                    count += wanted
        if now() > deadline:
            return -np.inf, ends, values + plain
    return -np.inf if rough else best + plain, ends, values + plain


@jit
def _finish(route: Route, fleet: Fleet, tolls: Tolls, terms: Terms, budget: float) -> Finish:
    """That charge holds the step in which it ends. It ends later if the truck waits, and earlier
    only by what it leaves to slower chargers."""
    (legs, sites), kinds, day = route.out.shape, len(fleet.rate), tolls.step.shape[1]
    minutes = max(min(route.spare_minutes, budget / (fleet.time_value + TINY)), 1.0) / BUCKETS
    per_km = terms.energy + fleet.time_value * (terms.pace + 1 / fleet.km_per_minute)
    toll = np.empty((legs + 1, sites + 1, BUCKETS))
    toll[legs] = budget
    for leg in range(legs - 1, -1, -1):
        for site, bucket in np.ndindex(sites + 1, BUCKETS):
            toll[leg, site, bucket] = toll[leg + 1, site, bucket]
        for charger in range(len(tolls.fee)):
            site, kind = divmod(charger, kinds)
            detour, out = route.detour[leg, site], route.out[leg, site]
            if terms.slower[kind] + terms.dearer[kind] > 0 or tolls.fee[charger] + detour == np.inf:
                continue
            short = max(route.goal - route.km[leg] - out - fleet.full + detour - 1e-7, 0.0)
            ends = route.minute[leg] + out / fleet.km_per_minute
            ends += (route.goal + detour - fleet.start) * terms.pace
            least = np.inf
            for bucket in range(BUCKETS - 1, -1, -1):
                if per_km * detour + terms.slope * short >= budget:
                    break
                here, soonest = np.inf, ends + bucket * minutes - 1e-5
                for step in range(int((soonest + minutes + 2e-5) // fleet.step), -day, -1):
                    left = terms.slope * max(
                        short, (soonest - (step + 1) * fleet.step) / terms.pace
                    )
                    if left >= here:
                        break
                    here = min(here, left + tolls.step[charger, step % day])
                value = per_km * detour + min(here, least)
                least = min(here, least + fleet.time_value * minutes)
                toll[leg, site, bucket] = min(toll[leg, site, bucket], value)
                value += tolls.entry[site] + tolls.fee[charger]
                toll[leg, sites, bucket] = min(toll[leg, sites, bucket], value)
    return Finish(toll, minutes)


@leaf
def _last_charge(
    route: Route,
    fleet: Fleet,
    tolls: Tolls,
    terms: Terms,
    finish: Finish,
    labels: Labels,
    label: int,
    leg: int,
) -> float:
    """The least that a label must yet pay from this leg on."""
    (state, link), at = labels, label
    bucket = _bucket(finish, state[label, LOST])
    least = min(finish.toll[leg, -1, bucket], terms.slope * (route.goal - state[label, REACH]))
    soonest = (
        route.minute[leg] + state[label, LOST] + (state[label, REACH] - fleet.start) * terms.pace
    )
    while at > 0:
        held = 0.0
        for step in range(max(int(soonest // fleet.step), link[at, FIRST]), link[at, LAST] + 1):
            held = max(held, tolls.step[link[at, CHARGER], step % tolls.step.shape[1]])
        least, at = min(least, finish.toll[leg, link[at, SITE], bucket] - held), link[at, PARENT]
    return float(least)


@inlined
def _bucket(finish: Finish, lost: float) -> int:
    return min(int(lost / finish.minutes), BUCKETS - 1)


@inlined
def _rest(terms: Terms, leg: int, reach: float) -> float:
    cell = int(np.ceil(reach / terms.width))
    return float(terms.rest[leg, min(max(cell, 0), terms.rest.shape[1] - 1)])


@inlined
def _has(link: Ints, label: int, column: int, place: int) -> bool:
    """Whether it has been at this site or charger."""
    while label > 0 and link[label, column] != place:
        label = link[label, PARENT]
    return label > 0


@inlined
def _holds(link: Ints, label: int, charger: int, step: int) -> bool:
    while label > 0:
        if link[label, CHARGER] == charger and link[label, FIRST] <= step <= link[label, LAST]:
            return True
        label = link[label, PARENT]
    return False


@leaf
def _move(labels: Labels, source: int, target: int) -> None:
    for column in range(TOLLS + 1):
        labels.state[target, column] = labels.state[source, column]
    for column in range(LAST + 1):
        labels.link[target, column] = labels.link[source, column]


@leaf
def _extend(
    route: Route,
    fleet: Fleet,
    tolls: Tolls,
    terms: Terms,
    labels: Labels,
    visit: tuple[int, int, int, float],
    limit: float,
    count: int,
) -> int:
    """Writes a label for each window of steps from row `count` on, and returns the next free row."""
    (parent, leg, charger, due), (state, link), pace = visit, labels, terms.pace
    site, kind = divmod(charger, len(fleet.rate))
    there, detour = route.km[leg] + route.out[leg, site], route.detour[leg, site]
    most, was_slower = state[parent, TOP], state[parent, SLOWER]
    needed = max(there - state[parent, REACH], 0.0)
    arrives, late = state[parent, REACH] + needed, state[parent, LOST] + was_slower * needed
    paid = state[parent, PAID] + state[parent, DEARER] * needed + due + terms.energy * detour
    ready = route.minute[leg] + route.out[leg, site] / fleet.km_per_minute
    ready += late + (arrives - fleet.start) * pace
    late += detour * (pace + 1 / fleet.km_per_minute)
    full = min(there + fleet.full - detour, route.goal)
    spare = route.spare_minutes - (route.goal - fleet.start) * pace + 1e-6
    onward, soonest = _rest(terms, leg + 1, full), int((ready + 1e-7) // fleet.step)
    day, before = tolls.step.shape[1], link[parent, PARENT]
    # Before the best kind, a slower charge of which nothing is used is better left out. But if it
    # cost nothing, its label may have put out the one without it.
    idle = most > arrives and not needed and state[before, TOP] == state[before, REACH]
    idle &= terms.slower[kind] + terms.dearer[kind] == 0
    idle &= state[parent, PAID] > state[before, PAID] + 1e-6
    for first in range(soonest, soonest + day + 1 if full > arrives else 0):
        wait = max(first * fleet.step - ready, 0.0)
        gained = max(min(most - arrives, wait / (pace + was_slower)), 0.0)
        reach, lost = arrives + gained, late + wait - gained * pace
        value = paid + fleet.time_value * lost
        if lost > spare or value + onward >= limit:
            break
        if first > soonest and tolls.step[charger, (first - 1) % day] == 0:
            continue
        slower, dearer, toll = terms.slower[kind], terms.dearer[kind], 0.0
        if most > reach + TINY:
            slower, dearer = min(slower, was_slower), min(dearer, state[parent, DEARER])
        if idle and gained == 0:
            continue
        slope = dearer + fleet.time_value * slower
        for last in range(first, first + day + 1):
            if due or not _holds(link, parent, charger, last):
                toll += tolls.step[charger, last % day]
            room = limit - value - toll - onward
            if room <= 0:
                break
            minutes = (last + 1) * fleet.step + 1e-6 - ready - wait
            km = min(minutes / (pace + slower), most - reach + minutes * fleet.rate[kind])
            useful = min(room / (slope + TINY), (spare - lost + TINY) / (slower + TINY * TINY))
            top, ends = min(reach + min(km, useful) - detour, full), km >= useful
            ends |= top == full
            if top > arrives and (ends or tolls.step[charger, (last + 1) % day] > 0):
                # A charge that does not make up for its own detour is better left out.
                own = max(detour - gained, 0.0)
                if value + toll + slope * own + _rest(terms, leg + 1, top) < limit:
                    state[count, REACH] = reach + own - detour if slower + dearer > 0 else top
                    state[count, TOP], state[count, LOST] = top, lost + slower * own
                    state[count, PAID] = paid + toll + dearer * own
                    state[count, SLOWER], state[count, DEARER] = slower, dearer
                    state[count, TOLLS] = state[parent, TOLLS] + due + toll
                    link[count, PARENT], link[count, LEG], link[count, SITE] = parent, leg, site
                    link[count, CHARGER], link[count, FIRST] = charger, first
                    link[count, LAST], count = last, count + 1
                    if count == len(state):
                        return count
            if ends:
                break
    return count


@leaf
def _finished(route: Route, fleet: Fleet, terms: Terms, state: Floats, label: int) -> float:
    if state[label, TOP] < route.goal - 1e-7:
        return np.inf
    km = max(route.goal - state[label, REACH], 0.0)
    lost = state[label, LOST] + state[label, SLOWER] * km
    return float(state[label, PAID] + state[label, DEARER] * km + fleet.time_value * lost)


@leaf
def _note(link: Ints, label: int, value: float, ends: Ints, values: Floats) -> bool:
    at, better = label, False
    while at > 0:
        if value < values[link[at, CHARGER]]:
            ends[link[at, CHARGER]], values[link[at, CHARGER]], better = label, value, True
        at = link[at, PARENT]
    return better


@leaf
def _enter(
    tolls: Tolls,
    labels: Labels,
    front: Ints,
    size: int,
    new: int,
    soonest: float,
    terms: Terms,
    fleet: Fleet,
    rough: bool,
) -> int:
    """Puts the label last in the front unless one there beats it, and takes out those that it beats.
    Returns the front's size."""
    state = labels.state
    for at in range(size):
        old = front[at]
        lead = _lead(state, old, new)
        if lead >= 0 and (
            rough or lead >= _credit(tolls, labels, old, new, soonest, terms.pace, fleet.step)
        ):
            front[at], front[at // 2] = front[at // 2], old  # it is likely to beat the next too
            return size
    kept = 0
    for at in range(size):
        old = front[at]
        lead = _lead(state, new, old)
        if lead < 0 or (
            not rough and lead < _credit(tolls, labels, new, old, soonest, terms.pace, fleet.step)
        ):
            front[kept], kept = old, kept + 1
    front[kept] = new
    return kept + 1


@inlined
def _lead(state: Floats, one: int, other: int) -> float:
    """How much less `one` has paid at any reach of the `other`; negative if it is later or lacks
    that reach. The difference is concave, so both ends decide."""
    if state[one, TOP] < state[other, TOP] - TINY or state[one, PAID] > state[other, PAID] + TINY:
        return -1.0
    low = max(state[other, REACH] - state[one, REACH], 0.0)
    high = max(state[other, TOP] - state[one, REACH], 0.0)
    span = state[other, TOP] - state[other, REACH]
    later = max(state[one, SLOWER] * low, state[one, SLOWER] * high - state[other, SLOWER] * span)
    if state[one, LOST] + later > state[other, LOST] + TINY:
        return -1.0
    more = max(state[one, DEARER] * low, state[one, DEARER] * high - state[other, DEARER] * span)
    return float(state[other, PAID] - state[one, PAID] - more + TINY)


@leaf
def _credit(
    tolls: Tolls, labels: Labels, one: int, other: int, soonest: float, pace: float, step: float
) -> float:
    """What the `other` has paid for and may use again, and `one` has not."""
    (state, link), credit, at = labels, 0.0, other
    first = int((soonest + state[other, LOST] + state[other, REACH] * pace) // step)
    while at > 0:
        charger, before = link[at, CHARGER], link[at, PARENT]
        if not (_has(link, one, CHARGER, charger) or _has(link, before, CHARGER, charger)):
            site = link[at, SITE]
            credit += tolls.fee[charger]
            if not (_has(link, one, SITE, site) or _has(link, before, SITE, site)):
                credit += tolls.entry[site]
        for held in range(max(first, link[at, FIRST]), link[at, LAST] + 1):
            if not _holds(link, one, charger, held):
                credit += tolls.step[charger, held % tolls.step.shape[1]]
        at = before
    return credit


@jit
def paid_by(link: Ints, ends: Ints, firsts: Ints, day: int) -> tuple[Ints, Ints]:
    """The tolls that each of these labels pays, as the starts and columns of a sparse matrix. `firsts`
    has the numbers of its truck's first entry and first fee, and of the first step."""
    starts, paid = np.zeros(len(ends) + 1, np.int64), [0][:0]
    for number, label in enumerate(ends):
        while label > 0:
            charger, before = link[label, CHARGER], link[label, PARENT]
            for step in range(link[label, FIRST], link[label, LAST] + 1):
                if not _holds(link, before, charger, step):
                    paid.append(firsts[2] + charger * day + step % day)
            for column in (SITE, CHARGER):
                if not _has(link, before, column, link[label, column]):
                    paid.append(firsts[column - SITE] + link[label, column])
            label = before
        starts[number + 1] = len(paid)
    return starts, np.array(paid)
