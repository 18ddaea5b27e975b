"""The overstay study's figures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chargeplan.io.store import Tables
from chargeplan.report.charts import heat_map, name_axes, time_of_day
from chargeplan.report.labels import MONEY, capital, counted
from chargeplan.report.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    RED,
    Drawn,
    caption,
    legend,
    panels,
)
from chargeplan.report.view import RunView

MAX_CASES = 8


def draw(run: RunView) -> Drawn:
    if len(run.tables["success"]):
        yield "success_against_chargers", _success(run)
        yield "replayed_day", _replayed_day(run)
    if not (grids := list(_sensitivities(run))):
        yield "cases", _cases(run)
    yield from grids
    first = run.sample(1)[0]
    records, demand = run.stage(first, "records"), run.stage(first, "demand")
    yield "durations", _durations(records, demand)
    counted_days = demand["calendar"].query("counted")["day"]
    yield (
        "quantile_fans",
        _fans(demand["bounds"][demand["bounds"]["time"].dt.normalize().isin(counted_days)]),
    )


def _case(run: RunView, scenario: str) -> str:
    if run.swept_values(scenario).get("interchange_price", 0) is None:
        return ", ".join(filter(None, ["No interchange", run.case(scenario, "interchange_price")]))
    return capital(run.case(scenario)) or "The plan"


def _cases(run: RunView) -> Figure:
    scenarios = run.sample(MAX_CASES)
    rows = pd.DataFrame([run.row(scenario) for scenario in scenarios])
    figure, (axes,) = panels(
        "The planning model: chargers, interchange and unmet energy", height=1 + 0.5 * len(rows)
    )
    left = np.zeros(len(rows))
    for part, colour, name in (
        ("capital", BLUE, "Chargers"),
        ("interchange", ORANGE, "Interchange"),
        ("unmet", RED, "Unmet energy"),
    ):
        bars = axes.barh(
            range(len(rows)), rows[f"{part}_cost"], 0.6, left, color=colour, label=name
        )
        left += rows[f"{part}_cost"].to_numpy(float)
    notes = [
        counted(chargers, "charger") + (f", saves {saving:.1%}" if saving > 0 else "")
        for chargers, saving in zip(rows["chargers"], rows["saving"])
    ]
    axes.bar_label(bars, notes, padding=4)
    axes.set_yticks(range(len(rows)), [_case(run, s).replace(", ", ",\n") for s in scenarios])
    axes.set(xlabel=f"Cost a year ({MONEY})", xlim=(0, 1.5 * max(left.max(), 1)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(False, axis="y")
    axes.invert_yaxis()
    legend(figure)
    return figure


def _sensitivities(run: RunView) -> Drawn:
    """Section 2.9.2: the interchange price against the charger cost, and against the risk."""
    for other, words in (("charger_cost", "the charger cost"), ("risk", "the risk")):
        rows = run.plane("interchange_price", other)
        if rows is None:
            continue
        rows["plan_cost"] = rows["capital_cost"] + rows["interchange_cost"] + rows["unmet_cost"]
        figure, grid = panels(f"The interchange price against {words}", 3, columns=1, height=2.3)
        for axes, measure in zip(grid, ("chargers", "plan_cost", "saving")):
            heat_map(axes, run, rows, "interchange_price", other, measure)
        yield f"sensitivity_{other}", figure


def _success(run: RunView) -> Figure:
    figure, grid = panels("Cost and service in the replay", 2, height=3.2)
    table = run.tables["success"]
    scenarios = [s for s in run.sample(len(COLOURS) - 1) if (table["scenario"] == s).any()]
    scenarios = scenarios or [table["scenario"].iloc[0]]
    for scenario, colour, marker in zip(scenarios, COLOURS, MARKERS):
        rows, plan = run.table("success", scenario).set_index("chargers"), run.row(scenario)
        name = _case(run, scenario) if run.swept else None
        for axes, (_, values) in zip(grid, rows.filter(["replay_cost", "success_rate"]).items()):
            axes.plot(values, color=colour, marker=marker, ms=3.5, label=name)
            for count, words, fill, sign in (
                (plan["chargers"], "The planning model", "none", "o"),
                (plan["recommended_chargers"], "Recommended", colour, "*"),
            ):
                at = count, values.get(count, np.nan)
                axes.plot(*at, sign, ms=13, mfc=fill, mec=INK, mew=0.8, zorder=3, label=words)
    for risk in {run.settings(scenario)["risk"] for scenario in scenarios}:
        grid[1].axhline(1 - risk, color=GREY, linestyle="--", zorder=1, label="Service level")
    for axes, measure in zip(grid, table.filter(["replay_cost", "success_rate"])):
        name_axes(axes, run, table, "chargers", measure)
    # Too few chargers cost so much in unmet energy that the differences among the rest would vanish.
    cost = table[table["scenario"].isin(scenarios)].groupby("scenario")["replay_cost"]
    low, high = cost.min().min(), max(cost.last().max(), cost.min().max())
    margin = 0.1 * (high - low) + 0.02 * abs(low) + 1
    grid[0].set_ylim(low - margin, high + 4 * margin)
    legend(figure, 3)
    return figure


def _replayed_day(run: RunView) -> Figure:
    """The busiest day, in the scenario that unplugs most."""
    plan = run.solved.loc[run.solved["interchanges_per_day"].idxmax()]
    load = run.table("load", plan["scenario"])
    day = load["time"][load["cars_present"].idxmax()].normalize()
    rows = load[load["time"].dt.normalize() == day]
    edges = np.linspace(0, 24, len(rows) + 1)
    figure, (cars, power) = panels(
        f"The busiest day replayed: {day:%A} {day.day} {day:%B %Y}",
        2,
        columns=1,
        height=2.2,
        sharex=True,
    )
    cars.stairs(rows["cars_present"], edges, fill=True, color=GREY, label="Cars present")
    cars.stairs(rows["cars_plugged"], edges, fill=True, color=BLUE, label="Plugged in")
    cars.axhline(plan["chargers"], color=INK, linestyle="--", label="Chargers")
    cars.set_ylabel("Cars")
    chargers = f"With the planning model's {counted(plan['chargers'], 'charger')}"
    caption(cars, _case(run, plan["scenario"]) if run.swept else "", chargers)
    power.stairs(rows["power_kw"], edges, fill=True, color=GREEN, label="Charging")
    power.set_ylabel("Power (kW)")
    power.margins(x=0)
    cars.margins(x=0)
    time_of_day(power)
    legend(figure)
    return figure


def _durations(records: Tables, demand: Tables) -> Figure:
    sessions = records["sessions"]
    title = "Stays and charges" + " (synthetic)" * bool(records["about"]["synthetic"][0])
    figure, (axes,) = panels(title)
    bins = np.linspace(0, np.ceil(sessions["stay_hours"].quantile(0.99)), 41).tolist()
    axes.hist(
        sessions["stay_hours"],
        bins,
        color=GREY,
        label=f"Stay, mean {sessions['stay_hours'].mean():.1f} h",
    )
    for hours, colour, name in (
        (sessions["charge_hours"].dropna(), RED, "Charge as recorded"),
        (demand["cars"]["hours"], BLUE, "Charge at full power"),
    ):
        if len(hours):
            axes.hist(
                hours,
                bins,
                histtype="step",
                linewidth=1.6,
                color=colour,
                label=f"{name}, mean {hours.mean():.1f} h",
            )
    axes.set(xlabel="Hours (the longest 1% of stays are not shown)", ylabel="Sessions")
    legend(figure)
    return figure


def _fans(bounds: pd.DataFrame) -> Figure:
    figure, (power, energy) = panels("The spread of demand over the days", 2)
    _fan(power, bounds, "plug_max_kw", BLUE, "Plug-in power")
    _fan(energy, bounds, "energy_max_kwh", GREEN, "Energy, charging at once")
    _fan(energy, bounds, "energy_min_kwh", RED, "Energy, charging as late as possible")
    power.set_ylabel("Chargers held × their power (kW)")
    energy.set_ylabel("Energy since midnight (kWh)")
    for axes in (power, energy):
        caption(axes, "The median day, the middle half, and 5% to 95%")
        axes.set_xlim(0, 24)
        time_of_day(axes)
    legend(figure)
    return figure


def _fan(axes: Axes, bounds: pd.DataFrame, column: str, colour: str, name: str) -> None:
    by_day = bounds[column].to_numpy().reshape(bounds["time"].dt.normalize().nunique(), -1)
    low, lower, median, upper, high = np.quantile(by_day, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    hours = np.linspace(0, 24, len(median) + 1)[1:]
    for below, above in ((low, high), (lower, upper)):
        axes.fill_between(hours, below, above, color=colour, alpha=0.18, linewidth=0)
    axes.plot(hours, median, color=colour, label=name)
