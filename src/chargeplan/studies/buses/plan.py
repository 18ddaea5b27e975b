"""From a roster to the tables and the measures."""

from collections import defaultdict
from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.equipment.costs import Costs
from chargeplan.scheduling.moves import moved
from chargeplan.studies.buses.duties import Log
from chargeplan.studies.buses.problem import DAY, Problem, Roster
from chargeplan.studies.buses.study import TABLES
from chargeplan.studies.buses.verdicts import verdict, verdict_alone
from chargeplan.studies.result import Plan

BY_HAND = {"none": "depot_alone_cost", "all": "every_terminal_cost"}
_ITEMS = {  # of each measure of cost
    "bus": ("vehicle", "battery"),
    **{name: (name,) for name in ("site", "charger", "deadhead", "energy")},
    "demand": ("demand", "meter"),
    "diesel": ("diesel",),
}
KEPT = (
    "The bound covers every plan in which a block that fits one battery stays whole, and a bus goes"
    " from one block to another through its depot."
)
SPLIT = (
    "The bound covers every plan in which a bus goes from one block to another through its depot."
)
LOOSENED = (
    "No plan was found within `max_kw` that keeps whole the blocks that fit one battery, so any"
    " block may be split."
)
BUILT = "The bound covers all the blocks that could be built. It takes the batteries to be endless."


def make_plan(solution: Roster) -> Plan:
    plan, p = _plan(solution), solution.problem
    supporting = tuple((each.problem.settings, _plan(each)) for each in solution.by_hand.values())
    costs = {BY_HAND[settings.terminals]: other.objective for settings, other in supporting}
    given = KEPT if p.keeps_whole else SPLIT
    covers = BUILT if p.is_free and not p.settings.electrify else given
    return replace(
        plan,
        measures=plan.measures | dict.fromkeys(BY_HAND.values(), nan) | costs,
        remark=f"{plan.remark} {covers} {p.rates.caveat}".strip(),
        supporting=supporting,
        fixed=p.least_diesel_cost,
    )


def _plan(roster: Roster) -> Plan:
    p, log, chargers = roster.problem, Log(roster), roster.chargers
    s, depot = p.settings, p.places["depot"].to_numpy()
    kw, arrival = _load(p, log.charging), _load(p, log.arrival)
    arrival[~depot] = kw[~depot]
    blocks, km = _blocks(roster), log.duties.groupby("activity")["km"].sum()
    sites = (chargers > 0) & ~depot
    connection = np.where(
        depot, kw.max(axis=1), p.equipment.terminal_charger.connection_kw(chargers)
    )
    book = _costs(roster, kw, connection, km["deadhead"], blocks["electric"])
    costs = {f"{name}_cost": book.yearly(*items) for name, items in _ITEMS.items()}
    counts = {
        "blocks": len(blocks),
        "buses": len(roster.buses),
        "terminal_chargers": chargers[~depot].sum(),
        "depot_chargers": chargers[depot].sum(),
        "terminals_equipped": sites.sum(),
        "split_blocks": (blocks["buses"] > 1).sum(),
        "diesel_blocks": (~blocks["electric"]).sum(),
        "moves": len(moves := _moves(roster)),
        "night_moves": sum(not 6 * 60 <= minute % DAY < 22 * 60 for minute in moves),
    }
    amounts = costs | {
        "peak_kw": kw[depot].max(),
        "arrival_peak_kw": arrival[depot].max(),
        "depot_bill": _bill(p, kw[depot]),
        "arrival_bill": _bill(p, arrival[depot]),
        "deadhead_km": km["deadhead"],
        "electric_km": km["trip"],
        "daily_kwh": kw.sum() * s.step_minutes / 60,
    }
    built = p.places.assign(
        kind=np.where(depot, "depot", "terminal"),
        chargers=chargers,
        kw=kw.max(axis=1),
        daily_kwh=kw.sum(axis=1) * s.step_minutes / 60,
        cost=[book.yearly("site", "charger", site=place) for place in p.places["place"]],
        connection_kw=connection,
    )[chargers > 0].sort_values(["kind", "chargers", "name"], ascending=[True, False, True])
    tables = {
        "chargers": built,
        "blocks": blocks,
        "block_trips": _block_trips(p),
        "duties": log.duties,
        "charging": log.charging,
        "load": _load_table(p, built.index.to_numpy(), kw, arrival),
    }
    return Plan(
        float(sum(costs.values())),
        p.measures
        | {k: int(v) for k, v in counts.items()}
        | {k: float(v) for k, v in amounts.items()},
        {name: table[list(TABLES[name])].reset_index(drop=True) for name, table in tables.items()},
        remark="" if p.keeps_whole else LOOSENED,
    ).with_costs(book)


