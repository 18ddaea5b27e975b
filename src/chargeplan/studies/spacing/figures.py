"""The spacing study's figures."""

from itertools import compress
from textwrap import shorten

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from chargeplan.core.marks import KM
from chargeplan.io.account import percent
from chargeplan.report.charts import curves
from chargeplan.report.layout import road_lines
from chargeplan.report.maps import blank_map, draw_stations
from chargeplan.report.style import INK, ORANGE, Drawn, caption, legend, panels
from chargeplan.report.view import RunView
from chargeplan.studies.spacing.answer import stations_of

MAX_BARS = 15


def draw(run: RunView) -> Drawn:
    if not _shown(run):
        return
    yield "gaps_map", _maps(run)
    if run.row(_shown(run)[0])["gaps_before"]:
        yield "longest_gaps", _longest(run)
    if "budget" in run.swept and len(run.solved) > 1:
        figure, (axes,) = panels("What more money buys")
        curves(axes, run, "cost", "compliant_share_after", {"budget"})
        legend(figure)
        yield "share_against_cost", figure


def _shown(run: RunView) -> list[str]:
    """Where no scenario has a plan, the audit of the first."""
    return run.sample(2) or list(run.tables["links"]["scenario"][:1])


def _maps(run: RunView) -> Figure:
    scenarios = _shown(run)
    figure, grid = panels("The gaps today, and with the plan", 2 * len(scenarios), 2, height=4.6)
    for at, axes in enumerate(grid):
        _map(axes, run, scenarios[at // 2], ("before", "after")[at % 2])
    legend(figure)
    return figure


def _map(axes: Axes, run: RunView, scenario: str, when: str) -> None:
    network, stations = run.network(scenario), stations_of(run, scenario)
    assert network is not None
    blank_map(axes, run, scenario)
    if gaps := list(
        compress(road_lines(network), ~run.table("links", scenario)[f"complies_{when}"])
    ):
        axes.add_collection(
            LineCollection(gaps, colors=ORANGE, linewidths=3.2, zorder=2, label="Does not comply")
        )
    shown = stations if when == "after" else stations[stations["existing"]]
    draw_stations(axes, network, shown, 0.15 * ~shown["existing"])
    share = run.row(scenario)[f"compliant_share_{when}"]
    title = "Today" if when == "before" else "With the plan"
    said = "No site can close these" if pd.isna(share) else f"{title}: {percent(share)} complies"
    caption(axes, run.case(scenario), said)


def _longest(run: RunView) -> Figure:
    scenario = _shown(run)[0]
    gaps = run.table("gaps", scenario).query("when == 'before'")[:MAX_BARS]
    figure, (axes,) = panels(
        "The longest drives with no station today", height=0.8 + 0.3 * len(gaps)
    )
    for closable, label, hatch in (
        (True, "Can be closed", ""),
        (False, "Lacks a candidate site", "///"),
    ):
        bars = gaps.reset_index().query(f"closable == {closable}")
        if len(bars):
            axes.barh(
                bars.index,
                bars["length"],
                color=ORANGE,
                edgecolor=INK,
                linewidth=0.5,
                hatch=hatch,
                label=label,
            )
    ends = zip(
        *(run.node_names(scenario, gaps[end], gaps[f"{end}_name"]) for end in ("from", "to"))
    )
    axes.set_yticks(
        range(len(gaps)),
        [" – ".join(shorten(end, 34, placeholder="…") for end in pair) for pair in ends],
        fontsize=8,
    )
    axes.invert_yaxis()
    axes.set_xlabel(f"Length ({KM})")
    caption(axes, run.case(scenario))
    legend(figure)
    return figure
