"""The buses study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.core.marks import joined
from chargeplan.core.quantity import Quantity
from chargeplan.io.account import percent
from chargeplan.report.labels import counted, money, number
from chargeplan.report.layers import Layers, places_in
from chargeplan.report.view import RunView
from chargeplan.report.wording import Listing, Wording, without_flat_price

_BY_HAND = {"depot_alone": "depot charging alone", "every_terminal": "a charger at every terminal"}


def _buses(count: float, kind: str = "") -> str:
    return f"{number(count)} {kind}bus{'es' * (int(count) != 1)}"


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if not row["buses"]:
        return _todays_fleet(row, settings)
    work = counted(row["trips"], "trip")
    if row["diesel_blocks"]:
        work = (
            f"{number(row['blocks'] - row['diesel_blocks'])} of {counted(row['blocks'], 'block')}"
        )
    parts = [_buses(row["buses"]), counted(row["depot_chargers"], "depot charger")]
    if row.get("spare_buses"):
        parts.insert(1, counted(row["spare_buses"], "spare"))
    if row["terminal_chargers"]:
        terminals = counted(row["terminals_equipped"], "terminal")
        parts.append(f"{counted(row['terminal_chargers'], 'charger')} at {terminals}")
    cost = f"{money(row['objective'])} a year" + ", with the diesel" * bool(
        row["diesel_blocks"] or row.get("failed_blocks")
    )
    plan = f"Run {work} with {joined(parts)}, for {cost}."
    more = _purchase(row, settings), _beside_diesel(row, settings), _compared(row), _replay(row)
    return f"{_failures(row, settings)}{plan}{''.join(more)}{_changes(row, settings)}{_turns(row, settings)}"


def _todays_fleet(row: pd.Series, settings: Mapping[str, Any]) -> str:
    return (
        f"Today's fleet runs {counted(row['trips'], 'trip')} with"
        f" {_buses(row['diesel_buses'], 'diesel ')}, for {money(row['objective'])} a year and"
        f" {number(round(row['co2_tonnes']))} tonnes of CO₂.{_unpriced(settings)}"
    )


def _unpriced(settings: Mapping[str, Any]) -> str:
    return " The diesel buses themselves are not priced." * (not settings.get("diesel_bus_price"))


def _failures(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if not settings.get("design"):
        return ""
    if not (count := row["failed_blocks"]):
        return "The design runs every block. "
    days = ", counted over all the days" * (len(settings["days"] or ()) > 1)
    return f"With this design, {counted(count, 'block')} fail{'s' * (int(count) == 1)}{days}. "


def _purchase(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if pd.isna(row.get("capital")):
        return ""
    years = [each["year"] for each in settings.get("years") or ()]
    when = f" from {years[0]} to {years[-1]}" if len(years) > 1 else ""
    return f" That takes {money(row['capital'])} of capital{when}."


def _beside_diesel(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if pd.isna(today := row.get("diesel_fleet_cost")):
        return ""
    spares = " and their spares" * bool(settings.get("spare_ratio"))
    more, tonnes = row["objective"] - today, row["co2_tonnes"] - row["diesel_fleet_co2_tonnes"]
    return (
        f" Against {_buses(row['diesel_fleet_buses'], 'diesel ')}{spares or ' alone'}, it costs"
        f" {money(round(abs(more)))} a year {'more' if more >= 0 else 'less'}, and emits"
        f" {number(round(abs(tonnes)))} tonnes of CO₂ {'more' if tonnes > 0 else 'less'}."
    ) + _unpriced(settings)


def _replay(row: pd.Series) -> str:
    if pd.isna(share := row.get("failed_day_share")):
        return ""
    if not share:
        return " On no random day of the replay does a bus fall below its reserve."
    worst = row.get("worst_failed_day_share", share)
    remedy = " A larger `margin` lowers that." * bool(worst > 0.1)
    kind = f" For the worst kind of day, that is {percent(worst)}." * bool(worst > share + 1e-9)
    return f" On {percent(share)} of the replay's random days, a bus falls below its reserve.{kind}{remedy}"


def _changes(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if not row.get("most_changes", 0) > 0:
        return ""
    is_free = not (settings.get("change_cost") or settings.get("change_minutes"))
    free = ", which is taken to cost only the driving and to take no time" * is_free
    return f" Blocks change their bus up to {counted(row['most_changes'], 'time')} a day{free}."


def _turns(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if not row.get("moves", 0) > 0:
        return ""
    when = "on the first kind of day" if len(settings.get("days") or ()) > 1 else "a day"
    return (
        f" Buses take turns at the depot, so one must be moved {counted(row['moves'], 'time')} {when},"
        f" {number(row['night_moves'])} of them from 22:00 to 06:00."
    )


def _compared(row: pd.Series) -> str:
    """With both plans that are made by hand. A saving is claimed only beyond that plan's gap."""
    if row[[f"{name}_cost" for name in _BY_HAND]].isna().all():
        return ""
    said, savings = "", []
    for name, words in _BY_HAND.items():
        cost, gap = row[f"{name}_cost"], row.get(f"{name}_gap", 1)
        share = 1 - row["objective"] / cost if cost else 0
        if name == "depot_alone" and not row["terminal_chargers"]:
            said += f" It is {words}: no cheaper plan with chargers at terminals was found."
        elif pd.isna(cost):
            said += f" No plan was found with {words}."
        elif share < 0.0005:
            said += f" It costs as much as {words}."
        elif share > gap:
            savings.append(f"{share:.1%} against {words}")
        else:
            said += f" No saving is proven against {words}, since that plan's gap is {gap:.1%}."
    return said + f" The plan saves {' and '.join(savings)}." * bool(savings)


