"""The supply study's figures. Each shows the site with the highest peak."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from chargeplan.report.charts import time_of_day
from chargeplan.report.labels import MONEY
from chargeplan.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Drawn,
    caption,
    legend,
    panels,
)
from chargeplan.report.view import RunView

SHOWN = 4  # scenarios


def draw(run: RunView) -> Drawn:
    yield "hardest_day", _hardest_day(run)
    yield "load_duration", _load_duration(run)
    if len(run.tables["connections"]):
        yield "cost_by_connection", _cost_by_connection(run)


def _largest(run: RunView, scenario: str) -> tuple[pd.Series, pd.DataFrame, str]:
    """The site, its steps, and what to call them."""
    sites, steps = run.table("sites", scenario), run.table("dispatch", scenario)
    site = sites.iloc[sites["load_peak_kw"].argmax()]
    (known,) = map(run.units.name, run.site_names(scenario, [site["site"]]))
    name = ", ".join(filter(None, [known * (len(sites) > 1), run.case(scenario)]))
    return site, steps[steps["site"] == site["site"]], name


def _hardest_day(run: RunView) -> Figure:
    """That on which the most load lies above the peak from the grid, or else the highest."""
    scenarios = run.sample(SHOWN)
    figure, grid = panels("The hardest day of the proven design", len(scenarios), 2)
    for axes, scenario in zip(grid, scenarios):
        site, steps, name = _largest(run, scenario)
        days = steps["time"].dt.normalize()
        above = (steps["load_kw"] - 0.999 * site["peak_kw"]).clip(lower=0)
        day = steps[days == above.groupby(days).sum().idxmax()]
        edges, below = np.linspace(0, 24, len(day) + 1), np.zeros(len(day))
        sources = {
            "From the grid": (day["grid_kw"], BLUE),
            "From the panels": (day["solar_kw"] - day["export_kw"], ORANGE),
            "From the battery": (day["discharge_kw"], GREEN),
        }
        for label, (kw, colour) in sources.items():
            if kw.any():
                axes.stairs(
                    below + kw,
                    edges,
                    baseline=below,
                    fill=True,
                    color=colour,
                    alpha=0.75,
                    label=label,
                )
                below = below + kw.to_numpy()
        axes.stairs(day["load_kw"], edges, baseline=None, color=INK, lw=1.4, label="Load")
        axes.axhline(site["connection_kw"], color=RED, ls=":", label="Connection")
        axes.set(ylabel="Power (kW)", xlim=(0, 24), ylim=(0, None))
        if site["battery_kwh"]:
            level = axes.twinx()
            level.plot(edges[1:], day["battery_kwh"], "--", color=PURPLE, label="In the battery")
            level.set(ylabel="In the battery (kWh)", ylim=(0, 1.05 * site["battery_kwh"]))
            level.grid(False)
        time_of_day(axes)
        charging = ". What lies above the load charges the battery." * bool(day["charge_kw"].any())
        caption(axes, name, f"{day['time'].iloc[0]:%A %-d %B}{charging}")
    legend(figure, 3)
    return figure


def _load_duration(run: RunView) -> Figure:
    scenarios = run.sample(SHOWN)
    figure, grid = panels("The load-duration curve, before and after", len(scenarios), 2)
    for axes, scenario in zip(grid, scenarios):
        site, steps, name = _largest(run, scenario)
        hours = np.arange(1, len(steps) + 1) * 8760 / len(steps)
        curves = {"load_kw": ("The load", GREY, "-"), "grid_kw": ("From the grid", BLUE, "-")}
        if site["battery_kwh"]:
            curves["replay_grid_kw"] = "From the grid without foresight", GREEN, "--"
        for column, (label, colour, style) in curves.items():
            axes.plot(hours, np.sort(steps[column])[::-1], style, color=colour, lw=2, label=label)
        axes.axhline(site["connection_kw"], color=RED, ls=":", label="Connection")
        axes.set(
            xlabel="Hours a year with at least this power",
            ylabel="Power (kW)",
            xscale="log",
            ylim=(0, None),
        )
        axes.set_xlim(hours[0], 8760)
        axes.xaxis.set_major_formatter("{x:,g}")
        caption(axes, name)
    legend(figure)
    return figure


def _cost_by_connection(run: RunView) -> Figure:
    scenarios = [
        name for name in run.sample(SHOWN) if len(run.table("connections", name))
    ] or run.sample(1)
    figure, grid = panels("The least cost with each size of connection", len(scenarios), 2)
    for axes, scenario in zip(grid, scenarios):
        (site, _, name), curve = _largest(run, scenario), run.table("connections", scenario)
        axes.plot(
            curve["connection_kw"],
            curve["yearly_cost"],
            "o",
            label="With its best battery and solar",
        )
        axes.plot(
            site["connection_kw"], site["yearly_cost"], "*", color=GREEN, ms=15, label="The plan"
        )
        if pd.notna(site["plain_cost"]):
            axes.plot(
                site["load_peak_kw"], site["plain_cost"], "s", color=RED, label="A plain connection"
            )
        given = run.settings(scenario)["connection"]
        for level in given if isinstance(given, list) else [given]:
            if level["max_kw"] and level["max_kw"] <= curve["connection_kw"].max():
                axes.axvline(
                    level["max_kw"],
                    color=GREY,
                    label=f"The limit of {level['name'] or 'the connection'}",
                    zorder=0,
                )
        axes.set(xlabel="Connection (kW)", ylabel=f"Cost ({MONEY} a year)")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        caption(axes, name)
    legend(figure)
    return figure
