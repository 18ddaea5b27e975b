"""Step 2: the fewest cars of unlimited range, with the proof."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Ints
from chargeplan.io.store import Tables
from chargeplan.studies.ride_hail.matching import NONE, Graph, connections, joined, maximise
from chargeplan.studies.ride_hail.matching.deadhead import with_less_deadhead
from chargeplan.studies.ride_hail.matching.drives import Drives, build_drives
from chargeplan.studies.ride_hail.settings import Settings


def trip_graph(trips: pd.DataFrame, drives: Drives, layover_seconds: int) -> Graph:
    pickup, dropoff, origin, destination = ends_of(trips)
    return connections(drives, dropoff, destination, dropoff + layover_seconds, pickup, origin)


def ends_of(trips: pd.DataFrame) -> list[Ints]:
    return [np.array(trips[name]) for name in ("pickup", "dropoff", "origin", "destination")]


def match_trips(trips: Tables, travel: Tables | None, settings: Settings) -> Tables:
    return fewest_cars(trips["trips"], build_drives(trips["places"], travel, settings), settings)


def fewest_cars(trips: pd.DataFrame, drives: Drives, settings: Settings) -> Tables:
    """`matching` has each trip's next in its chain and in its duty, and the two vertex covers."""
    chain, *chain_cover = maximise(trip_graph(trips, drives, settings.connection_seconds), drives)
    graph = trip_graph(trips, drives, settings.layover_seconds)
    two_stage = joined(graph, drives, chain)
    # Whole chains may not join up in the best way, so the search goes on among the trips.
    duty, *duty_cover = maximise(graph, drives, two_stage)
    duty = with_less_deadhead(graph, drives, duty)
    matching: dict[str, Ints | Flags] = {}
    for name, following, cover in (("chain", chain, chain_cover), ("duty", duty, duty_cover)):
        matching |= {
            f"{name}_next": following,
            f"{name}_dropoff": cover[0],
            f"{name}_pickup": cover[1],
        }
    _, _, origin, destination = ends_of(trips)
    totals = {
        "chains": (chain == NONE).sum(),
        "cars_two_stage": (two_stage == NONE).sum(),
        "cars_unlimited_range": (duty == NONE).sum(),
        "passenger_km": drives.km[origin, destination].sum(dtype=float),
        "empty_km": drives.km[destination, origin[duty]].sum(dtype=float, where=duty != NONE),
    }
    return {"matching": pd.DataFrame(matching), "totals": pd.DataFrame([totals])}
