"""Drawing roads and places."""

from collections.abc import Iterator
from itertools import cycle
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from chargeplan.core.arrays import Floats
from chargeplan.network.model import Network, is_given
from chargeplan.report.layout import node_places, road_lines
from chargeplan.report.names import PLACE_NAME
from chargeplan.report.style import BLUE, GREEN, INK, PURPLE, RED, caption, panels
from chargeplan.report.view import RunView

ROAD, LAND = "#ABABAB", "#F6F4EE"
MAX_NAMES = 40
IN_DEGREES = "map in degrees"  # the `gid` of axes that get a base map and a scale bar
ZONES = "zones"  # the `gid` of areas that take the place of its land


def map_panels(run: RunView, title: str, most: int = 6) -> tuple[Figure, list[tuple[str, Axes]]]:
    """A blank map for each of a few scenarios."""
    scenarios = run.sample(most)
    figure, grid = panels(title, len(scenarios), height=5.5 if len(scenarios) == 1 else 3.6)
    for scenario, axes in zip(scenarios, grid):
        blank_map(axes, run, scenario)
    return figure, list(zip(scenarios, grid))


def blank_map(axes: Axes, run: RunView, scenario: str) -> None:
    axes.set_axis_off()
    axes.set_aspect("equal", "datalim")
    caption(axes, run.case(scenario))
    if network := run.network(scenario):
        draw_roads(axes, network)


def keep_shape(axes: Axes, latitudes: pd.Series) -> None:
    axes.set_gid(IN_DEGREES)
    axes.set_aspect(1 / np.cos(np.radians(latitudes.mean())), "datalim")


def draw_roads(axes: Axes, network: Network) -> None:
    width = 1.2 if len(network.edges) < 200 else 0.7 if len(network.edges) < 5000 else 0.2
    axes.add_collection(
        LineCollection(road_lines(network), colors=ROAD, linewidths=width, zorder=1, label="Road")
    )
    axes.autoscale_view()
    if "lat" in network.nodes:
        keep_shape(axes, network.nodes["lat"])
    elif not network.axes:
        axes.text(
            0, 0, "Schematic: no coordinates", transform=axes.transAxes, fontsize=7, color=INK
        )


def draw_zones(axes: Axes, rings: list[Floats]) -> None:
    if rings:
        look: dict[str, Any] = {
            "facecolors": LAND,
            "edgecolors": "#C4BFB2",
            "linewidths": 0.4,
            "zorder": 0.5,
        }
        axes.add_collection(PolyCollection(rings, gid=ZONES, **look), autolim=False)


def places_of(network: Network, nodes: pd.Series) -> Floats:
    return node_places(network)[network.positions(nodes)]


def draw_stations(
    axes: Axes, network: Network, stations: pd.DataFrame, size: pd.Series, noun: str = "station"
) -> None:
    """`size` is each marker's area, from 0 to 1."""
    given = is_given(network, stations["node"])
    stations = stations.assign(given=given, existing=stations["existing"] & ~given)
    crowded = stations["existing"].sum() > MAX_NAMES
    for label, chosen, colour, marker in _kinds(stations, noun):
        if chosen.any():
            east, north = places_of(network, stations["node"][chosen]).T
            small = crowded and marker == "s"
            axes.scatter(
                east,
                north,
                s=(25 + 150 * size[chosen].fillna(0)) * (0.3 if small else 1),
                color=colour,
                marker=marker,
                edgecolors="white",
                linewidths=0.3 if small else 1,
                zorder=3 if marker == "s" else 4,
                label=label,
            )
    named = stations[
        (len(network.nodes) <= 40 or "lat" in network.axes) | ~stations["name"].str.isdigit()
    ]
    if len(named) > MAX_NAMES:
        named = named[~named["existing"]]
    if len(named) <= MAX_NAMES:
        name_places(axes, places_of(network, named["node"]), named["name"])


def _kinds(stations: pd.DataFrame, noun: str) -> Iterator[tuple[str, pd.Series, str, str]]:
    """Each has a shape of its own, and not only a colour."""
    upgrade = stations.get("upgrade", False) & ~stations["existing"]
    new = ~stations["existing"] & ~upgrade & ~stations["given"]
    years = sorted(stations["year"].dropna().unique()) if "year" in stations else []
    for year, colour, marker in zip(years, cycle([RED, GREEN, PURPLE, INK]), cycle("o^DvPX")):
        yield f"Built in {year:.0f}", stations["year"].isin([year]), colour, marker
    yield f"New {noun}", new & (not years), RED, "o"
    yield "In the given plan", stations["given"], RED, "D"
    yield "Upgraded site", upgrade, GREEN, "D"
    yield f"Existing {noun}", stations["existing"], BLUE, "s"


def wrapped_name(name: str) -> str:
    return "\n".join(wrap(name, 22, max_lines=2, placeholder="…"))


def name_places(axes: Axes, places: Floats, names: pd.Series, **look: Any) -> None:
    look.setdefault("fontsize", 8)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for place, name in zip(places, names):
        axes.annotate(
            wrapped_name(name),
            place,
            (6, 6),
            textcoords="offset points",
            zorder=5,
            path_effects=halo,
            gid=PLACE_NAME,
            label=f"_{name}",  # whole, and no entry of the legend
            in_layout=False,
            **look,
        )
