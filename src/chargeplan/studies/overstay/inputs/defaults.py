"""The settings whose defaults may not fit the records or the tariff."""

from typing import Any

import pandas as pd

from chargeplan.charging.power import too_fast
from chargeplan.io.account import book, notice
from chargeplan.io.store import Tables

USUAL = 2.0  # for dollars and euros
PEAK_HOURS = 4  # a day, over whose energy a demand charge is spread


def fit_defaults(settings: Any, records: Tables, tariff: Tables) -> Tables:
    price, said = _unmet_price(settings.unmet_price, tariff)
    capped = "That energy is left out, and such a car counts as full without it."
    return {
        "penalty": pd.DataFrame({"unmet_price": [price]}),
        "account": book([too_fast(records["sessions"], settings, capped), said]),
    }


def _unmet_price(given: float | None, tariff: Tables) -> tuple[float, pd.DataFrame]:
    """The penalty must outweigh what it costs to deliver a kWh."""
    highest = tariff["tiers"].groupby("charge")["rate"].max()
    demand = highest.get("flat", 0) + highest.get("timed", 0)
    energy = max(highest.get("energy", 0), tariff["prices"]["price"].to_numpy().max(initial=0))
    cost = energy + 12 * demand / 365 / PEAK_HOURS
    if given is not None or cost <= USUAL / 2:
        return USUAL if given is None else float(given), book()
    price = float(f"{10 * cost:.2g}")
    return price, notice(
        f"A kWh can cost {cost:,.3g} on this tariff, so `unmet_price` is taken as {price:,g}. See that"
        " `charger_cost` and `interchange_price` are in the tariff's currency too."
    )
