"""The last touches to every figure: the reader's units, and what lies beneath a map."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.core.marks import KM
from chargeplan.core.units import MILE
from chargeplan.report.base_map import CREDIT, KM_PER_DEGREE, BaseMap
from chargeplan.report.labels import number
from chargeplan.report.layers import towns_of
from chargeplan.report.maps import IN_DEGREES, LAND, ZONES, name_places, wrapped_name
from chargeplan.report.names import PLACE_NAME, untangle
from chargeplan.report.style import INK, Drawn, panels_across, styled
from chargeplan.report.units import Units, scale_length
from chargeplan.report.view import RunView

BEYOND, WATER, BORDER, TOWN = "#DFE3E6", "#D5E6F0", "#9A958A", "#666666"


def finished(figure: Figure, run: RunView) -> Figure:
    _in_units(figure, run.units)
    for axes in figure.axes:
        names = [note for note in axes.findobj(Annotation) if note.get_gid() == PLACE_NAME]
        given, places = (
            [str(note.get_label())[1:] for note in names],
            np.array([note.xy for note in names]),
        )
        for note, known in zip(names, run.place_names(given, places, axes.get_gid() == IN_DEGREES)):
            note.set_text(wrapped_name(run.units.name(known)))
    if maps := [axes for axes in figure.axes if axes.get_gid() == IN_DEGREES]:
        engine = figure.get_layout_engine()
        assert engine is not None
        engine.execute(figure)  # which settles how much each map shows
        for axes in maps:
            _beneath(axes, run)
    return figure


def pick(draw: Callable[[RunView], Drawn], run: RunView, name: str | None) -> Figure:
    """One figure for a program or a notebook: the one of that name, or the first."""
    names = []
    with styled():
        for each, figure in draw(run):
            if name in (None, each):
                untangle(finished(figure, run))
                figure.draw_without_rendering()  # which makes its ticks while our style holds
                return figure
            names.append(each)
    raise InputError(f"There is no figure '{name}'. Choose from {', '.join(names)}.")


class _Miles(MaxNLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.multiply(super().tick_values(vmin / MILE, vmax / MILE), MILE)


def _in_units(figure: Figure, units: Units) -> None:
    for axes in figure.axes if units.distance == "mi" else ():
        shared = figure.get_supxlabel(), figure.get_supylabel()
        for axis, label in zip((axes.xaxis, axes.yaxis), shared):
            if f"({KM}" in (axis.get_label_text() or label):
                axis.set_major_locator(_Miles(6, steps=[1, 2, 5, 10]))
                axis.set_major_formatter(lambda km, _: number(round(km / MILE, 6)))
    legends = [text for part in figure.legends for text in part.get_texts()]
    headings = [
        part for axes in figure.axes for part in (axes.title, axes.xaxis.label, axes.yaxis.label)
    ]
    inside = (text for axes in figure.axes for text in axes.texts if text.get_gid() != PLACE_NAME)
    legends += [t for axes in figure.axes if (own := axes.get_legend()) for t in own.get_texts()]
    for text in {*inside, *figure.texts, *legends, *headings}:
        text.set_text(units.text(text.get_text()))


def _beneath(axes: Axes, run: RunView) -> None:
    axes.apply_aspect()
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    across, up = (east - west) / 2, (north - south) / 2  # names may yet change the layout
    marked = [each.get_offsets() for each in axes.collections if isinstance(each, PathCollection)]
    places = np.concatenate([np.empty((0, 2)), *(np.asarray(each) for each in marked)])
    base = run.base_map((west - across, south - up, east + across, north + up), places)
    zoned = any(each.get_gid() == ZONES for each in axes.collections)
    ground = BEYOND if zoned else WATER if base else LAND
    axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, color=ground, zorder=0))
    if base and not zoned:
        _draw_base(axes, base)
    if base:
        axes.text(
            0.99,
            0.01,
            CREDIT,
            transform=axes.transAxes,
            ha="right",
            va="bottom",
            size=5.5,
            color=TOWN,
        )
    of_network = towns_of(run.network(run.summary["scenario"].iloc[0]))
    towns = base.towns if base and len(base.towns) else of_network
    if towns is not None:
        at = (towns[["lon", "lat"]].to_numpy(float) - [west, south]) / [east - west, north - south]
        shown = towns.iloc[_spread(at, 0.09 * panels_across(axes))]
        shown = shown[~shown["name"].isin([text.get_text() for text in axes.texts])]
        axes.scatter(shown["lon"], shown["lat"], s=7, color=TOWN, linewidths=0, zorder=2)
        name_places(
            axes,
            shown[["lon", "lat"]].to_numpy(),
            shown["name"],
            color=TOWN,
            fontsize=7,
            style="italic",
        )
    _scale_bar(axes, run.units, KM_PER_DEGREE * np.cos(np.radians(south + north) / 2), east - west)


def _draw_base(axes: Axes, base: BaseMap) -> None:
    for rings, colour in ((base.land, LAND), (base.lakes, WATER)):
        if rings:
            shape = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            axes.add_artist(PathPatch(shape, facecolor=colour, linewidth=0, zorder=0.1))
    for lines, width, style in ((base.borders, 0.6, "solid"), (base.regions, 0.4, "dashed")):
        drawn = LineCollection(lines, colors=BORDER, linewidths=width, linestyles=style, zorder=0.2)
        axes.add_collection(drawn, autolim=False)


def _spread(places: Floats, apart: float) -> list[int]:
    """The first of some places, in shares of the map, that keep clear of each other and the edge."""
    kept: list[int] = []
    for at in np.flatnonzero(((places > 0.07) & (places < 0.9)).all(axis=1)).tolist():
        if (abs(places[kept] - places[at]).max(axis=1, initial=0) > apart).all():
            kept.append(at)
    return kept


def _scale_bar(axes: Axes, units: Units, km_per_degree: float, degrees: float) -> None:
    length = scale_length(0.25 * degrees * km_per_degree / units.km)
    start = axes.get_xlim()[0] + 0.04 * degrees
    ends, along = [start, start + length * units.km / km_per_degree], axes.get_xaxis_transform()
    axes.plot(ends, [0.035] * 2, "|-", color=INK, transform=along, scalex=False, zorder=6)
    axes.text(
        sum(ends) / 2,
        0.05,
        f"{number(length)} {units.distance}",
        transform=along,
        ha="center",
        size=7.5,
    )
