"""From the blocks' schedules to a whole plan, with its true cost."""

from collections.abc import Callable

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.scheduling.turns import cheaper
from chargeplan.solver.settings import Limits
from chargeplan.studies.buses.methods.auto.depot import FEW_STAYS, Depot, Schedule
from chargeplan.studies.buses.methods.auto.joining import Outing, fewest_buses
from chargeplan.studies.buses.problem import DAY, Piece, Problem, Roster, up

OVERESTIMATE = 0.03  # the share of a sketch's cost that scheduling its power may save


def make_roster(
    problem: Problem, pieces: list[Piece], least: Ints, limits: Limits, to_beat: float
) -> Roster | None:
    """Each terminal gets at least the chargers of `least`. There is none if it is unlikely to beat
    that cost, or if a depot lacks the power."""
    ways = (False, True) if problem.settings.tariff and len(pieces) <= FEW_STAYS else (False,)
    joined = (fewest_buses(problem, pieces, rested) for rested in ways)
    different = {tuple(tuple(each.piece for each in day) for day in days): days for days in joined}
    return cheaper(
        *(_scheduled(problem, days, least, limits, to_beat) for days in different.values())
    )


def _scheduled(
    problem: Problem, days: list[list[Outing]], least: Ints, limits: Limits, to_beat: float
) -> Roster | None:
    depots = _depots(problem, days, limits)
    sketches = {at: depot.sketch() for at, depot in depots.items()}
    doubt = (
        OVERESTIMATE
        * sum(sketch.cost for sketch in sketches.values())
        * bool(problem.settings.tariff)
    )
    hopeless = _roster(problem, days, sketches, least).cost - doubt >= to_beat * (1 - 1e-9)
    if hopeless and not all(depot.is_small and depot.is_timed for depot in depots.values()):
        return None
    schedules = {
        at: found for at, depot in depots.items() if (found := depot.schedule(sketches[at]))
    }
    return _roster(problem, days, schedules, least) if len(schedules) == len(depots) else None


def rescheduled(
    roster: Roster, limits: Limits, how: Callable[[Depot, Schedule], Schedule | None]
) -> Roster:
    """The same buses and pieces, with other charges at the depots."""
    p, schedules = roster.problem, {}
    days = [[Outing(p, piece) for piece in day] for day in roster.buses]
    for at, depot in _depots(p, days, limits).items():
        charges = [each for each in roster.charges if roster.buses[each.bus][0].depot == at]
        known = depot.costed(int(roster.chargers[p.depots[at]]), charges)
        schedules[at] = how(depot, known) or known
    return _roster(p, days, schedules, roster.chargers[: p.terminals])


def _depots(p: Problem, days: list[list[Outing]], limits: Limits) -> dict[int, Depot]:
    based: dict[int, dict[int, list[Outing]]] = {}
    for bus, day in enumerate(days):
        based.setdefault(day[0].piece.depot, {})[bus] = day
    return {at: Depot(p, at, based[at], limits) for at in sorted(based)}


def _roster(
    p: Problem, days: list[list[Outing]], schedules: dict[int, Schedule], least: Ints
) -> Roster:
    charges = [charge for schedule in schedules.values() for charge in schedule.charges]
    after = {(charge.bus, charge.piece): charge.kwh[1] for charge in charges}
    cost = len(days) * p.bus_cost + len(p.depots) * p.rates.fixed
    buses, held = [], np.zeros((p.terminals, DAY), np.int64)
    for bus, day in enumerate(days):
        kwh, driven = p.settings.battery_kwh, []
        for at, outing in enumerate(day):
            piece, paid = _as_driven(p, outing, kwh)
            kwh, cost = after.get((bus, at), outing.returns_with(kwh)), cost + paid
            driven.append(piece)
            for stop in piece.stops:
                minutes = stop.start + np.arange(p.settings.plug_minutes + stop.minutes)
                held[stop.place, minutes % DAY] += 1
        buses.append(driven)
    built = np.maximum(least, held.max(axis=1))
    cost += built @ p.charger_costs[: p.terminals] + np.count_nonzero(built) * p.site_cost
    chargers = np.r_[built, np.zeros(len(p.depots), np.int64)]
    for depot, schedule in schedules.items():
        chargers[p.depots[depot]], cost = schedule.chargers, cost + schedule.cost
    electric = {piece.block for day in buses for piece in day}
    cost += sum(
        p.diesel_cost(trips) for at, trips in enumerate(p.blocks.values()) if at not in electric
    )
    return Roster(p, buses, charges, chargers, float(cost))


def _as_driven(p: Problem, outing: Outing, kwh: float) -> tuple[Piece, float]:
    """The piece with its charges cut short where the battery is full, and what it pays for its
    deadheads and at the terminals."""
    piece, battery, stops, left_with = outing.piece, p.batteries[0], [], kwh
    trips, place = np.array(piece.trips), p.depots[piece.depot]
    km = p.km[place, p.origin[trips[0]]] + p.km[p.destination[trips[-1]], place]
    paid = (km + p.link(trips[:-1], trips[1:])[0].sum()) * p.km_cost
    for stop, (used, _) in zip(piece.stops, outing.legs):
        kwh -= used
        if minutes := min(stop.minutes, up(battery.minutes_to_full(kwh))):
            stops.append(stop._replace(minutes=minutes))
            for start, gained in p.by_step(0, stop.start, kwh, minutes).items():
                paid += gained * p.kwh_costs[start % DAY // p.settings.step_minutes]
            kwh = battery.after(kwh, minutes)
    return piece._replace(stops=tuple(stops), kwh=left_with), float(paid)
