"""The corridor study's figures."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from chargeplan.core.marks import KM
from chargeplan.report.charts import curves, series
from chargeplan.report.labels import counted
from chargeplan.report.maps import draw_stations, map_panels, places_of
from chargeplan.report.style import INK, Drawn, caption, legend, panels
from chargeplan.report.view import RunView


def draw(run: RunView) -> Drawn:
    yield "stations_map", _map(run)
    if run.solved["mean_detour"].notna().any():
        yield "stations_against_detour", _trade_off(run)
        yield "detour_histogram", _histogram(run)


def _map(run: RunView) -> Figure:
    figure, maps = map_panels(run, "Stations, sized by the flow that charges there")
    for scenario, axes in maps:
        network, routes = run.network(scenario), run.table("routes", scenario)
        assert network is not None
        ends = places_of(
            network, pd.concat([routes["origin"], routes["destination"]]).drop_duplicates()
        )
        axes.scatter(
            ends[:, 0], ends[:, 1], s=5, color=INK, linewidths=0, zorder=2, label="Trip end"
        )
        stations = run.table("stations", scenario)
        draw_stations(axes, network, stations, stations["flow"] / stations["flow"].max())
        built = counted(run.row(scenario)["stations_built"], "new station")
        caption(axes, run.case(scenario), built)
    legend(figure)
    return figure


def _trade_off(run: RunView) -> Figure:
    partial = (run.solved["covered_share"] < 1).any()
    measures = ["mean_detour", "max_detour", "covered_share" if partial else "mean_recharge"]
    # The settings that decide how many stations are built run along each line.
    along = {"stations", "budget", "cost_weight"} & set(run.swept) or {"detour"}
    x, title = "stations_built", "What more stations buy"
    if "detour" in run.swept and all(rows[x].nunique() == 1 for _, rows in series(run, along)):
        x, title = "detour", "What a higher detour limit buys"
    figure, grid = panels(title, len(measures))
    for axes, measure in zip(grid, measures):
        curves(axes, run, x, measure, along)
    legend(figure)
    return figure


def _histogram(run: RunView) -> Figure:
    scenarios = run.sample(6)
    figure, grid = panels("Detours", len(scenarios), height=2.4, sharex=True, sharey=True)
    routes = run.tables["routes"]
    bins = np.linspace(0, max(routes["detour"][routes["scenario"].isin(scenarios)].max(), 1), 16)
    for scenario, axes in zip(scenarios, grid):
        served = run.table("routes", scenario).dropna(subset="detour")
        axes.hist(
            served["detour"], list(bins), weights=served["flow"] / served["flow"].sum(), rwidth=0.9
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
        caption(axes, run.case(scenario))
    figure.supxlabel(f"Detour ({KM})", size="medium")
    figure.supylabel("Share of the flow served", size="medium")
    return figure