def _costs(
    roster: Roster, kw: Floats, connection: Floats, deadhead_km: float, electric: pd.Series
) -> Costs:
    p, costs = roster.problem, Costs()
    s, kit = p.settings, p.equipment
    costs.buy(kit.bus, len(roster.buses))
    costs.buy(kit.battery, len(roster.buses) * s.battery_kwh)
    for at, (place, depot) in enumerate(zip(p.places["place"], p.places["depot"])):
        if depot:
            costs.buy(kit.depot_charger, roster.chargers[at], place)
            p.rates.enter(costs, place, kw[at], s.days_per_year)
        elif roster.chargers[at]:
            costs.buy(kit.terminal, 1, place)
            costs.buy(kit.terminal_charger, roster.chargers[at], place)
            p.rates.enter(
                costs, place, kw[at], s.days_per_year, np.full_like(kw[at], connection[at])
            )
    costs.pay("deadhead", deadhead_km * p.km_cost, quantity=deadhead_km * s.days_per_year)
    diesel = (trips for trips, converted in zip(p.blocks.values(), electric) if not converted)
    costs.pay("diesel", sum(map(p.diesel_cost, diesel)))
    return costs


def _moves(roster: Roster) -> list[int]:
    """The minutes at which staff put a bus on a depot's charger."""
    found = []
    for depot, place in enumerate(roster.problem.depots):
        own = (c for c in roster.charges if roster.buses[c.bus][0].depot == depot and c.by_step)
        times = np.array([(*c.window, c.start, c.end) for c in own]).reshape(-1, 4)
        found += times[moved(times[:, :2], times[:, 2:], roster.chargers[place], DAY), 2].tolist()
    return found


def _load(p: Problem, charging: pd.DataFrame) -> Floats:
    """The kW from the grid, by place and step."""
    step, kw = p.settings.step_minutes, np.zeros((len(p.places), len(p.kwh_costs)))
    at = (
        pd.Index(p.places["place"]).get_indexer(charging["place"]),
        charging["minute"].to_numpy(int) % DAY // step,
    )
    np.add.at(kw, at, charging["charged_kwh"].to_numpy(float) * 60 / step / p.settings.efficiency)
    return kw


def _energy_cost(p: Problem, kw: Floats) -> float:
    return float(
        (kw @ p.rates.price).sum() * p.settings.step_minutes / 60 * p.settings.days_per_year
    )


def _bill(p: Problem, kw: Floats) -> float:
    return _energy_cost(p, kw) + p.rates.demand_cost(kw) + len(kw) * p.rates.fixed


def _load_table(p: Problem, places: np.ndarray, kw: Floats, arrival: Floats) -> pd.DataFrame:
    minutes = np.arange(0, DAY, p.settings.step_minutes)
    return pd.DataFrame(
        {
            "place": p.places["place"].to_numpy()[places].repeat(len(minutes)),
            "minute": np.tile(minutes, len(places)),
            "kw": kw[places].ravel(),
            "arrival_kw": arrival[places].ravel(),
            "price": np.tile(p.rates.price, len(places)),
        }
    )


def _blocks(roster: Roster) -> pd.DataFrame:
    p, driven = roster.problem, defaultdict(list)
    for bus, day in enumerate(roster.buses):
        for piece in day:
            driven[piece.block].append((bus, piece))
    rows, routes, km = [], p.trips["route"].to_numpy(), p.trips["km"].to_numpy()
    for at, (name, trips) in enumerate(p.blocks.items()):
        count = len({bus for bus, _ in driven[at]})
        pieces = [piece for _, piece in driven[at]]
        said = verdict(p, trips, count, pieces) if count else verdict_alone(p, trips)
        span = p.start[trips[0]], p.end[trips[-1]], km[trips].sum(), p.kwh_of(trips).min()
        rows.append(
            (
                name,
                ", ".join(dict.fromkeys(routes[trips])),
                len(trips),
                *span,
                count > 0,
                count,
                said,
            )
        )
    return pd.DataFrame(rows, columns=list(TABLES["blocks"]))


def _block_trips(p: Problem) -> pd.DataFrame:
    names = np.repeat(list(p.blocks), [len(trips) for trips in p.blocks.values()])
    trips = p.trips.iloc[np.concatenate(list(p.blocks.values()))]
    return trips.assign(block=names, start_minute=trips["start"])
