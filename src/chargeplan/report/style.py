"""One look for all figures, in the colour-blind-safe colours of Okabe and Ito."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from chargeplan.io.atomic import replacing
from chargeplan.report.labels import capital
from chargeplan.report.names import untangle

BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY, INK = "#C4C4C4", "#222222"
COLOURS = [BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK]
MARKERS = ["o", "s", "^", "D", "v", "P", "X"]
Drawn = Iterator[tuple[str, Figure]]  # figures by file name

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "grid.color": "#EBEBEB",
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
    "font.size": 9.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.markersize": 5,
    "text.parse_math": False,  # a $ in a user's name is a dollar
}


_FALLBACKS = ("Noto Sans CJK JP", "Hiragino Sans GB", "Arial Unicode MS")  # for other scripts


@contextmanager
def styled() -> Iterator[None]:
    fonts = ["sans-serif", *(name for name in _FALLBACKS if name in fontManager.get_font_names())]
    with mpl.rc_context(_STYLE | {"font.family": fonts}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain figure only once pyplot has been used."""
        with styled():
            self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def panels(
    title: str, count: int = 1, columns: int = 3, height: float = 3.4, **shared: Any
) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 and columns == 3 else min(count, columns)
    rows = math.ceil(count / columns)
    figure = _Figure(
        figsize=(10 if columns > 1 else 7.5, rows * height + 0.9), layout="constrained"
    )
    figure.suptitle(title)
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def panels_across(axes: Axes) -> int:
    place = axes.get_subplotspec()
    return place.get_gridspec().ncols if place else 1


def caption(axes: Axes, *lines: str) -> None:
    """A panel's title, wrapped to its width."""
    width = 112 // panels_across(axes)
    text = [_wrapped(capital(line), min(width, 85)) for line in lines if line]
    axes.set_title("\n".join(text))


def _wrapped(text: str, width: int) -> str:
    """Broken at its commas where it can be, so that a setting stays with its value."""
    parts = [part.replace(" ", "\xa0") if len(part) < width else part for part in text.split(", ")]
    return textwrap.fill(", ".join(parts), width).replace("\xa0", " ")


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend for all panels, below them."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= {label: handle for label, handle in zip(labels, handles) if label not in entries}
    if entries:
        fitting = max(1, int(figure.get_figwidth() * 12 / (max(map(len, entries)) + 8)))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=min(columns, fitting)
        )


def _is_one_point(axes: Axes) -> bool:
    points = sum(len(line.get_path()) for line in axes.lines)
    return points == 1 and not (axes.collections or axes.patches)


def save(figure: Figure, path: Path, order: int, scenario: str = "") -> None:
    """The report reads what it needs from the file, and leaves out one with no order."""
    untangle(figure)
    metadata = {"Title": figure.get_suptitle(), "Scenario": scenario}
    if not all(map(_is_one_point, figure.axes)):
        metadata["Order"] = str(order)
    with replacing(path) as draft:
        figure.savefig(draft, format="png", dpi=120, metadata=metadata)
