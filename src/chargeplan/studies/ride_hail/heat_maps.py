"""The five costs over the grid of batteries and chargers."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from chargeplan.report.labels import label, number, spaced
from chargeplan.report.style import GREY, INK, RED, caption, panels
from chargeplan.report.view import RunView
from chargeplan.studies.ride_hail.settings import COSTS

HARSH = 2  # the C-rate from which charging harms a battery
COUNTS = {"fleet_cost": "cars", "infrastructure_cost": "chargers"}


def grid_of(run: RunView) -> pd.DataFrame:
    """The solved scenarios that differ from the first only in their battery and charger."""
    rows = run.solved
    others = [name for name in run.swept if name not in ("battery_kwh", "charger_kw")]
    rest = [[run.given(scenario, name) for name in others] for scenario in rows["scenario"]]
    rows = rows[[values == rest[0] for values in rest]]
    settings = [run.settings(scenario) for scenario in rows["scenario"]]
    return rows.assign(
        battery=[own["battery_kwh"] for own in settings],
        power=[own["charger_kw"] for own in settings],
    )


def cost_maps(grid: pd.DataFrame, about: str) -> Figure:
    unit, words = (1e6, "millions") if grid["annual_cost"].max() >= 1e7 else (1e3, "thousands")
    title = f"Annual costs by battery and charger, in {words}\n{about[:90]}".strip()
    height = 1.1 + 0.4 * min(grid["power"].nunique(), 10)
    figure, boxes = panels(title, len(COSTS), columns=2, height=height)
    for cost, axes in zip(COSTS, boxes):
        _heat_map(axes, grid, cost, unit)
    keys = [
        Patch(facecolor=GREY, label=f"Charges at {HARSH}C or more, which harms the battery"),
        Patch(fill=False, edgecolor=RED, linewidth=2, label="Cheapest of the others"),
    ]
    figure.legend(handles=keys, loc="center", bbox_to_anchor=(0.75, 0.17))
    return figure


def _heat_map(axes: Axes, grid: pd.DataFrame, cost: str, unit: float) -> None:
    batteries, column = np.unique(grid["battery"], return_inverse=True)
    powers, row = np.unique(grid["power"], return_inverse=True)
    values, harsh = grid[cost].to_numpy() / unit, (grid["c_rate"] >= HARSH).to_numpy()
    gentle = np.full((len(powers), len(batteries)), np.nan)
    gentle[row[~harsh], column[~harsh]] = values[~harsh]
    low, high = (values[~harsh].min(), values[~harsh].max()) if not harsh.all() else (0, 1)
    # Only the light half of the colours, on which black text can be read.
    spread = max(high - low, 1e-9)
    shades = Normalize(low - 0.15 * spread, high + 0.9 * spread)
    axes.imshow(gentle, "Blues", shades, aspect="auto", origin="lower")
    for at, (x, y) in enumerate(zip(column, row)):
        if harsh[at]:
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, color=GREY, linewidth=0))
        text = f"{values[at]:,.{0 if values.max() >= 100 else 1 if values.max() >= 10 else 2}f}"
        if cost in COUNTS:
            text += f"\n({number(grid[COUNTS[cost]].iloc[at])})"
        if max(gentle.shape) <= 10:
            axes.text(x, y, text, ha="center", va="center", fontsize=8, color=INK)
    if not harsh.all():
        y, x = np.unravel_index(np.nanargmin(gentle), gentle.shape)
        corner = (x - 0.5, y - 0.5)
        axes.add_patch(
            Rectangle(corner, 1, 1, fill=False, edgecolor=RED, linewidth=2, clip_on=False)
        )
    for axis, ticks in ((axes.xaxis, batteries), (axes.yaxis, powers)):
        step = -(-len(ticks) // 10)
        axis.set_ticks(range(0, len(ticks), step), [f"{tick:g}" for tick in ticks[::step]])
    axes.set(xlabel=label("battery_kwh"), ylabel=label("charger_kw"))
    axes.grid(False)
    name = "total cost" if cost == "annual_cost" else spaced(cost)
    caption(axes, f"{name} (and {COUNTS[cost]})" if cost in COUNTS else name)
