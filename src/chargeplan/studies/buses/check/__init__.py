"""The check of a plan: every bus is replayed against the feed's own tables."""

from math import inf, isnan, nan

from chargeplan.core.checking import require, require_figures
from chargeplan.equipment.audit import EveryDay, Invoice
from chargeplan.io.store import Tables
from chargeplan.network.model import Network
from chargeplan.studies.buses.check.blocks import blocks_of, check_blocks
from chargeplan.studies.buses.check.costs import Meters, check_chargers, fleet_costs
from chargeplan.studies.buses.check.feed import deadhead_km, trips_of
from chargeplan.studies.buses.check.replay import Replay
from chargeplan.studies.buses.check.world import World
from chargeplan.studies.buses.settings import Settings
from chargeplan.studies.result import Plan

_COSTS = ("bus", "site", "charger", "deadhead", "energy", "demand", "diesel")


def check(
    settings: Settings,
    gtfs: Tables,
    timetable: Tables,
    tariff: Tables | None,
    network: Network | None,
    plan: Plan,
) -> None:
    places = {row.place: row for row in timetable["places"].itertuples()}
    limits = {
        place: (settings.max_kw or inf) if isnan(row.max_kw) else row.max_kw
        for place, row in places.items()
        if row.depot
    }
    trips = trips_of(settings, gtfs, timetable)
    world = World(settings, trips, deadhead_km(settings, timetable, network), places, limits)
    duties, stated = plan.tables["duties"], plan.tables["blocks"]
    blocks = blocks_of(world, plan.tables["block_trips"])
    block_of = {trip: name for name, keys in blocks.items() for trip in keys}
    replay = Replay(world, duties, plan.tables["charging"], block_of)
    check_blocks(world, blocks, replay, stated, plan.remark)

    km = duties.groupby("activity")["km"].sum()
    diesel = [
        [trips[trip] for trip in blocks[name]] for name in stated["block"][~stated["electric"]]
    ]
    meters = Meters(world, EveryDay(tariff, settings.step_minutes) if tariff else None)
    invoice = Invoice(settings.discount_rate)
    true = {
        "trips": len(trips),
        "blocks": len(blocks),
        "buses": len(replay.homes),
        "split_blocks": (stated["buses"] > 1).sum(),
        "diesel_blocks": len(diesel),
        "service_km": sum(trip.km for trip in trips.values()),
        "electric_km": km["trip"],
        "deadhead_km": km["deadhead"],
        **fleet_costs(world, len(replay.homes), km["deadhead"], diesel, invoice),
        **check_chargers(world, replay, meters, plan.tables, invoice),
    }
    true["objective"] = sum(true[f"{name}_cost"] for name in _COSTS)
    by_hand = {given.terminals: other.objective for given, other in plan.supporting}
    for terminals, name in (("none", "depot_alone_cost"), ("all", "every_terminal_cost")):
        if name in plan.measures:
            true[name] = by_hand.get(terminals, nan)
    require_figures(plan.measures, true, plan.objective)
    invoice.require(plan)
    require(
        plan.objective <= min(by_hand.values(), default=inf) * (1 + 1e-7),
        "a plan made by hand is cheaper",
    )
