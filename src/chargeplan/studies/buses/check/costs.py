"""The chargers, the load and the money, from what the replay saw."""

from collections import Counter
from typing import Any

import pandas as pd

from chargeplan.core.checking import require, require_columns
from chargeplan.equipment.audit import EveryDay, Invoice, moves, repayment
from chargeplan.studies.buses.check.feed import Trip
from chargeplan.studies.buses.check.replay import Replay
from chargeplan.studies.buses.check.world import SLACK, World


class Meters:
    """The load of each place, and its bill."""

    def __init__(self, world: World, tariff: EveryDay | None) -> None:
        self.settings, self._tariff = world.settings, tariff
        self.steps = range(0, 1440, self.settings.step_minutes)
        self.prices = tariff.prices if tariff else [self.settings.energy_price] * len(self.steps)
        self.fixed = tariff.fixed if tariff else 0.0

    def kw(self, kwh: dict[tuple[str, int], float], place: str) -> list[float]:
        hours = self.settings.step_minutes / 60
        return [kwh.get((place, at), 0.0) / self.settings.efficiency / hours for at in self.steps]

    def energy(self, kw: list[float]) -> float:
        daily = sum(power * price for power, price in zip(kw, self.prices))
        return daily * self.settings.step_minutes / 60 * self.settings.days_per_year

    def demand(self, kw: list[float]) -> float:
        return self.fixed + (
            self._tariff.demand_cost(dict(zip(self.steps, kw))) if self._tariff else 0
        )


def check_chargers(
    world: World, replay: Replay, meters: Meters, tables: Any, invoice: Invoice
) -> dict[str, float]:
    """Returns the measures of the chargers and of the power."""
    s, built = world.settings, tables["chargers"]
    counts = dict(zip(built["place"], built["chargers"].tolist()))
    require(
        len(counts) == len(built) and counts.keys() <= world.places.keys(),
        "it lists an unknown place",
    )
    for place, held in replay.held.items():
        require(max(held) <= counts.get(place, 0), f"too many buses charge at {place} at once")
    for depot, buses in Counter(replay.homes).items():
        require(
            buses <= counts.get(depot, 0) * (s.buses_per_charger or buses),
            f"too many buses share a charger at {depot}",
        )
    terminals = {place: count for place, count in counts.items() if place not in world.limits}
    require(not terminals or (s.terminals != "none" and s.terminal_kw), "it equips a terminal")
    require(
        s.terminals != "all" or not s.terminal_kw or replay.laid_over <= terminals.keys(),
        "a terminal has no charger",
    )
    kw = {place: meters.kw(replay.kwh, place) for place in {*counts, *world.limits}}
    arrival = kw | {depot: meters.kw(replay.on_arrival, depot) for depot in world.limits}
    for depot, limit in world.limits.items():
        require(max(kw[depot]) <= limit + 10 * SLACK, f"{depot} draws more than `max_kw`")

    yearly, hours = repayment(s.discount_rate, s.life_years), s.step_minutes / 60
    plugs = {
        p: n * yearly * (s.terminal_charger_cost if p in terminals else s.depot_charger_cost)
        for p, n in counts.items()
    }
    true = {
        **{
            name: [getattr(world.places[place], name) for place in counts]
            for name in ("name", "lat", "lon")
        },
        "kind": ["terminal" if place in terminals else "depot" for place in counts],
        "kw": [max(kw[place]) for place in counts],
        "daily_kwh": [sum(kw[place]) * hours for place in counts],
        "cost": [plugs[place] + s.station_cost * yearly * (place in terminals) for place in counts],
    }
    true["connection_kw"] = [
        float(n * s.terminal_kw if p in terminals else max(kw[p])) for p, n in counts.items()
    ]
    require_columns(built, true, "chargers")
    load = [
        (place, *each)
        for place in counts
        for each in zip(meters.steps, kw[place], arrival[place], map(float, meters.prices))
    ]
    require_columns(
        tables["load"],
        pd.DataFrame(load, columns=["place", "minute", "kw", "arrival_kw", "price"]),
        "load",
        1e-3,
    )

    for place, load_kw in kw.items():
        count, fast = counts.get(place, 0), place in terminals
        price = s.terminal_charger_cost if fast else s.depot_charger_cost
        invoice.bought("charger", place, count, count * price, s.life_years)
        invoice.bought("site", place, fast, s.station_cost, s.life_years)
        invoice.paid(
            "energy", place, meters.energy(load_kw), sum(load_kw) * hours * s.days_per_year
        )
        peaks = [count * s.terminal_kw] * len(load_kw) if fast else load_kw
        invoice.paid("demand", place, meters.demand(peaks) - meters.fixed)
        invoice.paid("meter", place, meters.fixed)
    moved = [
        at for depot, turns in replay.turns.items() for at in moves(turns, counts[depot], 1440)
    ]
    return {
        "moves": len(moved),
        "night_moves": sum(at >= 1320 or at < 360 for at in moved),
        "terminal_chargers": sum(terminals.values()),
        "depot_chargers": sum(counts.values()) - sum(terminals.values()),
        "terminals_equipped": len(terminals),
        **{f"{item}_cost": invoice.yearly(item) for item in ("site", "charger", "energy")},
        "demand_cost": invoice.yearly("demand", "meter"),
        "daily_kwh": sum(map(sum, kw.values())) * hours,
        "peak_kw": max(max(kw[depot]) for depot in world.limits),
        "arrival_peak_kw": max(max(arrival[depot]) for depot in world.limits),
        "depot_bill": sum(meters.energy(kw[d]) + meters.demand(kw[d]) for d in world.limits),
        "arrival_bill": sum(
            meters.energy(arrival[d]) + meters.demand(arrival[d]) for d in world.limits
        ),
    }


def fleet_costs(
    world: World, buses: int, deadhead_km: float, diesel: list[list[Trip]], invoice: Invoice
) -> dict[str, float]:
    s, on_diesel = world.settings, 0.0
    for trips in diesel:
        ends = min(
            world.km[d, trips[0].origin] + world.km[trips[-1].destination, d] for d in world.limits
        )
        on_diesel += (ends + world.empty_km(trips)) * (
            s.diesel_cost_per_km + s.deadhead_cost_per_km
        )
        on_diesel += sum(trip.km for trip in trips) * s.diesel_cost_per_km
    kwh, km = buses * s.battery_kwh, deadhead_km * s.days_per_year
    invoice.bought("vehicle", "", buses, buses * s.vehicle_cost, s.vehicle_years)
    invoice.bought("battery", "", kwh, kwh * s.battery_cost_per_kwh, s.battery_years)
    invoice.paid("deadhead", "", km * s.deadhead_cost_per_km, km)
    invoice.paid("diesel", "", on_diesel * s.days_per_year)
    running = {f"{item}_cost": invoice.yearly(item) for item in ("deadhead", "diesel")}
    return {"bus_cost": invoice.yearly("vehicle", "battery"), **running}
