"""Plain limits on the cost, and why there is no plan."""

import numpy as np

from chargeplan.studies.buses.methods.auto.pricing import Pricer
from chargeplan.studies.buses.problem import Problem

POWER = "Raise `max_kw` or `depot_kw`, or convert fewer blocks with `electrify`."


def no_plan(problem: Problem) -> str:
    limit = "`max_kw`" if problem.is_limited else "the chargers' power"
    return f"No plan keeps to {limit}, as a day is too short to charge what the buses bring home. {POWER}"


def none_found(problem: Problem) -> str:
    limit = " within `max_kw`" * problem.is_limited
    return f"No plan was found that fills every bus by the morning{limit}, though one may exist. {POWER}"


def stranded(pricer: Pricer, at_terminals: bool) -> str:
    p, lost = pricer.problem, np.flatnonzero(~pricer.drivable(at_terminals))
    if len(p.blocks) - len(lost) >= p.electric_blocks:
        return ""
    name, trips = list(p.blocks.items())[lost[0]]
    alone = [p.kwh_of(trips[at : at + 1]).min() for at in range(len(trips))]
    worst = p.trips.iloc[trips[np.argmax(alone)]]
    return (
        f"Block {name} cannot be driven, however it is split. From the depot and back, its trip"
        f" {worst['trip']} of route {worst['route']} needs {max(alone):,.0f} kWh, and the battery holds"
        f" {p.settings.battery_kwh:g}. That befalls {len(lost):,} of {len(p.blocks):,} blocks. Raise"
        " `battery_kwh`, add a nearer depot, or leave those on diesel with `electrify`."
    )


def ceiling(problem: Problem) -> float:
    """If there is any plan, there is one that costs less: it has a bus and two chargers a trip at most."""
    p, s = problem, problem.settings
    km = p.km.max() * (p.km_cost + s.diesel_cost_per_km * s.days_per_year)
    power = s.depot_kw * p.rates.kw_cost.sum() + 2 * s.battery_kwh * p.kwh_costs.max()
    each = p.bus_cost + 2 * (p.charger_costs.max() + km) + power
    fuel = p.trips["km"].sum() * s.diesel_cost_per_km * s.days_per_year
    return float(
        len(p.trips) * each + len(p.places) * (p.site_cost + p.charger_costs.max()) + fuel + 1
    )


def floor(problem: Problem) -> float:
    """The buses that are on trips at once, and those trips' energy at the lowest price."""
    p = problem
    if p.electric_blocks < len(p.blocks):
        return p.bus_cost + p.least_diesel_cost
    starts = np.sort(p.start)
    at_once = np.arange(1, len(starts) + 1) - np.sort(p.end).searchsorted(starts + 1e-6)
    return float(at_once.max() * p.bus_cost + p.trip_kwh.sum() * p.kwh_costs.min())
