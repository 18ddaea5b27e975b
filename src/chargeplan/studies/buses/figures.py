"""The buses study's figures."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chargeplan.report.charts import curves, time_of_day
from chargeplan.report.labels import MONEY, capital, money
from chargeplan.report.layers import places_in
from chargeplan.report.maps import keep_shape, map_panels, name_places
from chargeplan.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    Drawn,
    caption,
    legend,
    panels,
)
from chargeplan.report.view import RunView

COSTS = ("bus", "site", "charger", "deadhead", "energy", "demand", "diesel")
BY_HAND = {
    "depot_alone_cost": "Depot charging alone",
    "every_terminal_cost": "A charger at every terminal",
    "diesel_fleet_cost": "Diesel alone",
}
SENSITIVITIES = (
    "kwh_per_km",
    "heating_kw",
    "battery_kwh",
    "terminal_kw",
    "max_kw",
    "electrify",
    "delay_minutes",
    "margin",
)


def draw(run: RunView) -> Drawn:
    yield "map", _map(run)
    for scenario in run.solved["scenario"][run.solved["electric_km"] > 0][:1]:
        days = run.table("days", scenario)
        hardest = days["day"].iloc[days["daily_kwh"].argmax()]
        yield "duties", _duties(run, scenario, hardest)
        yield "battery", _battery(run, scenario, hardest)
        yield "depot_load", _load(run, scenario, hardest)
        if len(run.table("cash_flow", scenario)):
            yield "cash_flow", _cash_flow(run, scenario)
    yield "cost_split", _costs(run)
    for setting in SENSITIVITIES:
        if setting in run.swept and run.solved[setting].nunique() > 1:
            yield f"sensitivity_{setting}", _sensitivity(run, setting)


def _map(run: RunView) -> Figure:
    figure, maps = map_panels(run, "Routes, and the places that get chargers", most=4)
    for scenario, axes in maps:
        timetable, built = run.stage(scenario, "timetable"), run.table("chargers", scenario)
        lines = [places_in(line) for _, line in timetable["lines"].groupby("line")]
        axes.add_collection(
            LineCollection(lines, colors=SKY, linewidths=0.7, zorder=2, label="Route")
        )
        terminals = timetable["places"][~timetable["places"]["depot"]]
        axes.scatter(
            terminals["lon"],
            terminals["lat"],
            s=12,
            c="white",
            edgecolors=INK,
            lw=0.7,
            zorder=3,
            label="Terminal",
        )
        for kind, colour, marker, name in (
            ("terminal", RED, "o", "Terminal with chargers (how many)"),
            ("depot", INK, "s", "Depot"),
        ):
            if len(of_kind := built[built["kind"] == kind]):
                axes.scatter(
                    of_kind["lon"],
                    of_kind["lat"],
                    s=70,
                    c=colour,
                    marker=marker,
                    edgecolors="white",
                    zorder=4,
                    label=name,
                )
        names = built["name"].mask(built["name"].str.len() > 34, built["name"].str[:32] + "…")
        name_places(axes, places_in(built), names + " (" + built["chargers"].astype("str") + ")")
        keep_shape(axes, terminals["lat"])
    legend(figure)
    return figure


def _at_depot(run: RunView, scenario: str, rows: pd.DataFrame) -> pd.Series:
    built = run.table("chargers", scenario)
    return rows["place"].isin(built["place"][built["kind"] == "depot"])


def _of_day(run: RunView, table: str, scenario: str, day: str) -> pd.DataFrame:
    rows = run.table(table, scenario)
    return rows[rows["day"] == day]


def _case(run: RunView, scenario: str, day: str) -> str:
    return ", ".join(filter(None, [day * bool(run.settings(scenario)["days"]), run.case(scenario)]))


def _duties(run: RunView, scenario: str, day: str) -> Figure:
    rows = _of_day(run, "duties", scenario, day)
    buses = rows["bus"].max()
    at_depot = _at_depot(run, scenario, rows)
    charges = rows["activity"] == "charge"
    figure, (axes,) = panels("Each bus's day", height=min(1.6 + 0.16 * buses, 10))
    for name, colour, chosen in (
        ("Trip", SKY, rows["activity"] == "trip"),
        ("Deadhead", INK, rows["activity"] == "deadhead"),
        ("Terminal charger", RED, charges & ~at_depot),
        ("Depot charger", GREEN, charges & at_depot),
    ):
        if len(of_kind := rows[chosen]):
            start, end, bus = (
                of_kind["start_minute"] / 60,
                of_kind["end_minute"] / 60,
                of_kind["bus"],
            )
            corners = [
                (start, bus - 0.38),
                (end, bus - 0.38),
                (end, bus + 0.38),
                (start, bus + 0.38),
            ]
            axes.add_collection(
                PolyCollection(
                    list(np.transpose(corners, (2, 0, 1))), facecolors=colour, lw=0, label=name
                )
            )
    axes.autoscale_view()
    axes.set(ylim=(buses + 0.7, 0.3), ylabel="Bus")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    time_of_day(axes)
    caption(axes, _case(run, scenario, day))
    legend(figure)
    return figure


def _battery(run: RunView, scenario: str, day: str) -> Figure:
    """The emptiest bus stands out."""
    figure, (axes,) = panels("Each bus's charge through the day")
    rows, lines = _of_day(run, "duties", scenario, day), {}
    for bus, duty in rows.groupby("bus"):
        full = duty["battery_kwh"].iloc[-1]
        hours = duty[["start_minute", "end_minute"]].to_numpy().ravel() / 60
        lines[bus] = np.c_[hours, np.r_[full, duty["battery_kwh"].to_numpy().repeat(2)[:-1]]]
    faint = float(np.clip(3 / np.sqrt(len(lines)), 0.12, 0.7))
    axes.add_collection(
        LineCollection(list(lines.values()), colors=BLUE, alpha=faint, lw=0.8, label="A bus")
    )
    emptiest = rows["bus"].iloc[rows["battery_kwh"].argmin()]
    axes.plot(*lines[emptiest].T, color=RED, lw=1.6, label=f"Bus {emptiest}, which runs lowest")
    if reserve := run.settings(scenario)["reserve"]:
        axes.axhline(reserve * lines[emptiest][0, 1], color=INK, ls=":", label="Its reserve")
    axes.set(ylim=(0, 1.04 * rows["battery_kwh"].max()), ylabel="Energy left (kWh)")
    time_of_day(axes)
    caption(axes, _case(run, scenario, day))
    legend(figure)
    return figure


def _load(run: RunView, scenario: str, day: str) -> Figure:
    """From noon to noon, so that the night is in one piece."""
    built = run.table("chargers", scenario)
    rows = _of_day(run, "load", scenario, day)
    row = run.row(scenario)
    depots = built[built["kind"] == "depot"][:6]
    figure, grid = panels("The depot's load against the tariff", len(depots), 2)
    limits = run.stage(scenario, "timetable")["places"].set_index("place")["max_kw"]
    if run.settings(scenario)["sites"]:
        limits = (
            run.stage(scenario, "premises")["sites"].set_index("place")["max_kw"].fillna(limits)
        )
    for axes, place, name in zip(grid, depots["place"], depots["name"]):
        curve = rows[rows["place"] == place]
        curve = curve.assign(hour=(curve["minute"] / 60 - 12) % 24 + 12).sort_values("hour")
        edges = np.r_[curve["hour"], curve["hour"].iloc[0] + 24]
        axes.stairs(curve["kw"], edges, fill=True, color=BLUE, alpha=0.75, label="As scheduled")
        axes.stairs(
            curve["arrival_kw"],
            edges,
            color=RED,
            lw=1.4,
            baseline=None,
            label="Charging on arrival",
        )
        limit = run.settings(scenario)["max_kw"] if pd.isna(limits[place]) else limits[place]
        if limit:
            axes.axhline(limit, color=INK, ls=":", label="Limit")
        axes.set(ylabel="Load (kW)", xlim=edges[[0, -1]], ylim=(0, None))
        price = axes.twinx()
        price.stairs(
            curve["price"], edges, color=ORANGE, ls="--", lw=1.4, baseline=None, label="Price"
        )
        price.set(ylabel=f"Price ({MONEY} a kWh)", ylim=(0, 1.15 * curve["price"].max() or 1))
        price.grid(False)
        price.spines["right"].set_visible(True)
        time_of_day(axes)
        bills = "A year's bill is {}, against {} on arrival".format(
            *map(money, row[["depot_bill", "arrival_bill"]])
        )
        caption(axes, _case(run, scenario, day), name if len(depots) > 1 else bills)
    legend(figure)
    return figure


def _cash_flow(run: RunView, scenario: str) -> Figure:
    rows = run.table("cash_flow", scenario)
    figure, (axes,) = panels("What is paid in each year, beside staying on diesel")
    below = np.zeros(len(rows))
    for name, colour in (("running_cost", SKY), ("capital", BLUE), ("renewals", ORANGE)):
        if rows[name].any():
            label = run.quantity(name, "cash_flow").label
            axes.bar(rows["year"], rows[name], 0.75, below, color=colour, label=label)
            below = below + rows[name].to_numpy()
    axes.plot(rows["year"], rows["diesel_fleet_cost"], color=INK, ls="--", label="Diesel alone")
    axes.set(ylabel=f"Paid ({MONEY})", ylim=(0, 1.05 * max(*below, *rows["diesel_fleet_cost"])))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    caption(axes, run.case(scenario))
    legend(figure)
    return figure


def _costs(run: RunView) -> Figure:
    scenarios = run.sample(14)
    rows = run.solved.set_index("scenario").loc[scenarios]
    figure, (axes,) = panels(
        "What a year costs, beside diesel and the plans made by hand", height=1.4 + 0.34 * len(rows)
    )
    places, left = np.arange(len(rows)), np.zeros(len(rows))
    for cost in (f"{name}_cost" for name in COSTS if rows[f"{name}_cost"].any()):
        axes.barh(
            places,
            rows[cost],
            0.7,
            left,
            label=run.label(cost),
            color=GREY if cost == "diesel_cost" else None,
        )
        left = left + rows[cost].to_numpy()
    for (cost, name), marker in zip(BY_HAND.items(), "sDo"):
        if rows[cost].notna().any():
            axes.scatter(
                rows[cost], places, c="white", edgecolors=INK, marker=marker, zorder=3, label=name
            )
    axes.set_yticks(places, [capital(run.case(s)) or "The plan" for s in scenarios], fontsize=8)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.set(xlabel=f"Cost a year ({MONEY})", xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    legend(figure)
    return figure


def _sensitivity(run: RunView, setting: str) -> Figure:
    figure, grid = panels(f"{run.label(setting)}: its effect on the plan", 4, height=2.6)
    last = "failed_day_share" if setting in ("delay_minutes", "margin") else "depot_chargers"
    for axes, measure in zip(grid, ("objective", "buses", "terminal_chargers", last)):
        curves(axes, run, setting, measure)
    grid[0].set_ylabel(f"Cost a year ({MONEY})")
    legend(figure)
    return figure