def _in_force(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """Without the settings that a list has taken the place of."""
    unused = ["battery_kwh"] * bool(settings["vehicles"]) + ["days_per_year"] * bool(
        settings["days"]
    )
    for at in {each["at"] for each in settings["chargers"] or ()}:
        unused += [f"{at}_kw", f"{at}_charger_cost"]
    days = [
        day | {"months": day["months"] * (len(day["months"]) < 12)}
        for day in settings["days"] or ()
    ]
    for key in ("date", "kwh_per_km", "heating_kw"):
        days = [day | {key: settings[key]} if day[key] is None else day for day in days]
    unused += ["date", "kwh_per_km", "heating_kw"] * bool(days)
    return {**without_flat_price(settings), "days": days or None, **dict.fromkeys(unused)}


def _layers(run: RunView, scenario: str) -> Layers:
    timetable, chargers = run.stage(scenario, "timetable"), run.table("chargers", scenario)
    dated = {"year": chargers["year"]} if chargers["year"].notna().any() else {}
    return Layers(
        "Site",
        chargers[["name", "kind", "chargers", "connection_kw", "kw", "daily_kwh"]].assign(
            capital=run.capital(scenario, chargers["place"]),
            cost_per_year=chargers["cost"],
            existing=chargers["existing_chargers"] > 0,
            **dated,
        ),
        places_in(chargers),
        chargers["chargers"],
        True,
        lines=[places_in(line) for _, line in timetable["lines"].groupby("line")],
        line_names=list(map(str, sorted(set(timetable["lines"]["line"])))),
        lines_noun="Routes",
        dots=places_in(timetable["places"]),
        dots_noun="Terminals",
    )


def _need(verdict: str) -> str:
    """Whichever terminal it is, and however many buses."""
    return (
        "Needs a terminal's charger"
        if verdict.startswith("Needs terminal")
        else verdict.partition(";")[0].partition(" and ")[0]
    )


WORDING = Wording(
    "Which buses, chargers and charges run my timetable on batteries?",
    _answer,
    lambda _: Quantity("Cost", "money", "year"),
    (
        "objective",
        "capital",
        "diesel_fleet_cost",
        "buses",
        "terminal_chargers",
        "depot_chargers",
        "connection_kw",
        "peak_kw",
        "failed_day_share",
    ),
    _layers,
    lambda _: "That holds within the rules on blocks that are given under the answer.",
    best=lambda _: (
        "The best plan has the least yearly cost of buses, sites, chargers, driving and power."
    ),
    assumptions=(
        "date",
        "days",
        "depot",
        "delay_minutes",
        "spare_ratio",
        "battery_kwh",
        "vehicles",
        *("battery_ageing", "reserve", "margin", "change_minutes", "change_cost"),
        *("upkeep_per_km", "deadhead_cost_per_km", "efficiency"),
        "kwh_per_km",
        "heating_kw",
        "terminal_kw",
        "depot_kw",
        "chargers",
        "max_kw",
        "connection",
        "max_changes",
        "electrify",
        "design",
        "reblock",
        "vehicle_cost",
        "battery_cost_per_kwh",
        "battery_years",
        "discount_rate",
        "station_cost",
        "terminal_charger_cost",
        "depot_charger_cost",
        "diesel_bus_price",
        "diesel_cost_per_km",
        "energy_price",
        "tariff",
        "days_per_year",
    ),
    in_force=_in_force,
    currency="EUR",
    leaves_out="drivers' shifts, hills, breakdowns, and the night between two kinds of day",
    listings=(
        Listing(
            "The buses to buy",
            "design",
            ("model", "battery_kwh", "buses", "spare_buses", "place"),
            "buses > 0",
        ),
        Listing(
            "The chargers",
            "chargers",
            ("name", "charger", "power_kw", "chargers", "existing_chargers", "year"),
            "chargers > 0",
        ),
        Listing(
            "Year by year",
            "years",
            (
                "year",
                "new_buses",
                "new_models",
                "depot_chargers",
                "terminal_chargers",
                "electric_share",
                "budget",
                "capital",
                "carried_over",
            ),
            whole_by="year",
        ),
        Listing(
            "The cash flow",
            "cash_flow",
            ("year", "capital", "renewals", "running_cost", "diesel_fleet_cost", "present_value"),
            whole_by="year",
        ),
        Listing(
            "Each kind of day",
            "days",
            ("day", "count", "trips", "buses", "daily_kwh", "changes", "failed_day_share"),
        ),
        Listing(
            "The blocks that fail",
            "blocks",
            ("block", "day", "verdict", "routes", "km"),
            "verdict.str.startswith('Fails')",
            worst="km",
            kinds="verdict",
        ),
        Listing(
            "The blocks that need more than a night's charge",
            "blocks",
            ("block", "day", "verdict", "routes", "km"),
            "verdict.str.startswith('Needs')",
            worst="km",
            kinds="verdict",
            kind_of=_need,
        ),
    ),
    labels={"buses": "Buses in service", "connection_kw": "Connections at all sites"},
    side_by_side=("map", "cost_split"),
)
