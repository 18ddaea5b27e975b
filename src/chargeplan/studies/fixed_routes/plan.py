"""From the trucks' schedules to a plan's tables and measures."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.marks import plain
from chargeplan.equipment.costs import Costs
from chargeplan.io.store import Tables
from chargeplan.scheduling.moves import moved
from chargeplan.studies.fixed_routes.problem import Charge, Problem, Schedule, on_offer, rented
from chargeplan.studies.fixed_routes.routes import Route
from chargeplan.studies.fixed_routes.study import TABLES
from chargeplan.studies.result import Plan


def make_plan(problem: Problem, places: Tables, solution: list[Schedule | str]) -> Plan:
    """A route with a reason in place of its schedule stays on diesel."""
    settings, stops, sites = problem.settings, places["stops"], places["sites"]
    electric = [(r, s) for r, s in zip(problem.routes, solution) if isinstance(s, Schedule)]
    usage = problem.usage([schedule for _, schedule in electric])
    counts, kinds = usage.max(axis=2), np.array([charger.name for charger in settings.chargers])
    site, kind = np.nonzero(counts)
    chargers = (
        sites.filter(["site", "lat", "lon", "x", "y"])
        .iloc[site]
        .assign(
            charger=kinds[kind],
            count=counts[site, kind],
            connection_kw=counts[site, kind] * problem.power[kind],
        )
    )
    charges = pd.DataFrame(
        [row for pair in electric for row in _charges(problem, places, *pair)],
        columns=list(TABLES["charges"]),
    )
    site, step = np.nonzero(problem.load(usage))
    kw = problem.planned_load([schedule for _, schedule in electric])
    load = {
        "site": sites["site"].array[site],
        "minute": step * settings.step_minutes,
        "trucks": usage.sum(axis=1)[site, step],
        "power_kw": kw[site, step],
    }
    battery = [
        (stops["route"][r.first], *point) for r, s in electric for point in _battery(problem, r, s)
    ]
    book = _costs(problem, sites, electric, counts, kw)
    items = {"site": ("site", "meter")} | {
        name: (name,) for name in ("charger", "energy", "demand", "time")
    }
    costs = {f"{name}_cost": book.yearly(*each) / 365 for name, each in items.items()}
    measures = costs | {
        "routes": len(electric),
        "diesel_routes": len(solution) - len(electric),
        "clusters": sum(int((r.cut & (r.dwell == 0)).sum()) - 1 for r, _ in electric),
        "peak_kw": float(kw.max()),
        "moves": _moves(problem, electric, counts),
        "sites_opened": int(counts.any(axis=1).sum()),
        "charger_count": int(counts.sum()),
        "depot_only_cost": _depot_only(problem, [route for route, _ in electric]),
    }
    measures |= {f"chargers_{name}": int(count) for name, count in zip(kinds, counts.sum(axis=0))}
    tables = {
        "chargers": chargers.reset_index(drop=True),
        "charges": charges,
        "load": pd.DataFrame(load),
        "routes": pd.DataFrame(
            _route_row(problem, stops, *pair) for pair in zip(problem.routes, solution)
        ),
        "battery": pd.DataFrame(battery, columns=list(TABLES["battery"])),
    }
    lost = diesel_reasons(stops, solution)
    remark = f"{lost[0]} Routes left on diesel: {len(lost)}." if lost else ""
    remark = f"{remark} {problem.rates.caveat}".strip()
    return Plan(sum(costs.values()), measures, tables, remark=remark).with_costs(book)


def _costs(
    problem: Problem,
    sites: pd.DataFrame,
    electric: list[tuple[Route, Schedule]],
    counts: Ints,
    kw: Floats,
) -> Costs:
    settings, costs, names = problem.settings, Costs(), list(sites["site"])
    chargers, rents = on_offer(settings), rented(sites, settings)
    for site in np.flatnonzero(counts.any(axis=1)):
        costs.buy(rents[site], 1, names[site])
        for charger, count in zip(chargers, counts[site]):
            costs.buy(charger, count, names[site])
        costs.pay("demand", problem.rates.demand_cost(kw[[site]]), names[site])
        costs.pay("meter", problem.rates.fixed, names[site])
    for part, share in (part for _, s in electric for c in s.charges for part in s.parts(c)):
        kwh = share * problem.power[part.kind] * (part.end - part.start) / 60
        costs.pay("energy", 365 * share * problem.energy_cost(part), names[part.site], 365 * kwh)
    minutes = 365 * sum(_delay(problem, *pair) for pair in electric)
    costs.pay("time", settings.time_value_per_minute * minutes, quantity=minutes / 60)
    return costs


def _moves(problem: Problem, electric: list[tuple[Route, Schedule]], counts: Ints) -> int:
    """A truck stands all night where it charges, and by day it leaves when it is done."""
    times = defaultdict(list)
    for route, schedule in electric:
        for leg, site, kind, start, end in schedule.charges:
            night = night_of(problem, route, schedule)
            stay = night if _during(route, leg) == "night" else (start, end)
            times[site, kind].append((*stay, start, end))
    own = ((np.array(rows), counts[place]) for place, rows in times.items())
    return sum(int(moved(rows[:, :2], rows[:, 2:], count, 1440).sum()) for rows, count in own)


def night_of(problem: Problem, route: Route, schedule: Schedule) -> tuple[float, float]:
    """When a truck whose last charge is the night's is back, and when it leaves again."""
    return route.ends + _delay(problem, route, schedule, -1), route.ends + route.dwell[-1]


