"""A replay as the operator would pay for it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags
from chargeplan.equipment.bill import bill
from chargeplan.io.store import Tables
from chargeplan.studies.overstay.problem import Problem


@dataclass(frozen=True, eq=False)
class Ledger:
    """A row for each month: its `days` of records and their `share` of it, its `cars` and those
    `served`, what is paid by the day (`running`), and what is paid for a whole month (`monthly`)."""

    capital: float
    months: pd.DataFrame

    def success_rate(self, among: Flags | slice = slice(None)) -> float:
        cars, served = self.months[among][["cars", "served"]].sum()
        return float(served / cars) if cars else 1.0

    def cost(self, among: Flags | slice = slice(None)) -> float:
        """For a year of such months."""
        months = self.months[among]
        monthly = months["monthly"] @ months["share"] / months["share"].sum()
        return float(
            self.capital + 365 * months["running"].sum() / months["days"].sum() + 12 * monthly
        )


class Accountant:
    def __init__(self, problem: Problem, demand: Tables) -> None:
        self.problem, self.base = problem, demand["base"].set_index("time")["base_kw"]
        times, calendar = pd.DatetimeIndex(self.base.index), demand["calendar"]
        self._counted = pd.DatetimeIndex(calendar["day"][calendar["counted"]])
        days = (
            self._counted.to_period("M")
            .value_counts()
            .reindex(times.to_period("M").unique(), fill_value=0)
        )
        self.months = pd.DataFrame({"days": days, "share": days / days.index.days_in_month})
        self._days = times.normalize()

    def is_counted(self, times: pd.DatetimeIndex) -> Flags:
        return times.normalize().isin(self._counted)

    def ledger(self, chargers: int, tables: Tables) -> Ledger:
        settings, cars = self.problem.settings, tables["cars"].set_index("session")
        each = self.problem.unmet_price * (cars["need_kwh"] - cars["delivered_kwh"])
        each += (settings.cost_per_interchange or 0) * cars["interchanges"]
        by_month = cars.assign(cars=1, running=each).groupby(cars["arrival"].dt.to_period("M"))
        months = self.months.join(by_month[["cars", "served", "running"]].sum()).fillna(0)
        if settings.cost_per_interchange is None:
            hours = _freed_hours(chargers, cars, tables["plugs"]).reindex(
                months.index, fill_value=0
            )
            months["running"] += (settings.interchange_price or 0) * settings.charger_kw * hours
        kw = tables["load"]["power_kw"].to_numpy()
        billed = self.is_counted(self._days) | self._days.isin(self._days[kw > 0])
        whole = self._bill((self.base + kw)[billed])
        others = self._bill(self.base[billed])["energy"] if settings.base_load else 0
        months["running"] += whole["energy"] - others
        capital = chargers * self.problem.charger.yearly
        return Ledger(capital, months.assign(monthly=whole["monthly"]))

    def _bill(self, kw: pd.Series) -> pd.DataFrame:
        rows = bill(kw, self.problem.settings.step_minutes, self.problem.rates, whole_months=True)
        rows = rows.set_index(rows["month"].dt.to_period("M"))
        energy = rows["energy_cost"] * rows["days"] / rows["month"].dt.days_in_month
        parts = pd.DataFrame(
            {"energy": energy, "monthly": rows["demand_cost"] + rows["fixed_cost"]}
        )
        return parts.reindex(self.months.index, fill_value=0)


def _freed_hours(chargers: int, cars: pd.DataFrame, plugs: pd.DataFrame) -> pd.Series:
    """By month, the charger time that there would not have been without unplugging. As in the
    paper's model it is the cars beyond the chargers, but a car that still waits does not count."""
    first = plugs.groupby("session")["start"].min()
    changes = pd.Series(
        np.repeat([1, -1], len(first)), np.r_[first, cars["departure"][first.index]]
    )
    beyond = (changes.groupby(level=0).sum().cumsum() - chargers).clip(lower=0)
    times = pd.DatetimeIndex(beyond.index)
    hours = beyond[:-1] * (np.diff(times) / np.timedelta64(1, "h"))
    return hours.groupby(times[:-1].to_period("M")).sum()
