"""The sizing study's figures."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chargeplan.report.charts import curves
from chargeplan.report.labels import MONEY, capital, counted
from chargeplan.report.maps import draw_stations, map_panels
from chargeplan.report.style import Drawn, caption, legend, panels
from chargeplan.report.view import RunView


def draw(run: RunView) -> Drawn:
    yield "stations_map", _map(run)
    for setting, title in (
        ("detour", "the detour limit"),
        ("max_wait_minutes", "the waiting limit"),
    ):
        if setting in run.swept:
            figure, (axes,) = panels(f"Cost against {title}", height=4)
            curves(axes, run, setting, "objective")
            axes.set_ylabel(f"Cost ({MONEY})")
            legend(figure)
            yield f"cost_against_{setting}", figure
    if "drivers" in run.swept and run.solved["drivers"].nunique() == 2:
        yield "drivers", _drivers(run)
    yield "station_sizes", _sizes(run)


def _map(run: RunView) -> Figure:
    figure, maps = map_panels(run, "Stations, sized by their stalls")
    largest = max(run.table("stations", scenario)["stalls"].max() for scenario, _ in maps)
    for scenario, axes in maps:
        network = run.network(scenario)
        stations = run.table("stations", scenario)
        row = run.row(scenario)
        assert network is not None
        draw_stations(axes, network, stations, 2 * stations["stalls"] / largest)
        built = f"{counted(len(stations), 'station')}, {counted(row['stalls'], 'stall')}"
        caption(axes, run.case(scenario), built)
    legend(figure)
    return figure


def _drivers(run: RunView) -> Figure:
    rows = run.solved.assign(case=[run.case(s, "drivers") for s in run.solved["scenario"]])
    costs = rows.pivot_table("objective", "case", "drivers", sort=False).dropna()
    costs = costs.iloc[:: -(-len(costs) // 12) or 1]
    figure, (axes,) = panels(
        "Cooperative beside uncooperative drivers", height=1.2 + 0.3 * len(costs)
    )
    places = np.arange(len(costs))
    for offset, drivers in ((-0.2, "cooperative"), (0.2, "uncooperative")):
        bars = axes.barh(places + offset, costs[drivers], 0.38, label=drivers.capitalize())
    axes.bar_label(
        bars, [f" {x:+.1%}" for x in costs["uncooperative"] / costs["cooperative"] - 1], fontsize=8
    )
    axes.set_yticks(places, [capital(case) for case in costs.index], fontsize=8)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel(f"Cost ({MONEY})")
    axes.margins(x=0.12)
    axes.invert_yaxis()
    legend(figure)
    return figure


def _sizes(run: RunView) -> Figure:
    scenarios = run.sample(6)
    figure, grid = panels("Station sizes", len(scenarios), height=2.4, sharex=True, sharey=True)
    sizes = [run.table("stations", scenario)["stalls"] for scenario in scenarios]
    largest = max(np.max(stalls.to_numpy(), initial=1) for stalls in sizes)
    width = -(-largest // 12)
    for scenario, stalls, axes in zip(scenarios, sizes, grid):
        axes.hist(stalls, list(np.arange(0.5, largest + width, width)), rwidth=0.9)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
        caption(axes, run.case(scenario))
    figure.supxlabel("Stalls", size="medium")
    figure.supylabel("Stations", size="medium")
    return figure
