"""The rules of blocks, and each block's row."""

from collections import Counter, defaultdict
from itertools import pairwise
from math import inf

import pandas as pd

from chargeplan.core.checking import require, require_columns
from chargeplan.studies.buses.check.feed import Key, Trip, key
from chargeplan.studies.buses.check.replay import Replay
from chargeplan.studies.buses.check.world import SLACK, World

FITS, SECOND = "Fits on depot charging", "Needs a second bus"
RETURN = "a return to the depot"


def blocks_of(world: World, table: pd.DataFrame) -> dict[str, list[Key]]:
    """Each trip is in one block: the agency's, or one that a bus can drive in time."""
    s, blocks, theirs = world.settings, defaultdict(list), defaultdict(list)
    for row in table.itertuples():
        blocks[row.block].append(key(row.trip, row.start_minute))
    listed = Counter(trip for trips in blocks.values() for trip in trips)
    require(listed == Counter(world.trips.keys()), "its blocks do not hold each trip once")
    for trip in sorted(world.trips, key=lambda trip: (*world.trips[trip][:2], trip)):
        theirs[world.trips[trip].block].append(trip)
    theirs.pop("", None)
    require(
        s.reblock or all(blocks.get(name) == keys for name, keys in theirs.items()),
        "a block is not the agency's",
    )
    for name, trips in blocks.items():
        for a, b in pairwise(trips) if trips != theirs.get(name) else ():
            first, second = world.trips[a], world.trips[b]
            wait = second.start - first.end - world.minutes(first.destination, second.origin)
            home = min(
                world.minutes(first.destination, d) + world.minutes(d, second.origin)
                for d in world.limits
            )
            too_long = (
                wait > s.max_layover_minutes + SLACK and first.end + home < second.start - SLACK
            )
            require(
                wait >= s.min_layover_minutes - SLACK and not too_long,
                f"block {name} breaks a layover's limits",
            )
    return dict(blocks)


def check_blocks(
    world: World, blocks: dict[str, list[Key]], replay: Replay, table: pd.DataFrame, remark: str
) -> None:
    # Only `max_kw` excuses the split of a block that fits, and the plan must say so.
    excused = min(world.limits.values()) < inf and "any block may be split" in remark
    where = {trip: (name, at) for name, trips in blocks.items() for at, trip in enumerate(trips)}
    pieces = defaultdict(list)
    for bus, driven, terminals in replay.pieces:
        require(driven, f"bus {bus} leaves its depot for nothing")
        name, first = where[driven[0]]
        require(driven == blocks[name][first : first + len(driven)], f"bus {bus} mixes blocks")
        pieces[name].append((bus, driven, terminals))
    require(
        len(pieces) == (world.settings.electrify or len(blocks)),
        "it converts another number of blocks",
    )
    require(list(table["block"]) == list(blocks), "its table `blocks` has other blocks")
    rows = []
    for (name, keys), said in zip(blocks.items(), table["verdict"]):
        trips, its_pieces = [world.trips[trip] for trip in keys], pieces[name]
        require(
            not its_pieces or sorted(t for piece in its_pieces for t in piece[1]) == sorted(keys),
            f"block {name} is not driven once",
        )
        require(
            len(its_pieces) < 2 or excused or not world.fits(trips, -SLACK),
            f"block {name} is split, though it fits",
        )
        buses = len({piece[0] for piece in its_pieces})
        terminals = set().union(*(piece[2] for piece in its_pieces))
        true = (
            _is_true(world, trips, said, buses, terminals, len(its_pieces) > 1)
            if its_pieces
            else _is_true_alone(world, trips, said)
        )
        require(true, f"the verdict on block {name} is wrong")
        rows.append(
            {
                "routes": ", ".join(dict.fromkeys(trip.route for trip in trips)),
                "trips": len(trips),
                "start_minute": trips[0].start,
                "end_minute": trips[-1].end,
                "km": sum(trip.km for trip in trips),
                "kwh": min(world.alone(trips, depot) for depot in world.limits),
                "electric": bool(its_pieces),
                "buses": buses,
            }
        )
    require_columns(table, pd.DataFrame(rows), "blocks")


def _naming(world: World, terminals: set[str], returns: bool) -> str:
    names = sorted(f"terminal {world.places[place].name}" for place in terminals)
    return " and ".join([*names, RETURN] if returns else names)


def _is_true(
    world: World, trips: list[Trip], said: str, buses: int, terminals: set[str], returns: bool
) -> bool:
    if buses > 2:
        return said == f"{SECOND}; in this plan {buses} buses each drive a part of it"
    if buses == 2 or not (named := _naming(world, terminals, returns)):
        return said == (SECOND if buses == 2 else FITS)
    if said == f"Needs {named}":
        return returns or not world.fits(trips, -SLACK)
    spare = (
        f"Needs {named} in this plan, though it fits one battery"
        if min(world.limits.values()) < inf
        else f"{FITS}; this plan also charges it at {named}"
    )
    return said == spare and not returns and world.fits(trips, SLACK)


def _is_true_alone(world: World, trips: list[Trip], said: str) -> bool:
    passed = {place for trip in trips for place in (trip.origin, trip.destination)}
    if world.one_bus_lasts(trips, set(), False):
        return said == FITS
    if world.one_bus_lasts(trips, passed, True):
        named = {
            place
            for place in passed
            if f"terminal {world.places[place].name} and " in f"{said} and "
        }
        returns = not world.one_bus_lasts(trips, named, False)
        return said.endswith(RETURN) == returns and world.one_bus_lasts(trips, named, True)
    longest = max(min(world.alone([trip], depot) for depot in world.limits) for trip in trips)
    if longest > world.settings.battery_kwh + 1e-6:
        return said == "Needs a larger battery"
    each = all(world.fits([trip], 1e-6) for trip in trips)
    return said == (SECOND if each else "Needs more power at the depot")
