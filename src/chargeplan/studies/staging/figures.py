"""The staging study's figures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from chargeplan.network.model import Network
from chargeplan.report.charts import name_axes
from chargeplan.report.layout import road_lines
from chargeplan.report.maps import draw_stations, map_panels, places_of
from chargeplan.report.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    Drawn,
    caption,
    legend,
    panels,
)
from chargeplan.report.view import RunView


def draw(run: RunView) -> Drawn:
    yield "lanes_map", _map(run)
    if "travel_weight" in run.swept:
        yield "objectives_against_weight", _objectives(run)
    if len(run.tables["frontier"]):
        yield "frontier", _frontiers(run)


def _map(run: RunView) -> Figure:
    figure, maps = map_panels(run, "Facilities and lanes")
    for scenario, axes in maps:
        network, facilities = run.network(scenario), run.table("facilities", scenario)
        assert network is not None
        _draw_lanes(axes, network, run.table("lanes", scenario))
        draw_stations(
            axes,
            network,
            facilities,
            facilities["departures"] / facilities["departures"].max(),
            "facility",
        )
    legend(figure)
    return figure


def _draw_lanes(axes: Axes, network: Network, lanes: pd.DataFrame) -> None:
    lanes, lines = lanes.merge(network.arcs[["from", "to", "edge"]]), road_lines(network)
    width = 2.6 if len(network.edges) < 200 else 1.5
    for two_way, colour, name in (
        (True, GREEN, "Lanes both ways"),
        (False, ORANGE, "Lane one way"),
    ):
        chosen = [lines[edge] for edge in lanes["edge"][lanes["two_way"] == two_way]]
        axes.add_collection(
            LineCollection(chosen, colors=colour, linewidths=width, zorder=2, label=name)
        )
    one_way = lanes[~lanes["two_way"].astype(bool)]
    if len(one_way) <= 40 and "geometry" not in network.edges:
        for tail, head in zip(
            places_of(network, one_way["from"]), places_of(network, one_way["to"])
        ):
            tip, before = tail + 0.62 * (head - tail), tail + 0.6 * (head - tail)
            axes.annotate(
                "", tip, before, arrowprops={"arrowstyle": "-|>", "color": INK, "lw": 0}, zorder=3
            )


def _objectives(run: RunView) -> Figure:
    """A row of panels for each case of the other settings, and a line for each budget."""
    rows = run.solved.assign(off_lane_travel=run.solved["total_travel"] - run.solved["lane_travel"])
    others = [run.case(s, "travel_weight", "lane_budget", "frontier") for s in rows["scenario"]]
    rows["lane_budget"] = [run.settings(scenario)["lane_budget"] for scenario in rows["scenario"]]
    cases = list(rows.groupby(np.array(others), sort=False))[:4]
    budgets = np.unique(rows["lane_budget"])
    budgets = budgets[:: -(-len(budgets) // len(COLOURS))]
    figure, grid = panels(
        "Both objectives against the weight",
        2 * len(cases),
        2,
        height=3.4 if len(cases) < 3 else 2.3,
    )
    for at, (case, group) in enumerate(cases):
        for axes, measure in zip(grid[2 * at :], ("total_travel", "off_lane_travel")):
            for budget, colour, marker in zip(budgets, COLOURS, MARKERS):
                line = group[group["lane_budget"] == budget].sort_values("travel_weight")
                axes.plot(
                    line["travel_weight"],
                    line[measure],
                    color=colour,
                    marker=marker,
                    ms=3,
                    label=f"Lane budget {budget:g}",
                )
            name_axes(axes, run, group, "travel_weight", measure)
            caption(axes, case)
    legend(figure)
    return figure


def _frontiers(run: RunView) -> Figure:
    table, distinct = run.tables["frontier"], {}
    for scenario in table["scenario"].unique():
        distinct[run.case(scenario, "travel_weight", "frontier")] = run.table("frontier", scenario)
    chosen = sorted(distinct.items(), key=lambda item: -len(item[1]))[:6]
    figure, grid = panels(
        "The efficient frontier", len(chosen), height=3.6 if len(chosen) == 1 else 2.8
    )
    for (case, points), axes in zip(chosen, grid):
        axes.step(points["total_travel"], points["off_lane_travel"], where="post", color=GREY)
        for supported, face, name in (
            (True, BLUE, "Best for some weight"),
            (False, "white", "Reached by no weight"),
        ):
            if len(some := points[points["supported"] == supported]):
                axes.scatter(
                    some["total_travel"],
                    some["off_lane_travel"],
                    c=face,
                    edgecolors=BLUE,
                    zorder=3,
                    label=name,
                )
        name_axes(axes, run, points, "total_travel", "off_lane_travel")
        axes.locator_params(nbins=4)
        caption(axes, case, "" if points["proven"].all() else "not proven complete")
    legend(figure)
    return figure
