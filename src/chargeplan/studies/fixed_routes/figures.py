"""The fixed_routes study's figures."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from chargeplan.core.marks import KM
from chargeplan.report.charts import name_axes, series, time_of_day
from chargeplan.report.labels import MONEY, capital
from chargeplan.report.layers import tours
from chargeplan.report.maps import keep_shape, map_panels, name_places
from chargeplan.report.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    MARKERS,
    RED,
    SKY,
    Drawn,
    caption,
    legend,
    panels,
)
from chargeplan.report.view import RunView

COSTS = ("site_cost", "charger_cost", "energy_cost", "demand_cost", "time_cost")
SENSITIVITIES = (
    "step_minutes",
    "charger_cost_factor",
    "energy_price",
    "time_value_per_minute",
    "range",
)


def draw(run: RunView) -> Drawn:
    yield "routes_map", _map(run)
    scenario = run.sample(1)[0]
    if len(run.table("charges", scenario)):
        yield "charger_gantt", _gantt(run, scenario)
    yield "battery", _battery(run, scenario)
    yield "cost_split", _costs(run)
    for setting in SENSITIVITIES:
        if setting in run.swept:
            yield f"sensitivity_{setting}", _sensitivity(run, setting)


def _map(run: RunView) -> Figure:
    figure, maps = map_panels(run, "Routes, and the sites that get chargers", most=4)
    for scenario, axes in maps:
        places, chargers = run.stage(scenario, "places"), run.table("chargers", scenario)
        stops, sites = places["stops"], places["sites"]
        east, north = ("lon", "lat") if "lat" in stops else ("x", "y")
        for line in tours(run.network(scenario), [route for _, route in stops.groupby("route")]):
            axes.plot(*line.T, color=SKY, linewidth=0.5, zorder=2, label="Route")
        axes.scatter(
            sites[east], sites[north], s=14, c="white", edgecolors=INK, zorder=3, label="Site"
        )
        built = chargers.groupby(["site", east, north], as_index=False)["count"].sum()
        axes.scatter(
            built[east],
            built[north],
            s=90,
            c=RED,
            edgecolors="white",
            zorder=4,
            label="Site with chargers (how many)",
        )
        name_places(
            axes,
            built[[east, north]].to_numpy(),
            built["site"].str[:14] + " (" + built["count"].astype("str") + ")",
        )
        if "lat" in stops:
            keep_shape(axes, stops["lat"])
    legend(figure)
    return figure


def _gantt(run: RunView, scenario: str) -> Figure:
    """Each charge goes to the first charger of its kind that is free."""
    charges, step = run.table("charges", scenario), run.settings(scenario)["step_minutes"]
    rows: dict[str, list[tuple[list[float], list[float]]]] = {}
    for (site, kind), at_charger in charges.sort_values("start_minute").groupby(
        ["site", "charger"]
    ):
        free: list[float] = []
        for _, parts in at_charger.groupby(["route", "after_sequence", "during"], sort=False):
            starts, ends = list(parts["start_minute"]), list(parts["end_minute"])
            at = next(
                (at for at, minute in enumerate(free) if minute <= starts[0] + 1e-5), len(free)
            )
            free[at : at + 1] = [np.ceil(ends[-1] / step - 1e-6) * step]
            rows.setdefault(f"{site}, {kind} {at + 1}", []).append((starts, ends))
    figure, (axes,) = panels("When the chargers are in use", height=min(1.2 + 0.3 * len(rows), 9))
    for at, spans in enumerate(rows.values()):
        held = [
            (starts[0] // step * step, np.ceil(ends[-1] / step - 1e-6) * step)
            for starts, ends in spans
        ]
        axes.broken_barh(
            [(a / 60, (b - a) / 60) for a, b in held], (at - 0.35, 0.7), color=GREY, label="Held"
        )
        axes.broken_barh(
            [(a / 60, (b - a) / 60) for span in spans for a, b in zip(*span)],
            (at - 0.35, 0.7),
            color=BLUE,
            edgecolor="white",
            lw=0.4,
            label="Charging",
        )
    shown = -(-len(rows) // 40)
    axes.set_yticks(range(0, len(rows), shown), list(rows)[::shown])
    axes.invert_yaxis()
    time_of_day(axes)
    caption(axes, run.case(scenario))
    legend(figure)
    return figure


def _battery(run: RunView, scenario: str) -> Figure:
    figure, (axes,) = panels("Each truck's battery through the day")
    trucks = run.table("battery", scenario).groupby("route", sort=False)
    settings = run.settings(scenario)
    for name, truck in trucks:
        style = (
            {"label": f"Route {name}"}
            if len(trucks) <= len(COLOURS)
            else {"color": BLUE, "alpha": 0.45, "lw": 0.9}
        )
        axes.plot(truck["minute"] / 60, truck["km_left"], **style)
    axes.axhline(
        settings["end_charge"] * settings["range"],
        color=INK,
        ls=":",
        lw=1,
        label="Needed at the end",
    )
    axes.set(ylim=(0, 1.05 * settings["range"]), ylabel=f"Range left ({KM})")
    time_of_day(axes)
    caption(axes, run.case(scenario))
    legend(figure)
    return figure


def _costs(run: RunView) -> Figure:
    scenarios = run.sample(14)
    rows = run.solved.set_index("scenario").loc[scenarios]
    figure, (axes,) = panels("What a day costs", height=1 + 0.32 * len(rows))
    left = np.zeros(len(rows))
    for cost in (cost for cost in COSTS if cost in rows and rows[cost].any()):
        axes.barh(range(len(rows)), rows[cost], 0.7, left, label=run.label(cost))
        left = left + rows[cost].to_numpy()
    axes.set_yticks(
        range(len(rows)),
        [capital(run.case(s)) for s in scenarios],
        fontsize=8,
    )
    axes.invert_yaxis()
    axes.set_xlabel(f"Cost a day ({MONEY})")
    legend(figure)
    return figure


def _sensitivity(run: RunView, setting: str) -> Figure:
    """Only the scenarios whose own sweep moves this setting."""
    figure, (cost, count) = panels(f"{run.label(setting)}: its effect on the plan", 2, height=3.2)
    varied = {s for s in run.solved["scenario"] if setting in run.swept_values(s)}
    groups = [(name, rows.sort_values(setting)) for name, rows in series(run, [setting], varied)]
    for (name, rows), marker in zip(groups, MARKERS):
        cost.plot(
            rows[setting],
            rows["objective"],
            marker=marker,
            color=INK if len(groups) == 1 else None,
            label=name or "Plan",
        )
        cost.vlines(
            rows[setting],
            rows["bound"],
            rows["objective"],
            color=GREY,
            lw=4,
            zorder=1,
            label="Down to the bound",
        )
    rows = groups[0][1]
    kinds = [name for name in rows if name.startswith("chargers_") and name != "chargers_planned"]
    for kind, marker in zip(kinds, MARKERS):
        count.plot(
            rows[setting],
            rows[kind],
            marker=marker,
            ls="--",
            label=f"{capital(kind.removeprefix('chargers_'))} chargers",
        )
    name_axes(cost, run, rows, setting, "objective")
    name_axes(
        count, run, pd.DataFrame({setting: rows[setting], "chargers": 0}), setting, "chargers"
    )
    cost.set_ylabel(f"Cost a day ({MONEY})")
    caption(count, groups[0][0])
    legend(figure, 5)
    return figure
