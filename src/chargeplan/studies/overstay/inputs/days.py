"""The representative days, and the share of all days that each stands for."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.charging.tariff import Rates
from chargeplan.charging.tariff_files import seasons
from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clustering import k_means
from chargeplan.io.store import Tables

RESTARTS = 5


def choose_days(settings: Any, demand: Tables, tariff: Tables) -> Tables:
    """A row for every day. Its `weight` is 0 unless it stands for a cluster."""
    count, seed, calendar = settings.days, settings.seed, demand["calendar"]
    dates, counted = pd.DatetimeIndex(calendar["day"]), calendar["counted"].to_numpy()
    members = counted.astype(float)
    if not isinstance(count, str) and count < counted.sum():
        kind = 2 * seasons(tariff)[dates.month].to_numpy() + (dates.day_of_week >= 5)
        groups = [np.flatnonzero(counted & (kind == value)) for value in np.unique(kind[counted])]
        shapes, members = _shapes(demand, Rates(tariff), len(dates)), np.zeros(len(dates))
        for group, clusters in zip(groups, _apportion(count, np.array([len(g) for g in groups]))):
            for cluster in _clusters(shapes[group], clusters, np.random.default_rng(seed)):
                spread = ((shapes[group[cluster]] - shapes[group[cluster]].mean(axis=0)) ** 2).sum(
                    axis=1
                )
                members[group[cluster[spread.round(6).argmin()]]] = len(cluster)
    return {"days": calendar.assign(weight=members / counted.sum())}


def _shapes(demand: Tables, rates: Rates, days: int) -> Floats:
    """What sets a day's costs, all in kW: the cars present, their charging, and the base load."""
    bounds = demand["bounds"]
    energy = bounds["energy_max_kwh"].to_numpy().reshape(days, -1)
    charging = np.diff(energy, prepend=0) * energy.shape[1] / 24
    base = demand["base"]["base_kw"].to_numpy()[: len(bounds)].reshape(days, -1)
    parts = [bounds["plug_max_kw"].to_numpy().reshape(days, -1), charging, base]
    if rates.by_market:  # a price that is twice the usual counts as twice the usual charging
        prices = rates.energy_prices(pd.DatetimeIndex(bounds["time"])).reshape(days, -1)
        parts.append(charging.mean(axis=0) * prices / (np.abs(prices).mean() or 1))
    return np.hstack(parts)


def _apportion(count: int, sizes: Ints) -> Ints:
    """Clusters for each group in proportion to its days, and at least one."""
    seats = np.ones(len(sizes), np.int64)
    for _ in range(count - len(sizes)):
        seats[np.argmax(np.where(seats < sizes, sizes / (seats + 0.5), 0))] += 1
    return seats


def _clusters(shapes: Floats, count: int, random: np.random.Generator) -> list[Ints]:
    count = min(count, len(np.unique(shapes.round(6), axis=0)))
    tries = [k_means(shapes, count, random, 20) for _ in range(RESTARTS)]
    labels = min(tries, key=lambda found: ((shapes - found[0][found[1]]) ** 2).sum())[1]
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
