"""Small fleets for the tests."""

import pandas as pd

from chargeplan.studies import depot

VAN = {"name": "van", "battery_kwh": 100, "kwh_per_km": 1, "cost": 10_000}
PLUG = {"name": "ac", "power_kw": 20, "cost": 1000}
DEMAND = {"seasons": [{"price": 0.2, "demand_charge": 10}]}
PLAIN = {"vehicles": [VAN], "chargers": [PLUG], "plug_minutes": 0, "discount_rate": 0}


def table(*rows, more=()):
    return pd.DataFrame(rows, columns=["vehicle", "departure", "return", "km", *more])


def log(kms, vehicle="A", first="2025-03-03", hours=("06:00", "18:00")):
    days = pd.date_range(first, periods=len(kms)).strftime("%Y-%m-%d")
    rows = ((vehicle, f"{day} {hours[0]}", f"{day} {hours[1]}", km) for day, km in zip(days, kms))
    return table(*(row for row in rows if row[3]))


def solved(shifts, **settings):
    return depot.solve(depot.Settings(**PLAIN | {"step_minutes": 60} | settings), shifts)
