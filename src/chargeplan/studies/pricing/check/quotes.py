"""The check of the quotes: their prices, probabilities, expected costs and bounds."""

import itertools
import math
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_figures
from chargeplan.studies.pricing.settings import Settings
from chargeplan.studies.result import Plan

GRID = 5  # values of each price, at which a bound is tried
_PRICES = ["flex_price", "asap_price", "penalty"]
_SHARES = ["flex_probability", "asap_probability", "leave_probability"]


def check_quotes(settings: Settings, plan: Plan, price: Callable[[datetime], float]) -> None:
    quotes = _with_tariff(settings, plan, price)
    prices, shares = quotes[_PRICES].to_numpy().T, quotes[_SHARES].to_numpy().T
    require(np.isfinite([prices, shares]).all(), "a price or a probability is not a number")
    terms = {name: quotes[name].to_numpy() for name in quotes}
    terms |= (
        plan.measures
        | {"kwh_price": 0}
        | dict(plan.tables["coefficients"][["coefficient", "value"]].to_numpy())
    )
    top, asap = terms["top_price"], terms["asap_offered"]
    offered = terms["flex_offered"] | asap
    require(settings.max_kw or asap.all(), "a request is refused without a station limit")
    require(((quotes["reason"] == "") == asap).all(), "a refusal has no reason")
    ranges = [settings.price_bounds, settings.price_bounds, settings.penalty_bounds]
    if settings.method == "flat":
        require(np.allclose(prices, [2 * top, 2 * top, 0 * top + 1]), "a price is not the flat one")
        true = np.array([0 * asap, asap, ~asap])
    else:
        for values, (low, high) in zip(prices / top, ranges):
            require(
                ((low - 1e-9 <= values) & (values <= high + 1e-9)).all(), "a price is out of bounds"
            )
        require((prices[0] <= prices[1] + 1e-9).all(), "FLEX costs more than ASAP")
        true = _shares(terms, *prices)
    if settings.method not in ("auto", "bcd", "single_charger", "flat"):
        posted = plan.tables["fixed_menu"].set_index("item")["price"][_PRICES]
        for quoted, wanted, ends, shown in zip(prices, posted, ranges, (offered, asap, offered)):
            require(
                np.allclose(quoted[shown], np.clip(wanted, *np.outer(ends, top))[shown]),
                "a price is not the posted one",
            )
    highest = np.where(asap, prices[1], prices[0]) / top >= 0.999 * settings.price_bounds[1]
    require_figures(
        plan.measures, {"share_at_cap": highest[offered].sum() / max(offered.sum(), 1)}, math.nan
    )
    require(np.allclose(shares, true, atol=1e-7), "the probabilities are not the drivers'")
    expected = (true * _costs(terms, settings, *prices)).sum(axis=0)
    require(np.allclose(terms["expected_cost"], expected, atol=1e-6), "an expected cost is wrong")
    require(not (terms["bound"] > expected + 1e-6).any(), "a quote passes its own bound")
    for name in ("flex", "asap"):
        costed = np.isfinite(terms[f"{name}_supply_cost"]) == terms[f"{name}_offered"]
        require(costed.all(), f"{name.upper()} has a supply cost but no offer, or the reverse")
    draw = terms["choice_draw"]
    ways = [~offered, draw < shares[0], draw < shares[0] + shares[1]]
    chosen = np.select(ways, ["refused", "flex", "asap"], "leave")
    require((quotes["choice"] == chosen).all(), "a choice does not follow from its draw")
    for flex, fast, penalty in itertools.product(*(np.linspace(*ends, GRID) for ends in ranges)):
        if flex <= fast and quotes["bound"].notna().any():
            # An option that is not offered stands at its highest price.
            tried = top * flex, top * np.where(asap, fast, ranges[1][1]), top * penalty
            cost = (_shares(terms, *tried) * _costs(terms, settings, *tried)).sum(axis=0)
            require((terms["bound"] <= cost + 1e-9)[offered].all(), "other prices pass a bound")


def _with_tariff(
    settings: Settings, plan: Plan, price: Callable[[datetime], float]
) -> pd.DataFrame:
    """The quotes with their draws, the highest price of each stay, and the cost of leaving."""
    shared = ["day", "request", "arrival_hour", "energy_kwh", "stay_hours", "soc"]
    quotes = plan.tables["quotes"].merge(
        plan.tables["requests"][[*shared, "choice_draw"]], on=shared
    )
    require(len(quotes) == len(plan.tables["quotes"]), "a quote is not for its request")
    dates = dict(zip(plan.tables["days"]["day"], plan.tables["days"]["date"].dt.to_pydatetime()))
    step_hours, tops, forgone = settings.step_minutes / 60, [], []
    for quote in quotes.itertuples():
        start = dates[quote.day] + timedelta(minutes=round(60 * quote.arrival_hour))
        steps = range(max(1, math.ceil(quote.stay_hours / step_hours - 1e-9)))
        tariff = [price(start + timedelta(minutes=at * settings.step_minutes)) for at in steps]
        needed, cost = quote.energy_kwh / settings.efficiency, 0.0
        for rate in tariff:
            taken = min(needed, settings.charger_kw * step_hours)
            needed, cost = needed - taken, cost + rate * taken
        tops.append(max(*tariff, 0.01))
        forgone.append(cost)
    return quotes.assign(top_price=tops, leave_cost=forgone)


def _shares(terms: dict[str, Any], flex: Any, asap: Any, penalty: Any) -> Any:
    utilities = [
        np.where(
            terms[f"{name}_offered"],
            terms[f"{name}_bill"] * terms["energy_kwh"] * price
            + terms["kwh_price"] * price
            + terms[f"{name}_constant"]
            + terms[f"{name}_stay"] * terms["stay_hours"]
            + terms["arrival_soc"] * terms["soc"],
            -np.inf,
        )
        for name, price in (("flex", flex), ("asap", asap))
    ]
    utilities.append(terms["leave_prices"] * (flex + asap) + terms["leave_penalty"] * penalty)
    return np.exp(utilities - np.logaddexp.reduce(utilities))


def _costs(terms: dict[str, Any], settings: Settings, flex: Any, asap: Any, penalty: Any) -> Any:
    metered = terms["energy_kwh"] / settings.efficiency
    overstay = terms["usual_overstay_hours"] / penalty
    waiting = terms["stay_hours"] - metered / settings.charger_kw
    staying = [
        np.where(terms[f"{name}_offered"], terms[f"{name}_supply_cost"], 0)
        - metered * price
        - penalty * overstay
        + terms["blocked_cost"] * (idle + overstay)
        for name, price, idle in (("flex", flex, waiting), ("asap", asap, 0))
    ]
    return np.array([*staying, terms["leave_cost"]])
