"""Step 5: less deadheading means less traffic, quicker roads, and fewer cars again."""

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from chargeplan.core.errors import InputError
from chargeplan.io.store import Tables
from chargeplan.studies.ride_hail.inputs.fewest import trip_graph
from chargeplan.studies.ride_hail.matching import NONE, maximise, still_possible
from chargeplan.studies.ride_hail.matching.drives import build_drives
from chargeplan.studies.ride_hail.settings import Settings


def ease_congestion(
    trips: Tables, travel: Tables | None, matching: Tables, settings: Settings
) -> Tables:
    """The trips keep their recorded times, and the drives between them change."""
    totals = matching["totals"].iloc[0]
    unmanaged = totals["passenger_km"] / (1 - settings.unmanaged_empty_share)
    managed = totals["passenger_km"] + totals["empty_km"]
    cut = settings.taxi_traffic_share * (1 - managed / unmanaged) if unmanaged else 0.0
    curve = Polynomial(settings.congestion_curve)
    if (pace := float(curve(1 - cut) / curve(1))) <= 0:
        raise InputError(
            f"`congestion_curve` gives no time above 0 at {1 - cut:.0%} of today's traffic. Correct it."
        )
    drives = build_drives(trips["places"], travel, settings, pace)
    graph = trip_graph(trips["trips"], drives, settings.layover_seconds)
    before = still_possible(graph, drives, np.array(matching["matching"]["duty_next"]))
    cars = (maximise(graph, drives, before)[0] == NONE).sum()
    row = {"traffic_cut": cut, "speed_gain": 1 / pace - 1, "cars_after_feedback": cars}
    return {"feedback": pd.DataFrame([row])}
