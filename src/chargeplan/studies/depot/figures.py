"""The depot study's figures. Those of a day show the depot and the day with the highest peak."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chargeplan.report.charts import curves, time_of_day
from chargeplan.report.labels import MONEY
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

SHOWN, MOST_VEHICLES = 4, 40
NOON = 720


def draw(run: RunView) -> Drawn:
    yield "load", _load(run)
    if (run.solved["electric_vehicles"] > 0).any():
        yield "schedule", _schedule(run)
    if (run.solved["days"] > 1).any():
        yield "daily_peaks", _daily_peaks(run)
    yield "yearly_cost", _yearly_cost(run)
    if len(numeric := run.solved[run.swept].select_dtypes("number").columns):
        figure, (axes,) = panels("The yearly cost across the sweep")
        curves(axes, run, numeric[0], "yearly_cost")
        legend(figure)
        yield "sweep", figure


def _hardest(run: RunView, scenario: str) -> tuple[pd.Series, pd.DataFrame, float, str]:
    """The site, its load, the noon with which its hardest day begins, and what to call them."""
    sites, load = run.table("sites", scenario), run.table("load", scenario)
    site = sites.iloc[sites["peak_kw"].argmax()]
    load, days = load[load["site"] == site["site"]], int(run.row(scenario)["days"])
    day = (load["minute"] - NOON) // 1440 % days
    # A plan may also reach its peak on a day off, when it fills up for the days to come.
    peaks = load.groupby(day)[["power_kw", "arrival_kw"]].max()
    start = (
        NOON
        + 1440 * peaks["arrival_kw"][peaks["power_kw"] >= 0.98 * peaks["power_kw"].max()].idxmax()
    )
    date = f"from {load['time'][load['minute'] <= start].iloc[-1][:10]}" * (days > 1)
    name = ", ".join(filter(None, [site["site"] * (len(sites) > 1), run.case(scenario), date]))
    return site, load, start, name


def _load(run: RunView) -> Figure:
    scenarios = run.sample(SHOWN)
    figure, grid = panels("The depot's load on its hardest day", len(scenarios), 2)
    for axes, scenario in zip(grid, scenarios):
        site, load, start, name = _hardest(run, scenario)
        steps = len(load) // int(run.row(scenario)["days"])
        day = load.iloc[(int(start * steps // 1440) + np.arange(steps)) % len(load)]
        edges = 12 + np.linspace(0, 24, steps + 1)
        axes.stairs(day["power_kw"], edges, fill=True, color=BLUE, alpha=0.8, label="The plan")
        if day["base_kw"].any():
            axes.stairs(day["base_kw"], edges, fill=True, color=GREY, label="Base load")
        axes.stairs(
            day["arrival_kw"], edges, baseline=None, color=INK, lw=1.3, label="Charging on arrival"
        )
        axes.axhline(site["connection_kw"], color=RED, ls=":", label="Connection")
        axes.set(ylabel="Power (kW)", xlim=(12, 36), ylim=(0, None))
        if np.ptp(day["price"]) > 1e-9:
            price = axes.twinx()
            price.stairs(day["price"], edges, baseline=None, color=ORANGE, ls="--", label="Price")
            price.set(ylabel=f"Price ({MONEY} a kWh)", ylim=(0, 1.1 * day["price"].max()))
            price.grid(False)
        time_of_day(axes)
        caption(axes, name)
    legend(figure, 5)
    return figure


def _schedule(run: RunView) -> Figure:
    scenario = run.solved["scenario"].iloc[run.solved["electric_vehicles"].argmax()]
    site, _, start, name = _hardest(run, scenario)
    vehicles, period = run.table("vehicles", scenario), 1440 * run.row(scenario)["days"]
    names = list(vehicles["vehicle"][vehicles["electric"] & (vehicles["site"] == site["site"])])
    shown = names[:MOST_VEHICLES]
    figure, (axes,) = panels("Each vehicle on the hardest day", height=1.4 + 0.16 * len(shown))
    layers = (
        ("shifts", ["departure_minute", "return_minute"], GREY, "On its shift"),
        ("plugs", ["start_minute", "end_minute"], SKY, "On a charger"),
        ("charging", ["start_minute", "end_minute"], BLUE, "Charging"),
    )
    for table, columns, colour, label in layers:
        rows = run.table(table, scenario)
        rows = rows[rows["vehicle"].isin(shown)]
        lanes = rows["vehicle"].map(shown.index).to_numpy(float)
        _bars(axes, lanes, rows[columns].to_numpy(float) - start, period, color=colour, label=label)
    axes.set_yticks(range(len(shown)), shown, fontsize=8)
    axes.set(xlim=(12, 36), ylim=(len(shown) - 0.4, -0.6))
    axes.grid(False, axis="y")
    time_of_day(axes)
    caption(axes, name, f"The first {len(shown)} of {len(names):,} vehicles" * (names != shown))
    legend(figure)
    return figure


def _bars(axes: Axes, lanes: np.ndarray, spans: np.ndarray, period: float, **style: Any) -> None:
    start, end = np.vstack([spans + lap * period for lap in (-2, -1, 0, 1)]).clip(0, 1440).T / 60
    seen = end > start
    axes.barh(np.tile(lanes, 4)[seen], (end - start)[seen], 0.7, 12 + start[seen], **style)


def _daily_peaks(run: RunView) -> Figure:
    scenarios = [name for name in run.sample(SHOWN) if run.row(name)["days"] > 1] or run.sample(1)
    figure, grid = panels("Each day's highest load", len(scenarios), 2)
    for axes, scenario in zip(grid, scenarios):
        site, load, _, _ = _hardest(run, scenario)
        peaks = load.groupby(load["minute"] // 1440 + 1)[["power_kw", "arrival_kw"]].max()
        axes.plot(peaks.index, peaks["arrival_kw"], ".", color=INK, label="Charging on arrival")
        axes.bar(peaks.index, peaks["power_kw"], 1, color=BLUE, alpha=0.8, label="The plan")
        axes.axhline(site["connection_kw"], color=RED, ls=":", label="Connection")
        if site["safe_connection_kw"] > site["connection_kw"] + 0.01:
            axes.axhline(
                site["safe_connection_kw"], color=GREEN, ls="--", label="Needed without foresight"
            )
        axes.set(
            xlabel=f"Day, from {load['time'].iloc[0][:10]}", ylabel="Power (kW)", ylim=(0, None)
        )
        caption(axes, run.case(scenario))
    legend(figure)
    return figure


def _yearly_cost(run: RunView) -> Figure:
    scenarios = run.sample(SHOWN)
    figure, grid = panels("The fleet's yearly cost", len(scenarios), 2, height=2)
    bars = {
        "diesel_cost": ("All on diesel", GREY),
        "arrival_cost": ("Charging on arrival", INK),
        "safe_cost": ("The plan without foresight", GREEN),
        "yearly_cost": ("The plan", BLUE),
    }
    for axes, scenario in zip(grid, scenarios):
        costs = run.row(scenario)[list(bars)].astype(float).dropna()
        labels, colours = zip(*(bars[name] for name in costs.index))
        axes.bar_label(axes.barh(labels, costs, color=colours), fmt="{:,.0f}", padding=3)
        axes.set(xlabel=f"Cost ({MONEY} a year)", xlim=(0, 1.2 * costs.max() or 1))
        axes.locator_params("x", nbins=4)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.grid(False, axis="y")
        caption(axes, run.case(scenario))
    return figure
