"""Charts over a run's sweep."""

from collections.abc import Iterable, Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from chargeplan.report.labels import SHARES, describe, label
from chargeplan.report.style import COLOURS, MARKERS
from chargeplan.report.view import RunView

MAX_SERIES = len(COLOURS)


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
        text = describe({name: run.given(rows["scenario"].iloc[0], name) for name in others})
        yield text[0].upper() + text[1:], rows


def curves(axes: Axes, run: RunView, x: str, y: str, apart_from: Iterable[str] = ()) -> None:
    """`y` against `x`, a line for each value of the swept settings that are not on the axis."""
    for (name, rows), marker in zip(series(run, {x, *apart_from}), MARKERS):
        rows = rows.sort_values(x)
        axes.plot(rows[x], rows[y], marker=marker, label=name or None)
    name_axes(axes, run.solved, x, y)


def name_axes(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    for axis, name in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_label_text(label(name))
        if name in SHARES:
            axis.set_major_formatter(PercentFormatter(1))
        elif pd.api.types.is_numeric_dtype(rows[name]) and (rows[name].dropna() % 1 == 0).all():
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
            axis.set_major_formatter("{x:,.0f}")
