"""The tables of the report, as the text of their cells."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from chargeplan.core.quantity import Quantity
from chargeplan.report.labels import in_percent, spaced
from chargeplan.report.units import Units
from chargeplan.report.view import RunView
from chargeplan.report.wording import ROUNDING_GAP, Listing, Wording, is_best

_PLACES = {"name": "node", "from_name": "from", "to_name": "to"} | {
    end: end for end in ("origin", "destination")
}
LONG = 10  # rows, from which a listing gets a search and shows only its first six
MAX_KINDS = 8
STATUSES = {"infeasible": "proven impossible", "unknown": "no plan found"}


def tally(summary: pd.DataFrame) -> str:
    """How many scenarios have each standing. Those within a gap count together, under the largest."""
    standings = pd.Series(map(_standing, summary["status"], summary["gap"]), summary.index)
    within = standings.str.startswith("within")
    standings[within] = _standing("feasible", summary["gap"][within].max())
    return ", ".join(f"{count} {words}" for words, count in Counter(standings).items())


def tally_of(proven: str, summary: pd.DataFrame) -> str:
    """It names what is proven, where that is not simply the plan."""
    return f"{'Scenarios' if proven == 'The plan' else proven}: {tally(summary)}"


def _standing(status: str, gap: float) -> str:
    if status in STATUSES or pd.isna(gap):
        return STATUSES.get(status, "with no bound")
    return (
        "proven best"
        if is_best(status, gap)
        else f"within {in_percent(max(gap, ROUNDING_GAP))} of the best"
    )


def text_table(
    frame: pd.DataFrame,
    units: Units,
    quantity: Callable[[str], Quantity],
    always: Sequence[str] = (),
) -> dict[str, Any]:
    """Leaves out the empty columns. In those that it `always` shows, no value reads as none."""
    used = [
        n for n in frame if n in always or (frame[n].notna() & (frame[n].astype("str") != "")).any()
    ]
    quantities = {name: quantity(name) for name in used}

    def cell(name: str, value: Any) -> str:
        if pd.isna(value) is True and name not in always:
            return ""
        if name in always and name in units.glossary.settings:
            return units.name(units.setting(name, value))
        if quantities[name].unit == "degree":
            return f"{value:.5f}"
        return units.name(units.value(quantities[name], value))

    return {
        "header": list(map(units.heading, quantities.values())),
        "numeric": [frame[n].dtype.kind in "iuf" for n in used],
        "rows": [[cell(name, row[name]) for name in used] for row in frame.to_dict("records")],
    }


def listing(run: RunView, scenario: str, wanted: Listing, most: int) -> dict[str, Any]:
    """With at `most` so many of its rows, the worst first."""
    rows = run.table(wanted.table, scenario)
    rows = rows.query(wanted.query) if wanted.query and len(rows) else rows
    if "site" in rows and "load" in run.builds_on:
        rows = rows.assign(site=run.site_names(scenario, list(rows["site"])))
    if (order := wanted.whole_by or wanted.worst) in rows:
        rows = rows.sort_values(order, ascending=not wanted.worst, kind="stable")
    kinds = _kinds(map(wanted.kind_of, rows.get(wanted.kinds, ())))
    count, rows = len(rows), rows[:most]
    for name, node in _PLACES.items():
        if name in wanted.columns and node in rows and len(rows):
            rows = rows.assign(
                **{name: run.node_names(scenario, rows[node], None if name == node else rows[name])}
            )
    rows = rows.filter(wanted.columns)
    if (
        "cost" in rows
        and "stations_built" in rows
        and (rows["cost"] == rows["stations_built"]).all()
    ):
        rows = rows.drop(columns="cost")
    long = count >= LONG
    about = {
        "title": wanted.title,
        "count": count,
        "long": long,
        "folded": long and not wanted.whole_by,
        "kinds": [(run.units.name(kind), n) for kind, n in kinds if long],
        "name": wanted.table,
    }
    return text_table(rows, run.units, partial(run.quantity, table=wanted.table)) | about


def _kinds(cells: Iterable[str]) -> list[tuple[str, int]]:
    """The commonest, and the rest together. There are none if no two rows are of a kind."""
    kinds = Counter(cells).most_common()
    if len(kinds) <= MAX_KINDS:
        return kinds
    rest = sum(count for _, count in kinds[MAX_KINDS - 1 :])
    return [*kinds[: MAX_KINDS - 1], ("other kinds", rest)] * (kinds[0][1] > 1)


def scenario_table(run: RunView, wording: Wording) -> dict[str, Any]:
    names = run.summary["scenario"]
    given = {name: [run.given(s, name) for s in names] for name in run.swept}
    standings = list(map(_standing, run.summary["status"], run.summary["gap"]))
    rows = run.summary.assign(
        **given, status=standings, reason=run.summary["reason"].map(run.units.text)
    )
    order = [*rows.columns.drop(["scenario", "reason"]), "reason"]
    return text_table(rows[order], run.units, partial(wording.quantity, run), always=run.swept)


def paper_tables(comparison: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "study": spaced(study),
            "source": rows["source"].iloc[0],
            "tally": ", ".join(
                f"{verdict}: {n}" for verdict, n in Counter(rows["verdict"]).items()
            ),
            "rows": [
                row
                | {name: figure_text(row[name], row) for name in ("published", "ours")}
                | {"error": "" if pd.isna(row["ours_error"]) else f"± {row['ours_error']:.1%}"}
                # What differs comes first, where it cannot be scrolled out of sight.
                for row in sorted(
                    rows.to_dict("records"), key=lambda row: row["verdict"] != "differs"
                )
            ],
        }
        for study, rows in comparison.groupby("study", sort=False)
    ]


def figure_text(value: float, row: dict[str, Any]) -> str:
    if pd.isna(value):
        return str(row["published_trend"])
    if row["unit"] in ("share", "change"):
        return f"{value:+z.1%}" if row["unit"] == "change" else f"{value:.1%}"
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value:.4g}"
