"""From the trucks' schedules to a plan's tables and measures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.io.store import Tables
from chargeplan.studies.fixed_routes.problem import Problem, Route, Schedule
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
        .assign(charger=kinds[kind], count=counts[site, kind])
    )
    charges = pd.DataFrame(
        [row for pair in electric for row in _charges(problem, places, *pair)],
        columns=list(TABLES["charges"]),
    )
    site, step = np.nonzero(usage.any(axis=1))
    load = {
        "site": sites["site"].array[site],
        "minute": step * settings.step_minutes,
        "trucks": usage.sum(axis=1)[site, step],
        "power_kw": (problem.power @ usage)[site, step],
    }
    battery = [
        (stops["route"][r.stop[0]], *point)
        for r, s in electric
        for point in _battery(problem, stops, r, s)
    ]
    energy = float(charges["kwh"].sum()) * settings.energy_price
    costs = {
        "site_cost": float(problem.site_cost @ counts.any(axis=1)),
        "charger_cost": float((counts @ problem.charger_cost).sum()),
        "energy_cost": energy,
        "time_cost": settings.time_value_per_minute
        * sum(_delay(problem, *pair) for pair in electric),
    }
    measures = costs | {
        "routes": len(electric),
        "diesel_routes": len(solution) - len(electric),
        "clusters": sum(len(route.km) - 1 for route, _ in electric),
        "sites_opened": int(counts.any(axis=1).sum()),
        "charger_count": int(counts.sum()),
        "depot_only_cost": _depot_only(problem, places, [route for route, _ in electric]),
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
    return Plan(sum(costs.values()), measures, tables, remark=remark)


def diesel_reasons(stops: pd.DataFrame, schedules: list[Schedule | str]) -> list[str]:
    named = zip(stops["route"].unique(), schedules)
    return [f"Route {name} {why}" for name, why in named if isinstance(why, str)]


def _delay(problem: Problem, route: Route, schedule: Schedule, charges: int | None = None) -> float:
    """The minutes lost by the end of so many charges and their detours; by default all."""
    if not (done := schedule.charges[:charges]):
        return 0.0
    leg, site, _, _, end = done[-1]
    return (
        end
        - route.minute[leg]
        + (route.detour[leg, site] - route.out[leg, site]) / problem.fleet.km_per_minute
    )


def _charges(
    problem: Problem, places: Tables, route: Route, schedule: Schedule
) -> Iterator[tuple[Any, ...]]:
    for at, (leg, site, kind, start, end) in enumerate(schedule.charges):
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
        yield (
            *where,
            start,
            end,
            round(max(start - arrives, 0), 9),
            route.detour[leg, site],
            problem.power[kind] * (end - start) / 60,
        )


def _battery(
    problem: Problem, stops: pd.DataFrame, route: Route, schedule: Schedule
) -> Iterator[tuple[float, float]]:
    """The level on leaving, at each leg, around each charge, and at the end."""
    fleet, done = problem.fleet, 0
    left = fleet.start
    for leg, (km, minute) in enumerate(zip(route.km, route.minute)):
        yield minute + _delay(problem, route, schedule, done), left - km
        for _, site, kind, start, end in (
            charge for charge in schedule.charges if charge.leg == leg
        ):
            arrives, added = left - km - route.out[leg, site], fleet.rate[kind] * (end - start)
            yield from ((start, arrives), (end, arrives + added))
            left, done = left + added - route.detour[leg, site], done + 1
    back = (
        stops["departure_minute"][route.stop[0]]
        + 60 * problem.settings.max_route_hours
        - route.spare_minutes
    )
    yield back + _delay(problem, route, schedule), left - route.length


def _route_row(
    problem: Problem, stops: pd.DataFrame, route: Route, schedule: Schedule | str
) -> dict[str, Any]:
    planned = schedule if isinstance(schedule, Schedule) else Schedule(0, ())
    return {
        "route": stops["route"][route.stop[0]],
        "stop_count": int(route.stop[-1] - route.stop[0]),
        "km": route.length
        + sum(route.detour[charge.leg, charge.site] for charge in planned.charges),
        "hours": problem.settings.max_route_hours
        + (_delay(problem, route, planned) - route.spare_minutes) / 60,
        "charges": len(planned.charges),
        "electric": planned is schedule,
        "reason": "" if planned is schedule else f"It {schedule}",
    }


def _depot_only(problem: Problem, places: Tables, routes: list[Route]) -> float:
    """Today's habit: each truck has its own charger where it ends. Empty if that cannot work."""
    fleet, counts, cost = problem.fleet, np.zeros(problem.shape[:2], np.int64), 0.0
    for route in routes:
        minutes = (route.length + fleet.end - fleet.start) / fleet.rate
        at_depot = np.flatnonzero(
            (route.detour[-1] < 1e-6) & (route.km[-1] + route.out[-1] > route.length - 1e-6)
        )
        costs = np.where(
            minutes <= route.spare_minutes,
            problem.charger_cost + fleet.minute_cost * minutes,
            np.inf,
        )
        if minutes[0] <= 0:
            continue
        if route.length > fleet.start or not len(at_depot):
            return np.nan
        counts[at_depot[0], costs.argmin()] += 1
        cost += costs.min() - problem.charger_cost[costs.argmin()]
    cost += problem.equipment_cost(counts)
    return cost if cost < np.inf else np.nan
