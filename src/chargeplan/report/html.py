"""The report: one HTML file that opens with no network."""

import base64
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from PIL import Image

from chargeplan import __version__
from chargeplan.io.atomic import replacing
from chargeplan.report.labels import label, shown, spaced
from chargeplan.report.svg_map import HEIGHT, WIDTH, svg_maps
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording

MAX_CHOICES = 100  # scenarios that have an answer and a map of their own
ROUNDING_GAP = 1e-4  # the smallest gap that the report can show
STATUSES = {
    "optimal": "proven best",
    "feasible": "not proven best",
    "infeasible": "proven impossible",
    "unknown": "no plan found",
}


@dataclass(frozen=True)
class Section:
    run: RunView
    wording: Wording


def write_report(
    sections: list[Section], failures: dict[str, str], comparison: pd.DataFrame, path: Path
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("chargeplan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    page = environment.get_template("report.html").render(
        runs=[_content(section.run, section.wording, path.parent) for section in sections],
        failures=failures,
        papers=_papers(comparison),
        version=__version__,
        canvas=f"0 0 {WIDTH} {HEIGHT}",
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _prose(text: str) -> Markup:
    """A message, in which what stands in backticks is to be typed."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _content(run: RunView, wording: Wording, results: Path) -> dict[str, Any]:
    planned = run.sample(MAX_CHOICES)
    others = [name for name in run.summary["scenario"] if name not in set(run.solved["scenario"])]
    scenarios = (planned + others)[:MAX_CHOICES]
    paths, maps = svg_maps({s: wording.layers(run, s) for s in planned} if wording.layers else {})
    aside = run.tables["set_aside"].value_counts(["source", "reason", "asked"], sort=False)
    return {
        "name": run.name,
        "question": wording.question,
        "statuses": tally(run.summary),
        "choices": [_choice(run, wording, s) | {"map": maps.get(s)} for s in scenarios],
        "scenario_count": len(run.summary),
        "paths": paths,
        "figures": _figures(results / run.name / "figures"),
        "scenarios": _scenario_table(run, wording),
        "set_aside": _table(aside.rename("rows").reset_index()),
        "notices": run.notices,
        "settings": [
            (label(name), shown(name, value))
            for name, value in run.settings(scenarios[0]).items()
            if name not in run.swept and value not in (None, {}, [])
        ],
        "files": run.files,
        "credits": run.credits,
        "synthetic": run.synthetic,
    }


def _choice(run: RunView, wording: Wording, scenario: str) -> dict[str, Any]:
    row, settings = run.row(scenario), run.settings(scenario)
    planned = pd.notna(row["objective"])
    numbers = {wording.objective(settings): shown("objective", row["objective"])}
    for name in wording.key_numbers:
        value = row.get(f"{name}_planned", row.get(name))
        if pd.notna(value):
            numbers.setdefault(label(name), shown(name, value))
    return {
        "name": run.case(scenario),
        "answer": wording.sentence(run, scenario),
        "numbers": [(*_split(name), value) for name, value in numbers.items() if planned],
        "status": row["status"],
        "certainty": f"{certainty(row)} {wording.scope(settings) * planned}",
        "remark": run.remark(scenario) * planned,
    }


def _split(name: str) -> tuple[str, str]:
    words, _, unit = name.partition(" (")
    return words, unit.removesuffix(")")


def tally(summary: pd.DataFrame) -> str:
    """How many scenarios have each status, with the largest gap among the optimal ones."""
    return ", ".join(
        f"{len(rows)} {_standing(str(status), rows['gap'].max())}"
        for status, rows in summary.groupby("status", sort=False)
    )


def _standing(status: str, gap: float) -> str:
    """Under a loose `solver.gap`, an optimal plan need not be the best one."""
    if status == "optimal" and gap > ROUNDING_GAP:
        return f"proven within {shown('gap', gap)} of the best"
    return STATUSES[status]


def certainty(row: pd.Series) -> str:
    if row["status"] == "infeasible":
        return "It is proven that no plan meets these settings."
    if row["status"] == "unknown":
        return "No plan was found, and none is ruled out."
    if pd.isna(row["bound"]):
        return "The plan passed an independent check. How far it is from the best is not known."
    gap = shown("gap", max(row["gap"], ROUNDING_GAP))
    if row["status"] == "optimal":
        within = "" if row["gap"] == 0 else f", to within {gap}"
        return f"The plan passed an independent check, and is proven to be the best{within}."
    return (
        "The plan passed an independent check. It is not proven to be the best, but no plan can"
        f" beat it by more than {gap}."
    )


def _scenario_table(run: RunView, wording: Wording) -> dict[str, Any]:
    names = run.summary["scenario"]
    given = {name: [run.given(s, name) for s in names] for name in run.swept}
    standings = list(map(_standing, run.summary["status"], run.summary["gap"]))
    rows = run.summary.assign(**given, status=standings)
    objectives = {wording.objective(run.settings(scenario)) for scenario in names}
    headers = {"objective": objectives.pop()} if len(objectives) == 1 else {}
    order = [*rows.columns.drop(["scenario", "reason"]), "reason"]
    return _table(rows[order], headers, always=run.swept)


def _table(
    frame: pd.DataFrame, headers: dict[str, str] | None = None, always: list[str] | None = None
) -> dict[str, Any]:
    """Leaves out the empty columns. In those that it `always` shows, no value reads as none."""
    always = always or []
    used = [
        n for n in frame if n in always or (frame[n].notna() & (frame[n].astype("str") != "")).any()
    ]
    return {
        "header": [(headers or {}).get(name) or label(name) for name in used],
        "rows": [
            ["" if pd.isna(row[n]) is True and n not in always else shown(n, row[n]) for n in used]
            for row in frame.to_dict("records")
        ],
    }


def _papers(comparison: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "study": spaced(study),
            "source": rows["source"].iloc[0],
            "tally": ", ".join(
                f"{verdict}: {n}" for verdict, n in Counter(rows["verdict"]).items()
            ),
            "rows": [
                row
                | {name: _figure_text(row[name], row) for name in ("published", "ours")}
                | {"error": "" if pd.isna(row["ours_error"]) else f"± {row['ours_error']:.1%}"}
                # What differs comes first, where it cannot be scrolled out of sight.
                for row in sorted(
                    rows.to_dict("records"), key=lambda row: row["verdict"] != "differs"
                )
            ],
        }
        for study, rows in comparison.groupby("study", sort=False)
    ]


def _figure_text(value: float, row: dict[str, Any]) -> str:
    if pd.isna(value):
        return str(row["published_trend"])
    if row["unit"] in ("share", "change"):
        return f"{value:+z.1%}" if row["unit"] == "change" else f"{value:.1%}"
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value:.4g}"


def _figures(folder: Path) -> list[dict[str, Any]]:
    figures = []
    for file in folder.glob("[!.]*.png"):
        with Image.open(file) as image:
            about = {"order": int(image.info["Order"]), "title": image.info["Title"]}
        figures.append(about | {"data": base64.b64encode(file.read_bytes()).decode()})
    return sorted(figures, key=lambda figure: figure["order"])
