"""What a plan's equipment and power cost, and what charging only at the depot would."""

import math
from collections import Counter, defaultdict
from typing import Any

import pandas as pd

from chargeplan.equipment.audit import EveryDay, Invoice, repayment
from chargeplan.io.store import Tables
from chargeplan.studies.fixed_routes.check.trucks import SLACK, Day, Metric, is_at, km_per_minute
from chargeplan.studies.fixed_routes.settings import Settings

Built = Counter[tuple[str, str]]  # chargers by site and kind
SPANS = ["route", "site", "charger", "start_minute", "end_minute"]


def held(charges: pd.DataFrame, step: int, overlap: float) -> Counter[tuple[str, str, int]]:
    """The trucks that are at each site's kinds of charger in each step, for more than `overlap`."""
    return Counter(each[1:] for each in holders(charges, step, overlap))


def holders(charges: pd.DataFrame, step: int, overlap: float) -> set[tuple[str, str, str, int]]:
    """Each such truck, with the site, the kind and the step's first minute."""
    return {
        (route, site, kind, number * step % 1440)
        for route, site, kind, start, end in charges[SPANS].itertuples(index=False)
        for number in range(int(start // step) - 1, int(end // step) + 2)
        if min(end, (number + 1) * step) - max(start, number * step) > overlap
    }


class Prices:
    def __init__(self, sites: dict[str, Any], settings: Settings, tariff: Tables | None) -> None:
        self.sites, self.settings = sites, settings
        self.tariff = EveryDay(tariff, settings.step_minutes) if tariff else None
        self.power = {kind.name: kind.power_kw for kind in settings.chargers}
        self.daily = {
            kind.name: settings.charger_cost_factor
            * kind.cost
            * repayment(settings.discount_rate, kind.life_years)
            / 365
            for kind in settings.chargers
        }

    def energy(self, kind: str, start: float, end: float) -> float:
        if self.tariff:
            return self.tariff.energy_cost(start, end, self.power[kind])
        return self.settings.energy_price * self.power[kind] * (end - start) / 60

    def paid_for(self, charge: Any) -> float:
        """The energy of a row of `charges`, which has one power."""
        start, end = charge.start_minute, charge.end_minute
        if self.tariff and end > start:
            return self.tariff.energy_cost(start, end, 60 * charge.kwh / (end - start))
        return float(self.settings.energy_price * charge.kwh)

    def demand(self, load: list[tuple[str, int, float]]) -> float:
        """For rows of a site, a minute and some kW."""
        meters: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for site, minute, kw in load:
            meters[site][minute] += kw
        return sum(map(self.tariff.demand_cost, meters.values())) / 365 if self.tariff else 0.0

    def equipment(self, built: Built) -> dict[str, float]:
        rents = [self.sites[name].cost_per_day for name in {site for site, _ in built}]
        meter, usual = (
            self.tariff.fixed / 365 if self.tariff else 0,
            self.settings.site_cost_per_day,
        )
        return {
            "site_cost": sum(meter + (usual if math.isnan(rent) else rent) for rent in rents),
            "charger_cost": sum(self.daily[kind] * count for (_, kind), count in built.items()),
        }

    def invoice(self, built: Built, plan_tables: Tables, lost_minutes: float) -> Invoice:
        settings, load, charges = self.settings, plan_tables["load"], plan_tables["charges"]
        invoice, kinds = Invoice(settings.discount_rate), {c.name: c for c in settings.chargers}
        for (site, kind), count in built.items():
            price = count * settings.charger_cost_factor * kinds[kind].cost
            invoice.bought("charger", site, count, price, kinds[kind].life_years)
        for site in {site for site, _ in built}:
            rent, at_site = self.sites[site].cost_per_day, load[load["site"] == site]
            invoice.paid(
                "site", site, 365 * (settings.site_cost_per_day if math.isnan(rent) else rent), 1
            )
            invoice.paid("meter", site, self.tariff.fixed if self.tariff else 0)
            peaks = list(zip(at_site["site"], at_site["minute"], at_site["power_kw"]))
            invoice.paid("demand", site, 365 * self.demand(peaks))
        for charge in charges.itertuples():
            invoice.paid("energy", charge.site, 365 * self.paid_for(charge), 365 * charge.kwh)
        hours = 365 * lost_minutes / 60
        invoice.paid("time", "", 60 * hours * settings.time_value_per_minute, hours)
        return invoice

    def overloaded(self, built: Built) -> list[str]:
        kw = defaultdict[str, float](float)
        for (site, kind), count in built.items():
            kw[site] += self.power[kind] * count
        return [site for site in kw if kw[site] > self.sites[site].max_kw + SLACK]


def depot_only(
    days: list[tuple[list[Any], Day]], km: Metric, prices: Prices, slack: float
) -> float:
    """Each truck with the cheapest charger of its own where it ends, or NaN if one cannot have it."""
    settings, running, charges = prices.settings, 0.0, []
    share = max(settings.end_charge, settings.start_charge * settings.depot_charging)
    for stops, day in days:
        if (lacking := share * settings.range - day.battery) <= slack:
            continue
        depots = [
            name
            for name, site in prices.sites.items()
            if (
                is_at(stops[-1], site, settings)
                if settings.depot_charging
                else km(stops[-1], site) + km(site, stops[-1]) < 1e-6
            )
        ]
        offers = _offers(day, stops[0].departure_minute, lacking, prices, slack)
        if day.battery < -slack or not offers or not depots:
            return math.nan
        cost, kind, end = min(offers, key=lambda offer: offer[0] + prices.daily[offer[1]])
        charges.append((stops[0].route, depots[0], kind, day.clock, end))
        running += cost
    built = Counter(charge[1:3] for charge in charges)
    use = held(pd.DataFrame(charges, columns=SPANS), settings.step_minutes, 1e-6)
    running += prices.demand([(s, at, n * prices.power[kind]) for (s, kind, at), n in use.items()])
    return math.nan if prices.overloaded(built) else running + sum(prices.equipment(built).values())


def _offers(
    day: Day, leaves: float, lacking: float, prices: Prices, slack: float
) -> list[tuple[float, str, float]]:
    """The running cost, the name and the end of the charge for each kind that is fast enough."""
    settings, offers = prices.settings, []
    for kind in settings.chargers:
        speed = km_per_minute(kind, settings)
        end = day.clock + lacking / speed
        paid = max(settings.end_charge * settings.range - day.battery, 0) / speed
        in_hours = day.clock + paid <= leaves + 60 * settings.max_route_hours + slack
        if in_hours and end <= leaves + 1440 + slack:
            cost = settings.time_value_per_minute * paid + prices.energy(kind.name, day.clock, end)
            offers.append((cost, kind.name, end))
    return offers
