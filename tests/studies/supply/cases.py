"""Small sites, and their optimum by one plain linear program that shares nothing with the method."""

import itertools

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.sparse import bmat, diags_array, eye_array

from chargeplan.studies import supply

HOURS = pd.date_range("2025-01-01", periods=8760, freq="h")
FREE = {"discount_rate": 0, "energy_price": 0}


def day(*changes):
    """From pairs of an hour and the kW from then on."""
    kw = pd.Series(dict(changes)).reindex(range(24)).ffill()
    return pd.DataFrame({"time": [f"{hour:02}:00" for hour in range(24)], "power_kw": kw})


def solved(load, **settings):
    return supply.solve(supply.Settings(**settings), load)


def by_one_program(load, sun, price, demand, levels, battery, solar, ratchet=0):
    """For a year of hours, no interest and lives of one year. It tries every voltage level."""
    count, one = len(load), eye_array(len(load))
    months = pd.get_dummies(HOURS.month).to_numpy(float)
    previous = diags_array([np.ones(count - 1), [1.0]], offsets=[-1, count - 1])
    ones, pairs = np.ones((count, 1)), list(itertools.permutations(range(12), 2))
    looking_back = np.zeros((len(pairs), 24))
    for at, (month, earlier) in enumerate(pairs):
        looking_back[at, [12 + month, earlier]] = -1, ratchet
    # grid, sun used, export, charge, discharge, level; kWh, kW, solar, added; peaks and billed peaks
    equal = [
        [one, one, None, -one, one, None],
        [None, None, None, -battery["efficiency"] * one, one, one - previous],
    ]
    rows = [[*row, 0 * ones, 0 * ones, 0 * ones, 0 * ones, np.zeros((count, 24))] for row in equal]
    limits = [
        {0: one, 10: np.c_[-months, 0 * months]},
        {0: one, 9: -ones},
        {2: one, 9: -ones},
        {1: one, 2: one, 8: -sun[:, None]},
        {3: one, 7: -ones},
        {4: one, 7: -ones},
        {5: one, 6: -ones},
        {10: np.r_[np.c_[np.eye(12), -np.eye(12)], looking_back]},
    ]
    matrix = bmat(rows + [[row.get(at) for at in range(11)] for row in limits], "csr")
    best = np.inf
    for level in levels:
        there, paid = level.get("existing_kw", 0), solar.get("export_price", 0)
        flows = [price, 0, -paid, 0, battery.get("wear_per_kwh", 0), 0]
        sizes = [
            battery["cost_per_kwh"],
            battery["cost_per_kw"],
            solar["cost_per_kw"],
            level.get("cost_per_kw", 0),
        ]
        cost = np.r_[
            np.concatenate([each * np.ones(count) for each in flows]),
            sizes,
            np.zeros(12),
            np.full(12, demand),
        ]
        upper = np.full(len(cost), np.inf)
        upper[2 * count : 3 * count] = np.inf if paid else 0
        upper[6 * count + 2 : 6 * count + 4] = solar["max_kw"], level["max_kw"] - there
        room = np.zeros(matrix.shape[0] - 2 * count)
        room[count : 3 * count] = there
        found = linprog(
            cost,
            matrix[2 * count :],
            room,
            matrix[: 2 * count],
            np.r_[load, 0 * load],
            np.c_[0 * cost, upper],
        )
        best = min(best, found.fun + level.get("cost", 0)) if found.status == 0 else best
    return best
