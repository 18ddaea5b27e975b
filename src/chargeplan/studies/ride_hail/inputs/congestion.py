"""Step 5: less deadheading means less traffic, quicker roads, and fewer cars again."""

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from chargeplan.core.errors import InputError
from chargeplan.io.store import Tables
from chargeplan.studies.ride_hail.inputs.fewest import trip_graph
from chargeplan.studies.ride_hail.matching import NONE, maximise, still_possible
from chargeplan.studies.ride_hail.matching.drives import build_drives
from chargeplan.studies.ride_hail.settings import NEW_YORK, Settings

MANHATTAN = [40.76, -73.98]
NEW_YORK_TRIPS = 485_000


def ease_congestion(
    trips: Tables, travel: Tables | None, matching: Tables, settings: Settings
) -> Tables:
    """The trips keep their recorded times, and the drives between them change."""
    figures = ["traffic_cut", "speed_gain", "cars_after_feedback"]
    new_york, share = _is_new_yorks_day(trips), settings.taxi_traffic_share
    if share is None and not new_york:
        return {"feedback": pd.DataFrame(np.nan, [0], figures).assign(new_york=False)}
    share = NEW_YORK["taxi_traffic_share"] if share is None else share
    totals = matching["totals"].iloc[0]
    unmanaged = totals["passenger_km"] / (1 - settings.unmanaged_empty_share)
    managed = totals["passenger_km"] + totals["empty_km"]
    cut = share * (1 - managed / unmanaged) if unmanaged else 0.0
    curve = Polynomial(settings.congestion_curve)
    if (pace := float(curve(1 - cut) / curve(1))) <= 0:
        raise InputError(
            f"`congestion_curve` gives no time above 0 at {1 - cut:.0%} of today's traffic. Correct it."
        )
    drives = build_drives(trips["places"], travel, settings, pace)
    graph = trip_graph(trips["trips"], drives, settings.layover_seconds)
    before = still_possible(graph, drives, np.array(matching["matching"]["duty_next"]))
    cars = (maximise(graph, drives, before)[0] == NONE).sum()
    row = pd.DataFrame([(cut, 1 / pace - 1, cars)], columns=figures)
    return {"feedback": row.assign(new_york=new_york)}


def _is_new_yorks_day(trips: Tables) -> bool:
    """Only for a whole day of its taxis do its figures hold."""
    middle = trips["places"].reindex(columns=["lat", "lon"]).median()
    there = (abs(middle - MANHATTAN) < 0.3).all()
    return bool(there and abs(len(trips["trips"]) / NEW_YORK_TRIPS - 1) < 1 / 3)
