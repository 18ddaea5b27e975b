"""The fleet_game study's figures."""

import itertools

import pandas as pd
from matplotlib.figure import Figure

from chargeplan.report.charts import curves, name_axes, series
from chargeplan.report.labels import counted
from chargeplan.report.layers import places_in, tours
from chargeplan.report.maps import keep_shape, map_panels, name_places
from chargeplan.report.style import COLOURS, GREY, INK, MARKERS, Drawn, caption, legend, panels
from chargeplan.report.view import RunView

PLAYERS = ("provider_cost", "fleet_cost")


def draw(run: RunView) -> Drawn:
    yield "routes_map", _map(run)
    if "fee" in run.swept:
        yield "costs_against_fee", _fees(run)
    if "power_factor" in run.swept:
        figure, grid = panels("Charging faster", 2)
        for axes, player in zip(grid, PLAYERS):
            curves(axes, run, "power_factor", player)
        legend(figure)
        yield "charging_rate", figure
    if len(run.tables["iterations"]):
        yield "bounds", _bounds(run)


def _map(run: RunView) -> Figure:
    figure, maps = map_panels(run, "Routes and ports")
    for scenario, axes in maps:
        pten = run.stage(scenario, "pten")
        ports = run.table("stations", scenario).set_index("place")["ports"]
        places = pten["places"].set_index("place")
        at = pd.DataFrame(places_in(places), places.index)
        if "lat" in places and places["lat"].notna().all():
            keep_shape(axes, places["lat"])
        trucks, network = run.table("routes", scenario).groupby("truck"), run.network(scenario)
        on_roads = bool(network and network.axes and "node" in places)
        for (_, visits), colour in zip(trucks, itertools.cycle(COLOURS)):
            if on_roads:
                (line,) = tours(network, [places.loc[visits["place"]]])
                axes.plot(*line.T, color=colour, linewidth=1.6, zorder=2)
            for tail, head in itertools.pairwise([] if on_roads else visits["place"]):
                arrow = {
                    "arrowstyle": "-|>",
                    "color": colour,
                    "connectionstyle": "arc3,rad=0.1",
                    "shrinkA": 5,
                    "shrinkB": 5,
                }
                axes.annotate("", at.loc[head], at.loc[tail], arrowprops=arrow)
        built = ports.reindex(places.index, fill_value=0) > 0
        for chosen, marker, face, name in (
            (places["kind"] == "depot", "s", INK, "Depot"),
            (places["kind"] == "customer", "o", "white", "Customer"),
            (built, "^", INK, "Station with ports (how many)"),
            ((places["kind"] == "station") & ~built, "^", GREY, "Station without"),
        ):
            axes.scatter(
                at[0][chosen],
                at[1][chosen],
                s=55,
                marker=marker,
                c=face,
                edgecolors=INK,
                linewidths=0.6,
                zorder=4,
                label=name,
            )
        named = built | (len(places) <= 20)
        names = pd.Series(
            [f"{name} ({ports[name]})" if built[name] else name for name in places.index[named]]
        )
        name_places(axes, at[named].to_numpy(), names)
        axes.margins(0.12)
    legend(figure)
    return figure


def _fees(run: RunView) -> Figure:
    """A line for each planner, and a marker for each strategy."""
    figure, grid = panels("Both players' yearly costs against the fee", 2, height=3.8)
    solved = run.solved
    strategy = pd.Series(
        [
            f"{counted(p, 'port')}, {counted(t, 'truck')}"
            for p, t in zip(solved["ports"], solved["trucks"])
        ],
        solved.index,
    )
    markers = dict(zip(sorted(set(strategy)), itertools.cycle(MARKERS)))
    for axes, player in zip(grid, PLAYERS):
        for (name, rows), colour in zip(series(run, ["fee"]), COLOURS):
            rows = rows.sort_values("fee_charged")
            axes.plot(rows["fee_charged"], rows[player], color=colour, lw=1, label=name or None)
            for kind, some in rows.groupby(strategy):
                axes.scatter(
                    some["fee_charged"],
                    some[player],
                    s=22,
                    color=colour,
                    marker=markers[kind],
                    zorder=3,
                )
        name_axes(axes, run, solved, "fee_charged", player)
    for kind, marker in markers.items():
        grid[1].scatter([], [], color=INK, marker=marker, label=kind)
    legend(figure)
    return figure


def _bounds(run: RunView) -> Figure:
    table = run.tables["iterations"]
    scenarios = list(table["scenario"].value_counts(sort=False).nlargest(3).index)
    figure, grid = panels("Bounds on the provider's cost", len(scenarios), height=3)
    for scenario, axes in zip(scenarios, grid):
        rows = run.table("iterations", scenario)
        axes.plot(rows["iteration"], rows["upper"], marker="o", label="Best equilibrium so far")
        axes.plot(rows["iteration"], rows["lower"], marker="s", label="Lower bound")
        name_axes(axes, run, rows.assign(provider_cost=rows["upper"]), "iteration", "provider_cost")
        caption(axes, run.case(scenario))
    legend(figure)
    return figure
