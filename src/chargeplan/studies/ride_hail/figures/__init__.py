"""The ride_hail study's figures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from chargeplan.report.charts import time_of_day
from chargeplan.report.labels import MONEY, capital, money, number
from chargeplan.report.maps import draw_zones, keep_shape, map_panels
from chargeplan.report.style import (
    BLUE,
    COLOURS,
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
from chargeplan.report.zones import outlines
from chargeplan.studies.ride_hail.figures.heat_maps import cost_maps
from chargeplan.studies.ride_hail.settings import STATES

LINES = ("-", "--", "-.", ":")


def draw(run: RunView) -> Drawn:
    scenario = run.sample(1)[0]
    yield "fleet_state", _states(run)
    yield "stations_map", _map(run)
    grid = run.planes("battery_kwh", "charger_kw")[0]
    yield "charging_load", _load(run, grid)
    if len(grid) > 1:
        yield "cost_maps", cost_maps(run, grid, _apart_from_grid(run, scenario))
    yield "emissions", _emissions(run, scenario)
    if pd.notna(run.row(scenario)["health_saving"]):
        yield "health_savings", _health(run, scenario)


def _apart_from_grid(run: RunView, scenario: str) -> str:
    return run.case(scenario, "battery_kwh", "charger_kw")


def _titled(title: str, about: str) -> str:
    return f"{title}\n{capital(about[:90])}".strip()


def _hourly(axes: Axes) -> None:
    time_of_day(axes)
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    axes.margins(x=0)


def _edges(hours: pd.DataFrame) -> np.ndarray:
    return np.r_[hours["hour"], hours["hour"].iloc[-1] + 1]


def _states(run: RunView) -> Figure:
    scenarios = run.sample(2)
    figure, grid = panels("What the cars do through the day", len(scenarios), sharey=True)
    names = ("With a passenger", "Driving empty", "Charging", "Waiting or resting")
    for scenario, axes in zip(scenarios, grid):
        hours = run.table("hours", scenario)
        below = np.zeros(len(hours))
        for state, name, colour in zip(STATES, names, (BLUE, ORANGE, GREEN, GREY)):
            above = below + hours[state].to_numpy()
            axes.stairs(above, _edges(hours), baseline=below, fill=True, color=colour, label=name)
            below = above
        cars = run.row(scenario)["cars_unlimited_range"]
        axes.axhline(
            cars, color=INK, linestyle="--", linewidth=1, label="Fleet with unlimited range"
        )
        _hourly(axes)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        caption(axes, run.case(scenario))
    grid[0].set_ylabel("Cars, as the mean of each hour")
    legend(figure, 3)
    return figure


def _map(run: RunView) -> Figure:
    figure, maps = map_panels(run, "Stations, with areas that show their chargers", most=2)
    figure.set_figheight(6)
    most = max(run.table("stations", scenario)["chargers"].max() for scenario, _ in maps)
    for scenario, axes in maps:
        day, stations = run.stage(scenario, "trips"), run.table("stations", scenario)
        draw_zones(axes, outlines(day["zones"]))
        axis = ["lon", "lat"] if "lat" in day["places"] else ["x", "y"]
        ends = day["places"][axis].to_numpy()[day["trips"]["destination"].unique()]
        axes.scatter(
            ends[:, 0], ends[:, 1], s=5, color=SKY, linewidths=0, zorder=2, label="Where trips end"
        )
        axes.scatter(
            stations[axis[0]],
            stations[axis[1]],
            s=15 + 220 * stations["chargers"] / most,
            color=RED,
            edgecolors="white",
            zorder=4,
            label=f"Station (the largest has {number(most)} chargers)",
        )
        if "lat" in axis:
            keep_shape(axes, stations["lat"])
    legend(figure)
    return figure


def _load(run: RunView, grid: pd.DataFrame) -> Figure:
    batteries, powers = _some(grid["battery_kwh"], 6), _some(grid["charger_kw"], 7)
    title = _titled("Charging load", _apart_from_grid(run, grid["scenario"].iloc[0]))
    figure, boxes = panels(title, len(batteries), height=2.9, sharex=True, sharey=True)
    for at, (battery, axes) in enumerate(zip(batteries, boxes)):
        compared = (grid["battery_kwh"] == battery) & grid["charger_kw"].isin(powers)
        for row in grid[compared].sort_values("charger_kw").itertuples():
            hours, kind = run.table("hours", row.scenario), powers.index(row.charger_kw)
            axes.stairs(
                hours["load_kw"],
                _edges(hours),
                color=COLOURS[kind],
                linestyle=LINES[kind % len(LINES)],
                linewidth=1.4,
                label=f"{row.charger_kw:g} kW chargers",
            )
        _hourly(axes)
        axes.tick_params(labelbottom=True)
        caption(axes, f"{battery:g} kWh batteries")
        if at % (2 if len(boxes) == 4 else 3) == 0:
            axes.set_ylabel("Load (kW)")
    legend(figure)
    return figure


def _some(values: pd.Series, most: int) -> list[float]:
    distinct = np.unique(values)
    return distinct[np.unique(np.linspace(0, len(distinct) - 1, most).round()).astype(int)].tolist()


def _emissions(run: RunView, scenario: str) -> Figure:
    title = _titled("A year's emissions of four fleets", run.case(scenario))
    figure, grid = panels(title, 2, height=2.6, sharey=True)
    fleets = run.table("fleets", scenario)
    names = fleets["fleet"].str.replace("_", ", ").str.capitalize()
    for axes, column, unit in zip(grid, ("co2_tonnes", "pm25_kg"), ("CO₂ (tonnes)", "PM2.5 (kg)")):
        bars = axes.barh(names, fleets[column], color=[ORANGE, BLUE] * 2)
        axes.bar_label(bars, [number(value) for value in fleets[column]], padding=3)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(lambda value, _: number(value))
        axes.set(xlabel=unit, xmargin=0.15)
        axes.grid(False, axis="y")
    grid[0].invert_yaxis()
    return figure


def _health(run: RunView, scenario: str) -> Figure:
    title = _titled("What the cleaner air is worth", run.case(scenario))
    figure, (axes,) = panels(title)
    health, row = run.table("health", scenario), run.row(scenario)
    axes.plot(health["saving"], health["percentile"], label="Against an unmanaged petrol fleet")
    for value, name, colour, line in (
        (row["health_saving"], "Mean saving", BLUE, ":"),
        (row["annual_cost"], "The plan's annual cost", RED, "--"),
    ):
        axes.axvline(value, color=colour, linestyle=line, label=f"{name}: {money(round(value))}")
    axes.set(
        xlabel=f"Health costs saved a year ({MONEY})",
        ylabel="Chance of saving no more",
        ylim=(0, 100),
    )
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(lambda value, _: number(value))
    axes.yaxis.set_major_formatter(PercentFormatter())
    legend(figure, 2)
    return figure
