"""The five costs over the grid of batteries and chargers."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from chargeplan.core.arrays import Floats
from chargeplan.report.charts import MAX_CELLS, name_cells
from chargeplan.report.labels import number, spaced
from chargeplan.report.style import GREY, INK, RED, caption, panels
from chargeplan.report.view import RunView
from chargeplan.studies.ride_hail.settings import COSTS

HARSH = 2  # the C-rate from which charging harms a battery
COUNTS = {"fleet_cost": "cars", "infrastructure_cost": "chargers"}


def cost_maps(run: RunView, grid: pd.DataFrame, about: str) -> Figure:
    unit, words = (1e6, "millions") if grid["annual_cost"].max() >= 1e7 else (1e3, "thousands")
    title = f"Annual costs by battery and charger, in {words}\n{about[:90]}".strip()
    height = 1.1 + 0.4 * min(grid["charger_kw"].nunique(), 10)
    figure, boxes = panels(title, len(COSTS), columns=2, height=height)
    for cost, axes in zip(COSTS, boxes):
        _heat_map(axes, run, grid, cost, unit)
    keys = [
        Patch(facecolor=GREY, label=f"Charges at {HARSH}C or more, which harms the battery"),
        Patch(fill=False, edgecolor=RED, linewidth=2, label="Cheapest of the others"),
    ]
    figure.legend(handles=keys, loc="center", bbox_to_anchor=(0.75, 0.17))
    return figure


def _heat_map(axes: Axes, run: RunView, grid: pd.DataFrame, cost: str, unit: float) -> None:
    def cells(measure: str) -> pd.DataFrame:
        return grid.pivot_table(measure, "charger_kw", "battery_kwh", "first", dropna=False)

    values, harsh = cells(cost).to_numpy(float) / unit, cells("c_rate").to_numpy(float) >= HARSH
    _shade(axes, np.where(harsh, np.nan, values))
    for y, x in np.argwhere(harsh):
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, color=GREY, linewidth=0))
    largest = np.nanmax(values)
    digits = 0 if largest >= 100 else 1 if largest >= 10 else 2
    counts = cells(COUNTS[cost]).to_numpy(float) if cost in COUNTS else None
    for y, x in np.argwhere(np.isfinite(values) & (max(values.shape) <= MAX_CELLS)):
        count = "" if counts is None else f"\n({number(counts[y, x])})"
        text = f"{values[y, x]:,.{digits}f}{count}"
        axes.text(x, y, text, ha="center", va="center", fontsize=8, color=INK)
    name_cells(axes, run, cells(cost))
    name = "total cost" if cost == "annual_cost" else spaced(cost)
    caption(axes, f"{name} (and {COUNTS[cost]})" if cost in COUNTS else name)


def _shade(axes: Axes, costs: Floats) -> None:
    """Colours the cells that have a cost, and frames the cheapest."""
    known = costs[np.isfinite(costs)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    # Only the light half of the colours, on which black text can be read.
    spread = max(high - low, 1e-9)
    shades = Normalize(low - 0.15 * spread, high + 0.9 * spread)
    axes.imshow(costs, "Blues", shades, aspect="auto", origin="lower")
    if len(known):
        y, x = np.argwhere(costs == low)[0] - 0.5
        axes.add_patch(
            Rectangle((x, y), 1, 1, fill=False, edgecolor=RED, linewidth=2, clip_on=False, zorder=2)
        )
