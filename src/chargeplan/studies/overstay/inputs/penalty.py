"""The penalty for unmet energy, which must outweigh the price of delivering it."""

from typing import Any

import pandas as pd

from chargeplan.io.account import book, notice
from chargeplan.io.store import Tables

USUAL = 2.0  # for dollars and euros
PEAK_HOURS = 4  # a day, over whose energy a demand charge is spread


def price_unmet_energy(settings: Any, tariff: Tables) -> Tables:
    highest = tariff["tiers"].groupby("charge")["rate"].max()
    demand = highest.get("flat", 0) + highest.get("timed", 0)
    energy = max(highest.get("energy", 0), tariff["prices"]["price"].to_numpy().max(initial=0))
    cost, price, account = energy + 12 * demand / 365 / PEAK_HOURS, settings.unmet_price, book()
    if price is None and cost > USUAL / 2:
        price = float(f"{10 * cost:.2g}")
        account = notice(
            f"A kWh can cost {cost:,.3g} on this tariff, so `unmet_price` is taken as {price:,g}. See"
            " that `charger_cost` and `interchange_price` are in the tariff's currency too."
        )
    penalty = pd.DataFrame({"unmet_price": [USUAL if price is None else float(price)]})
    return {"penalty": penalty, "account": account}
