"""A depot's chargers, load and money, and the plans that it is set beside."""

from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import mean_between, require, require_columns
from chargeplan.equipment.audit import Invoice, moves, repayment
from chargeplan.io.store import Tables
from chargeplan.studies.depot.check.world import SLACK, World


class Site:
    def __init__(self, w: World, name: str, base: Any, tables: Tables) -> None:
        self.w, self.name, self.base, s = w, name, base, w.settings
        self.vehicles = w.vehicles[w.vehicles["depot"] == name]
        self.shifts = w.shifts[w.shifts["vehicle"].isin(self.vehicles.index)]
        self.plugs, self.charges, self.driven = (
            tables[table][tables[table]["vehicle"].isin(self.vehicles.index)]
            for table in ("plugs", "charging", "shifts")
        )
        self.load, self.chargers, self.stated = (
            tables[table][tables[table]["site"] == name] for table in ("load", "chargers", "sites")
        )
        self.kinds = {kind.name: kind for kind in s.chargers}
        self.kw = self._drawn(
            *self.charges[["start_minute", "end_minute", "charged_kwh"]].to_numpy(float).T
        )
        times = w.times.strftime("%Y-%m-%d %H:%M" if w.is_log else "%H:%M")
        true = {"time": times, "minute": w.edges[:-1], "power_kw": self.kw + base, "base_kw": base}
        require_columns(self.load, true | {"price": w.prices}, "load", SLACK)

    def _drawn(self, start: Any, end: Any, kwh: Any) -> Any:
        kw, laps = 60 * kwh / (end - start) / self.w.settings.efficiency, (0, 1, 2)
        return sum(
            mean_between(self.w.edges + lap * self.w.minutes, start, end, kw) for lap in laps
        )

    def _at_once(self, start: Any, end: Any) -> int:
        """Each span is laid on two laps, and the second is looked at."""
        begins = np.asarray(start) % self.w.minutes
        ends = begins + np.asarray(end - start) - 1e-5
        times = np.r_[begins, begins + self.w.minutes, ends, ends + self.w.minutes]
        changes = np.repeat([1, -1], 2 * len(begins))
        return int(changes[times.argsort(kind="stable")].cumsum().max(initial=0))

    def enter(self, invoice: Invoice) -> dict[str, Any]:
        """Returns the site's figures."""
        w, s, diesel = self.w, self.w.settings, ~self.vehicles["electric"].to_numpy()
        counts = self._counts(self.plugs)
        true = {"charger": list(counts), "count": list(counts.values())}
        require_columns(
            self.chargers,
            true | {"power_kw": [float(self.kinds[k].power_kw) for k in counts]},
            "chargers",
        )
        km = self.vehicles["yearly_km"].to_numpy()
        owning = w.by_class("diesel_vehicle_cost", self.vehicles) * repayment(
            s.discount_rate, s.diesel_years
        )
        on_diesel = owning + km * w.by_class("diesel_cost_per_km", self.vehicles)
        exhaust = km * w.by_class("diesel_co2_g_per_km", self.vehicles) / 1e6
        public = self.driven["public_kwh"].sum() * w.energy_a_year
        self._enter_vehicles(invoice, public, on_diesel[diesel].sum())
        vehicles_cost = invoice.of_site(self.name)[1]
        level, connection_kw = self._enter_site(invoice, counts, self.kw)
        require(connection_kw < inf, f"{self.name} draws more than any connection gives")
        kwh = self.kw.sum() * s.step_minutes / 60 * w.energy_a_year + public
        arrival_counts, arrival_kw = self._on_arrival()
        return {
            "site": self.name,
            "level": level,
            "electric_vehicles": int((~diesel).sum()),
            "chargers": sum(counts.values()),
            "peak_kw": (self.kw + self.base).max(),
            "connection_kw": connection_kw,
            "arrival_peak_kw": (arrival_kw + self.base).max(),
            "moves": self._moves(counts),
            "diesel_cost": on_diesel.sum() + self._cost({}, 0 * self.kw),
            "arrival_cost": vehicles_cost + self._cost(arrival_counts, arrival_kw),
            "co2_tonnes": kwh * s.grid_co2_g_per_kwh / 1e6 + exhaust[diesel].sum(),
            "diesel_co2_tonnes": exhaust.sum(),
            "public_charging_days": self.vehicles["public_days"].sum(),
        }

    def _counts(self, plugs: pd.DataFrame) -> dict[str, int]:
        own = {name: plugs[plugs["charger"] == name] for name in self.kinds}
        counts = {
            k: self._at_once(rows["start_minute"], rows["end_minute"]) for k, rows in own.items()
        }
        return {name: count for name, count in counts.items() if count}

    def _moves(self, counts: dict[str, int]) -> int:
        stays = self.shifts[["vehicle", "back", "until"]].sort_values("back")
        plugs = self.plugs.astype({"vehicle": "str"}).sort_values("start_minute")
        rows = pd.merge_asof(plugs, stays, left_on="start_minute", right_on="back", by="vehicle")
        times = rows[["back", "until", "start_minute", "end_minute"]].to_numpy()
        if np.allclose(times[:, :2], times[:, 2:], 0):
            return 0
        own = ((times[rows["charger"] == kind].tolist(), count) for kind, count in counts.items())
        return sum(len(moves(*each, self.w.minutes)) for each in own)

    def _enter_vehicles(self, invoice: Invoice, public: float, diesel: float) -> None:
        for name, model in self.w.models.items():
            km = self.vehicles["yearly_km"][self.vehicles["model"] == name]
            invoice.bought("vehicle", self.name, len(km), len(km) * model.cost, model.life_years)
            invoice.paid("driving", self.name, km.sum() * model.cost_per_km, km.sum())
        invoice.paid("public", self.name, public * (self.w.settings.public_price or 0), public)
        invoice.paid("diesel", self.name, diesel)

    def _enter_site(self, invoice: Invoice, counts: dict[str, int], kw: Any) -> tuple[str, float]:
        w, name = self.w, self.name
        for kind, count in counts.items():
            invoice.bought(
                "charger", name, count, count * self.kinds[kind].cost, self.kinds[kind].life_years
            )
        kwh = (kw * w.energy_a_year + self.base * 365 / len(w.days)) * w.settings.step_minutes / 60
        invoice.paid("energy", name, kwh @ w.prices, kwh.sum())
        if w.tariff:
            invoice.paid("demand", name, w.tariff.demand_cost(dict(zip(w.edges, kw + self.base))))
            invoice.paid("meter", name, w.tariff.fixed)
        return self._connect(invoice, float((kw + self.base).max()))

    def _connect(self, invoice: Invoice, peak: float) -> tuple[str, float]:
        s = self.w.settings
        levels = s.connection if isinstance(s.connection, tuple) else [s.connection]
        there = max(levels, key=lambda level: level.existing_kw)
        if peak <= there.existing_kw + 2e-5:
            return there.name, there.existing_kw

        def price(level: Any) -> float:
            cable = level.cost_per_km * level.distance_km
            return float(level.cost + cable + level.cost_per_kw * (peak - level.existing_kw))

        large = [level for level in levels if level.max_kw is None or peak <= level.max_kw + 2e-5]
        if not large:
            return "", inf
        level = min(
            large, key=lambda each: price(each) * repayment(s.discount_rate, each.life_years)
        )
        invoice.bought(
            "connection", self.name, peak - level.existing_kw, price(level), level.life_years
        )
        return level.name, peak

    def _cost(self, counts: dict[str, int], kw: Any) -> float:
        invoice = Invoice(self.w.settings.discount_rate)
        return (
            invoice.of_site(self.name)[1] if self._enter_site(invoice, counts, kw)[1] < inf else nan
        )

    def _on_arrival(self) -> tuple[dict[str, int], Any]:
        """The chargers, and their load. With a curve, only the energy of that load is confirmed."""
        w, s = self.w, self.w.settings
        powers = self.plugs.assign(kw=self.plugs["charger"].map(lambda k: self.kinds[k].power_kw))
        fastest = powers.sort_values("kw", kind="stable").groupby("vehicle").last()
        stays = self.shifts.join(fastest[["charger", "kw"]], on="vehicle", how="inner")
        stated = (self.load["arrival_kw"] - self.base).to_numpy()
        require(
            np.isclose(stated.sum(), self.kw.sum(), 1e-6, SLACK), "it charges other kWh on arrival"
        )
        if all(w.points[name] is None for name in stays["model"].unique()):
            kw = (
                np.minimum(stays["kw"].to_numpy(float), w.of_model(stays["model"], "max_kw"))
                * s.efficiency
            )
            start, kwh = stays["back"].to_numpy() + s.plug_minutes, self._refills(stays, kw)
            ours = self._drawn(*np.c_[start, start + 60 * kwh / kw, kwh][kwh > 1e-7].T)
            require(np.allclose(stated, ours, 1e-6, 10 * SLACK), "it misstates the load on arrival")
        held = stays.assign(start_minute=stays["back"], end_minute=stays["until"]).query(
            "back < until"
        )
        return self._counts(held), stated

    def _refills(self, stays: pd.DataFrame, kw: Any) -> Any:
        """What each stay gives at full power. A battery's lack is settled after one lap."""
        driven = self.driven.set_index(["vehicle", "departure_minute"])
        net = (driven["used_kwh"] - driven["public_kwh"]).loc[
            pd.MultiIndex.from_frame(stays[["vehicle", "departure"]])
        ]
        most = (
            (stays["until"] - stays["back"] - self.w.settings.plug_minutes).clip(lower=0) * kw / 60
        )
        lacks, rows = dict.fromkeys(stays["vehicle"], 0.0), list(zip(stays["vehicle"], net, most))
        for _ in range(2):
            gains = []
            for vehicle, used, gain in rows:
                gains.append(min(lacks[vehicle] + used, gain))
                lacks[vehicle] += used - gains[-1]
        return np.array(gains)


def check_replays(w: World, plan: Any) -> None:
    """The departures that are missed are real ones, and are all counted."""
    missed, measures = plan.tables["missed"], plan.measures
    shifts = w.shifts[(w.shifts["vehicle"].isin(missed["vehicle"]))]
    times = (w.days[0] + pd.to_timedelta(shifts["departure"].round(), "min")).dt.strftime(
        "%Y-%m-%d %H:%M"
    )
    known = set(zip(shifts["vehicle"], times))
    require(
        set(zip(missed["vehicle"], missed["departure"])) <= known, "it misses an unknown departure"
    )
    for name, replay in (
        ("missed_departures", "whole log"),
        ("unseen_missed_departures", "held back"),
    ):
        count = (missed["replay"] == replay).sum()
        require(np.nan_to_num(measures[name]) == count, f"its {name} are not those of its table")
