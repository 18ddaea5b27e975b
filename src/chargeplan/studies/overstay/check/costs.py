"""The check of what a replay costs, and of the advice that rests on it."""

import math
from collections import Counter
from datetime import datetime
from itertools import pairwise

import pandas as pd

from chargeplan.charging.audit import Lookup
from chargeplan.core.checking import require, require_figures
from chargeplan.equipment.audit import repayment
from chargeplan.studies.overstay.settings import Settings
from chargeplan.studies.result import Plan


class Books:
    def __init__(
        self,
        dates: pd.DatetimeIndex,
        base: pd.DataFrame,
        lookup: Lookup,
        unmet_price: float,
        settings: Settings,
    ) -> None:
        self.dates, self.base, self.lookup = dates, base, lookup
        self.unmet_price, self.settings = unmet_price, settings
        self.days = Counter(dates.to_period("M"))

    def figures(self, plan: Plan, chargers: float, held_out: bool = False) -> tuple[float, float]:
        """The share of cars served and the yearly cost, over all months or every second one."""
        settings, cars = self.settings, plan.tables["cars"]
        every = list(self.base["time"].dt.to_period("M").unique())
        months = sorted(self.days)[1::2] if held_out else every
        cars = cars[cars["arrival"].dt.to_period("M").isin(months)]
        running = self.unmet_price * sum(cars["need_kwh"] - cars["delivered_kwh"])
        running += self._interchanges(plan, chargers, months)
        load = self.base.assign(kw=self.base["base_kw"] + plan.tables["load"]["power_kw"])
        day = load["time"].dt.normalize()
        load = load[
            day.isin(self.dates) | (load["kw"] > load["base_kw"]).groupby(day).transform("any")
        ]
        monthly = shares = 0.0
        for month, rows in load.groupby(load["time"].dt.to_period("M")):
            if month in months:
                energy, rest = self._bill(rows, "kw")
                running += energy - self._bill(rows, "base_kw")[0]
                share = self.days[month] / month.days_in_month
                monthly, shares = monthly + share * rest, shares + share
        capital = (
            chargers
            * settings.charger_cost
            * repayment(settings.discount_rate, settings.life_years)
        )
        cost = (
            capital
            + running * 365 / sum(self.days[month] for month in months)
            + 12 * monthly / shares
        )
        return cars["served"].mean() if len(cars) else 1.0, cost

    def _bill(self, rows: pd.DataFrame, column: str) -> tuple[float, float]:
        load: dict[datetime, float] = dict(zip(rows["time"].dt.to_pydatetime(), rows[column]))
        return self.lookup.month_bill(
            load, self.settings.step_minutes, rows["time"].iloc[0].days_in_month
        )

    def _interchanges(self, plan: Plan, chargers: float, months: list[pd.Period]) -> float:
        settings, cars, plugs = self.settings, plan.tables["cars"], plan.tables["plugs"]
        if settings.cost_per_interchange is not None:
            events = cars["interchanges"][cars["arrival"].dt.to_period("M").isin(months)]
            return float(settings.cost_per_interchange * sum(events))
        plugged = plugs.sort_values("start").drop_duplicates("session")
        leaving = cars["departure"][cars["session"].isin(plugged["session"])]
        changes = sorted([*((at, 1) for at in plugged["start"]), *((at, -1) for at in leaving)])
        hours, count, wanted = 0.0, 0, {(month.year, month.month) for month in months}
        for (now, change), (then, _) in pairwise(changes):
            count += change
            if count > chargers and (now.year, now.month) in wanted:
                hours += (count - chargers) * (then - now).total_seconds() / 3600
        return hours * settings.charger_kw * (settings.interchange_price or 0)


def check_advice(plan: Plan, settings: Settings) -> None:
    """The replays that no choice rests on are not kept, so their rows are taken as stated."""
    measures, table = plan.measures, plan.tables["success"].set_index("chargers")
    enough = table[table["success_rate"] >= 1 - settings.risk - 1e-12]
    fewest, best = measures["replay_chargers"], measures["recommended_chargers"]
    require(math.isnan(fewest) or fewest == enough.index.min(), "its replay needs other chargers")
    replayed = {
        k: v
        for _, each in plan.supporting
        if "days" not in each.tables
        for k, v in each.measures.items()
    }
    chosen = [name for name in measures if name.startswith(("recommended_", "holdout_"))]
    replayed["recommended_capital"] = best * settings.charger_cost
    require_figures(measures, {name: replayed.get(name, math.nan) for name in chosen}, math.nan)
    rows = [(measures["chargers"], "success_rate", "replay_cost")]
    rows += [(best, "recommended_success_rate", "recommended_cost")] * (not math.isnan(best))
    for chargers, *names in rows:
        require(
            list(table.index).count(chargers) == 1, f"its table `success` lacks {chargers} chargers"
        )
        require_figures(measures, dict(zip(names, table.loc[chargers])), math.nan)
    require(math.isnan(best) == math.isnan(fewest), "it recommends nothing")
    cheapest = not measures["recommended_cost"] > enough["replay_cost"].min() + 1e-5
    require(cheapest and (math.isnan(best) or best in enough.index), "it recommends other chargers")
    least = table["replay_cost"].min()
    require(
        not measures["hindsight_cost"] > least + 1e-6 * abs(least) + 1e-3,
        "a replay beats hindsight",
    )
