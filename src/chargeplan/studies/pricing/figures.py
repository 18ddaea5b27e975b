"""The pricing study's figures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chargeplan.report.charts import series, time_of_day
from chargeplan.report.labels import MONEY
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
from chargeplan.studies.pricing.settings import GAINS as ALL_GAINS

METHODS = {
    "auto": ("Best quote", BLUE, "-"),
    "bcd": ("Block descent", ORANGE, ":"),
    "single_charger": ("Each car alone", GREEN, "--"),
    "flat": ("Flat price", RED, "-."),
}
MEASURES = {
    "overstay_hours": "Overstay a day (h)",
    "profit": f"Profit a day ({MONEY})",
    "served": "Cars served a day",
    "peak_kw": "Peak power (kW)",
}
CHANGES = {
    "overstay_change": "Overstay\nagainst the flat price",
    "profit_change": "Profit\nagainst the flat price",
    "served_change": "Cars served\nagainst the flat price",
    "peak_change": "Peak power\nagainst each car alone",
    "fixed_menu_change": "Profit\nagainst a fixed menu",
}
GAINS = dict(list(ALL_GAINS.items())[:4])  # those of the dissertation
OPTIONS = {"flex": ("FLEX", BLUE), "asap": ("ASAP", ORANGE), "leave": ("Leave", GREY)}
MOST_SCENARIOS = 14


def draw(run: RunView) -> Drawn:
    rivals = _rivals(run)
    first = next(iter(rivals.values()))
    yield "gains", _gains(run)
    yield "spread_over_days", _spread(run, rivals)
    yield "one_day", _one_day(run, rivals)
    yield "prices", _prices(run, first)
    yield "choices", _choices(run, first)
    if "chargers" in run.swept:
        yield "chargers", _chargers(run)


def _rivals(run: RunView) -> dict[str, str]:
    """The most scenarios that differ only in their method, by method."""
    others = [name for name in run.swept if name != "method"]
    groups = run.solved.groupby(others, dropna=False, sort=False) if others else [(0, run.solved)]
    rows = max((rows for _, rows in groups), key=len)
    found = dict(zip(rows["method"], rows["scenario"]))
    return {method: found[method] for method in METHODS if method in found}


def _name(run: RunView, scenario: str) -> str:
    return ", ".join(
        filter(None, [METHODS[run.row(scenario)["method"]][0], run.case(scenario, "method")])
    )


def _first_day(run: RunView, table: str, scenario: str) -> pd.DataFrame:
    rows = run.table(table, scenario)
    return rows[rows["day"] == 1]


def _percent(share: float, _: object) -> str:
    return f"{round(100 * share, 2) + 0:g}%".replace("-", "−")


def _gains(run: RunView) -> Figure:
    scenarios = run.sample(MOST_SCENARIOS)
    rows, height = run.solved.set_index("scenario").loc[scenarios], 0.9 + 0.3 * len(scenarios)
    figure, grid = panels("The gains, with 95% intervals", 5, 5, height, sharey=True)
    for axes, (gain, title) in zip(grid, CHANGES.items()):
        for at, (_, row) in enumerate(rows.iterrows()):
            colour = METHODS[row["method"]][1]
            axes.errorbar(row[gain], at, xerr=row[f"{gain}_error"], fmt="o", color=colour)
        axes.axvline(0, color=INK, lw=0.8)
        axes.margins(x=0.12)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(_percent)
        axes.set_title(title)
    names = [_name(run, scenario) for scenario in scenarios]
    grid[0].set_yticks(range(len(names)), [n if len(n) < 46 else f"{n[:44]}…" for n in names])
    grid[0].set_ylim(len(names) - 0.5, -0.5)
    return figure


def _spread(run: RunView, rivals: dict[str, str]) -> Figure:
    figure, grid = panels("The spread over the days", 4, height=2.8)
    days = {method: run.table("days", scenario) for method, scenario in rivals.items()}
    for axes, (measure, baseline) in zip(grid, GAINS.values()):
        values = {method: table[measure] for method, table in days.items()}
        values.setdefault(baseline, next(iter(days.values()))[f"{baseline}_{measure}"])
        for at, (method, daily) in enumerate(values.items()):
            axes.boxplot(
                daily, positions=[at], widths=0.5, showfliers=False, medianprops={"c": INK}
            )
            across = at + np.linspace(-0.17, 0.17, len(daily))
            axes.scatter(across, daily, s=12, color=METHODS[method][1], alpha=0.7, lw=0)
        axes.set_xticks(range(len(values)), [METHODS[method][0] for method in values])
        axes.set_ylabel(MEASURES[measure])
    return figure


def _one_day(run: RunView, rivals: dict[str, str]) -> Figure:
    figure, grid = panels("The first day", 4, height=2.7, sharex=True)
    for method, scenario in rivals.items():
        power, cars = (_first_day(run, table, scenario) for table in ("power", "requests"))
        hours, gone = power["hour"].to_numpy(), cars["departure_hour"].to_numpy()
        moments = np.union1d(hours, gone)
        departed, overstay = gone <= moments[:, None], cars["overstay_hours"].to_numpy()
        profit = departed @ cars["paid"] - (hours <= moments[:, None]) @ power["cost"]
        overstayed = np.clip(moments[:, None] - gone + overstay, 0, overstay).sum(axis=1)
        _, colour, dashes = METHODS[method]
        style: dict[str, Any] = {"c": colour, "ls": dashes, "label": _name(run, scenario)}
        style["lw"] = 2.6 if method == "auto" else 1.3  # so that it shows under an equal line
        grid[0].step(hours, power["kw"], where="post", **style)
        grid[1].step(moments, profit, where="post", **style)
        grid[2].step(hours, power["occupied"], where="post", **style)
        grid[3].plot(moments, overstayed, **style)
    names = "Power (kW)", f"Profit so far ({MONEY})", "Chargers taken", "Overstay so far (h)"
    for axes, name in zip(grid, names):
        axes.set_ylabel(name)
    grid[2].yaxis.set_major_locator(MaxNLocator(5, integer=True))
    time_of_day(grid[2])
    time_of_day(grid[3])
    legend(figure)
    return figure


def _prices(run: RunView, scenario: str) -> Figure:
    figure, (prices, penalties) = panels("The first day's prices", 2, sharex=True)
    quotes, power = (_first_day(run, table, scenario) for table in ("quotes", "power"))
    prices.step(power["hour"], power["energy_price"], where="post", color=INK, label="Tariff")
    for option, marker, size in (("asap", "s", 45), ("flex", "o", 14)):
        offered, (name, colour) = quotes[quotes[f"{option}_offered"]], OPTIONS[option]
        shown = offered["arrival_hour"], offered[f"{option}_price"]
        prices.scatter(*shown, size, colour, marker=marker, label=name)
    offered = quotes[quotes["choice"] != "refused"]
    penalties.scatter(offered["arrival_hour"], offered["penalty"], 20, RED, marker="^")
    for axes, name in (
        (prices, f"Price ({MONEY} a kWh)"),
        (penalties, f"Penalty ({MONEY} an hour of overstay)"),
    ):
        axes.set_ylabel(name)
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        caption(axes, _name(run, scenario))
        time_of_day(axes)
    legend(figure)
    return figure


def _choices(run: RunView, scenario: str) -> Figure:
    figure, (axes,) = panels("The first day's choices")
    quotes = _first_day(run, "quotes", scenario)
    order, below = np.arange(1, len(quotes) + 1), np.zeros(len(quotes))
    marks = below.copy()
    for option, (name, colour) in OPTIONS.items():
        shares = quotes[f"{option}_probability"].to_numpy()
        axes.bar(order, shares, 0.9, below, color=colour, label=name)
        marks = np.where(quotes["choice"] == option, below + shares / 2, marks)
        below = below + shares
    made = (quotes["choice"] != "refused").to_numpy()
    axes.scatter(order[made], marks[made], 18, "white", edgecolors=INK, label="The choice made")
    axes.set(xlabel="Quote, in order of arrival", ylabel="Probability", ylim=(0, 1))
    axes.yaxis.set_major_formatter(_percent)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    caption(axes, _name(run, scenario))
    legend(figure)
    return figure


def _chargers(run: RunView) -> Figure:
    """Above, each measure beside its baseline. Below, the gain with its interval."""
    figure, grid = panels("More chargers", 8, 4, 2.7, sharex=True)
    groups = [rows.sort_values("chargers") for _, rows in series(run, ["chargers"])]
    lines = [rows for rows in groups if len(rows) > 1] or groups
    for rows, colour, marker in zip(lines, COLOURS, MARKERS):
        scenario, chargers = rows["scenario"].iloc[0], rows["chargers"]
        others = [n for n in run.swept if n not in ("chargers", "method")]
        differing = [n for n in others if pd.concat(lines)[n].nunique(dropna=False) > 1]
        terms = run.units.describe({name: run.given(scenario, name) for name in differing})
        name = ", ".join(filter(None, [METHODS[rows["method"].iloc[0]][0], terms]))
        style: dict[str, Any] = {"color": colour, "marker": marker, "ms": 4}
        for above, below, (gain, (measure, baseline)) in zip(grid[:4], grid[4:], GAINS.items()):
            above.plot(chargers, rows[measure], label=name, **style)
            base = [run.table("days", s)[f"{baseline}_{measure}"].mean() for s in rows["scenario"]]
            words, _, dashes = METHODS[baseline]
            above.plot(chargers, base, color=INK, lw=1, ls=dashes, label=f"{words} (baseline)")
            below.errorbar(chargers, rows[gain], rows[f"{gain}_error"], **style)
    for above, below, (gain, (measure, _)) in zip(grid[:4], grid[4:], GAINS.items()):
        above.set_title(MEASURES[measure])
        below.axhline(0, color=INK, lw=0.8)
        below.set(title=CHANGES[gain], xlabel="Chargers")
        below.yaxis.set_major_formatter(_percent)
        below.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    legend(figure)
    return figure