def diesel_reasons(stops: pd.DataFrame, schedules: list[Schedule | str]) -> list[str]:
    named = zip(stops["route"].unique(), schedules)
    return [f"Route {name} {why}" for name, why in named if isinstance(why, str)]


def _delay(problem: Problem, route: Route, schedule: Schedule, charges: int | None = None) -> float:
    """The minutes lost by the end of so many charges and their detours; by default all."""
    delay, speed = 0.0, problem.fleet.km_per_minute
    for leg, site, _, _, end in schedule.charges[:charges]:
        free = route.minute[leg] + route.out[leg, site] / speed + route.dwell[leg]
        delay = max(delay, end - free) + route.detour[leg, site] / speed
    return delay


def _during(route: Route, leg: int) -> str:
    if route.night and leg + 1 == len(route.km):
        return "night"
    return "stop" if route.dwell[leg] else "drive"


def _charges(
    problem: Problem, places: Tables, route: Route, schedule: Schedule
) -> Iterator[tuple[Any, ...]]:
    for at, charge in enumerate(schedule.charges):
        leg, site, kind = charge[:3]
        stop = places["stops"].iloc[route.stop[leg]]
        arrives = (
            route.minute[leg]
            + _delay(problem, route, schedule, at)
            + route.out[leg, site] / problem.fleet.km_per_minute
        )
        where = (
            stop["route"],
            stop["sequence"],
            places["sites"]["site"][site],
            problem.settings.chargers[kind].name,
        )
        for (*_, start, end), share in schedule.parts(charge):
            yield (
                *where,
                start,
                end,
                round(max(start - arrives, 0), 9),
                route.detour[leg, site],
                share * problem.power[kind] * (end - start) / 60,
                _during(route, leg),
            )
            arrives = end


def _battery(problem: Problem, route: Route, schedule: Schedule) -> Iterator[tuple[float, float]]:
    """The level on leaving, between clusters, around each charge, and at the route's end."""
    fleet, left, done = problem.fleet, problem.fleet.start, 0
    charges = {charge.leg: charge for charge in schedule.charges}
    for leg, (km, minute) in enumerate(zip(route.km, route.minute)):
        if (during := _during(route, leg)) == "night" or (during == "drive" and route.cut[leg]):
            yield minute + _delay(problem, route, schedule, done), left - km
        if leg in charges:
            for (_, site, kind, start, end), share in schedule.parts(charges[leg]):
                before = left - km - route.out[leg, site]
                added = share * fleet.rate[kind] * (end - start)
                yield from ((start, before), (end, before + added))
                left += added
            left, done = left - route.detour[leg, site], done + 1
    if not route.night:
        yield route.ends + _delay(problem, route, schedule), left - route.length


def _route_row(
    problem: Problem, stops: pd.DataFrame, route: Route, schedule: Schedule | str
) -> dict[str, Any]:
    planned = schedule if isinstance(schedule, Schedule) else Schedule(0, ())
    return {
        "route": stops["route"][route.first],
        "stop_count": route.last - route.first - 1,
        "km": route.length
        + sum(route.detour[charge.leg, charge.site] for charge in planned.charges),
        "hours": problem.settings.max_route_hours
        + (_delay(problem, route, planned) - route.spare_minutes) / 60,
        "charges": len(planned.charges),
        "electric": planned is schedule,
        "reason": "" if planned is schedule else plain(f"It {schedule}"),
    }


def _depot_only(problem: Problem, routes: list[Route]) -> float:
    """Today's habit: each truck has its own charger where it ends, and plugs in on its return.
    Empty if that cannot work."""
    fleet, counts = problem.fleet, np.zeros(problem.shape[:2], np.int64)
    schedules = []
    for route in (route for route in routes if route.goal > fleet.start):
        leg = len(route.km) - 1 if route.night else np.flatnonzero(route.dwell == 0)[-1]
        there = (route.detour[leg] < 1e-6) & (route.km[leg] + route.out[leg] > route.length - 1e-6)
        site, offers = int(there.argmax()), []
        for kind, rate in enumerate(
            fleet.rate if there.any() and route.length <= fleet.start else ()
        ):
            minutes, lost = (
                (route.goal - fleet.start) / rate,
                max(route.length + fleet.end - fleet.start, 0) / rate,
            )
            charge = Charge(leg, site, kind, route.ends, route.ends + minutes)
            if lost <= route.spare_minutes and (not route.night or minutes <= route.dwell[-1]):
                offers.append(
                    Schedule(problem.energy_cost(charge) + fleet.time_value * lost, (charge,))
                )
        if not offers:
            return np.nan
        schedules.append(
            min(offers, key=lambda s: s.cost + problem.charger_cost[s.charges[0].kind])
        )
        counts[site, schedules[-1].charges[0].kind] += 1
    running = problem.demand_cost(problem.usage(schedules)) + sum(s.cost for s in schedules)
    cost = problem.equipment_cost(counts) + running
    return cost if cost < np.inf else np.nan
