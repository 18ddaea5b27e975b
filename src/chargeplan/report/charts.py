"""Charts over a run's sweep."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import Locator, MaxNLocator, PercentFormatter

from chargeplan.report.labels import capital, number
from chargeplan.report.style import COLOURS, INK, MARKERS, panels_across
from chargeplan.report.units import on_axis
from chargeplan.report.view import RunView

MAX_SERIES = len(COLOURS)
MAX_CELLS = 10  # along a heat map, beyond which text would overlap


def series(
    run: RunView, apart_from: Iterable[str], only: set[str] | None = None
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The solved scenarios, grouped by the other swept settings; at most one group a colour."""
    solved = run.solved[run.solved["scenario"].isin(only)] if only else run.solved
    others = [n for n in run.swept if n not in apart_from and solved[n].nunique(dropna=False) > 1]
    if not others:
        yield "", solved
        return
    groups = list(solved.groupby(others, dropna=False, sort=False))
    step = -(-len(groups) // MAX_SERIES)
    for _, rows in groups[::step]:
        text = run.units.describe(
            {name: run.given(rows["scenario"].iloc[0], name) for name in others}
        )
        yield capital(text), rows


def curves(axes: Axes, run: RunView, x: str, y: str, apart_from: Iterable[str] = ()) -> None:
    """`y` against `x`, a line for each value of the swept settings that are not on the axis."""
    for (name, rows), marker in zip(series(run, {x, *apart_from}), MARKERS):
        rows = rows.sort_values(x)
        axes.plot(rows[x], rows[y], marker=marker, label=name or None)
    name_axes(axes, run, run.solved, x, y)


def name_axes(axes: Axes, run: RunView, rows: pd.DataFrame, x: str, y: str) -> None:
    for axis, name in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_label_text(on_axis(run.quantity(name)))
        if run.quantity(name).is_share:
            axis.set_major_formatter(PercentFormatter(1))
        elif pd.api.types.is_numeric_dtype(rows[name]) and (rows[name].dropna() % 1 == 0).all():
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
            axis.set_major_formatter("{x:,.0f}")
        elif pd.api.types.is_numeric_dtype(rows[name]) and rows[name].abs().max() >= 1000:
            axis.set_major_formatter("{x:,.10g}")


class _Hours(Locator):
    """At most about so many ticks, at a step that divides a day."""

    def __init__(self, most: float) -> None:
        self.most = most

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = self.axis.get_view_interval()
        steps = (0.25, 0.5, 1, 2, 3, 4, 6, 8, 12)
        step = next((step for step in steps if high - low <= self.most * step), 24)
        return [step * at for at in range(math.ceil(low / step), math.floor(high / step) + 1)]


def time_of_day(axes: Axes) -> None:
    """For an axis in hours, which may run on past midnight."""
    axes.xaxis.set_major_locator(_Hours(7 if panels_across(axes) < 3 else 4.5))
    axes.xaxis.set_major_formatter(
        lambda hour, _: "{:02}:{:02}".format(*divmod(round(60 * hour) % 1440, 60))
    )
    axes.set_xlabel("Time of day")


def heat_map(axes: Axes, run: RunView, rows: pd.DataFrame, x: str, y: str, measure: str) -> None:
    """`measure` over two settings, with each cell's value written in it."""
    cells = rows.pivot_table(measure, y, x, "first", dropna=False)
    low, high = axes.imshow(cells, cmap="Blues", origin="lower", aspect="auto").get_clim()
    dark = low + 0.6 * (high - low)
    for (j, i), value in np.ndenumerate(cells.to_numpy(float)):
        if np.isfinite(value) and max(cells.shape) <= MAX_CELLS:
            text = (
                f"{value:.1%}"
                if run.quantity(measure).is_share
                else number(run.units.converted(run.quantity(measure), value))
            )
            colour = "white" if value > dark else INK
            axes.text(i, j, text, ha="center", va="center", fontsize=8, color=colour)
    name_cells(axes, run, cells)
    axes.set_title(run.units.heading(run.quantity(measure)))


def name_cells(axes: Axes, run: RunView, cells: pd.DataFrame) -> None:
    """Labels the axes of a heat map with the settings of a pivot table."""
    for axis, values in ((axes.xaxis, cells.columns), (axes.yaxis, cells.index)):
        name, step = str(values.name), -(-len(values) // MAX_CELLS)
        axis.set_ticks(
            range(0, len(values), step), [run.units.setting(name, v) for v in values[::step]]
        )
        axis.set_label_text(run.units.heading(run.glossary.setting(name)))
    axes.grid(False)
