"""The report: one HTML file that opens with no network."""

import base64
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from PIL import Image

from chargeplan import __version__
from chargeplan.io.atomic import replacing
from chargeplan.report.labels import describe, label, shown
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording


@dataclass(frozen=True)
class Section:
    run: RunView
    wording: Wording


def write_report(sections: list[Section], path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("chargeplan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    runs = [_content(section) for section in sections]
    page = environment.get_template("report.html").render(runs=runs, version=__version__)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _content(section: Section) -> dict[str, Any]:
    run, wording = section.run, section.wording
    scenario = (run.sample(1) or list(run.summary["scenario"]))[0]
    row, settings = run.row(scenario), run.settings(scenario)
    planned = pd.notna(row["objective"])
    given = {name: [run.given(s, name) for s in run.summary["scenario"]] for name in run.swept}
    aside = run.tables["set_aside"].value_counts(["source", "reason"], sort=False)
    return {
        "name": run.name,
        "question": wording.question,
        "scenario": describe(run.swept_values(scenario)),
        "answer": wording.answer(row, settings) if planned else row["reason"],
        "certainty": f"{certainty(row)} {wording.scope(settings)}",
        "figures": _figures(run.folder / "figures"),
        "scenarios": _table(run.summary.assign(**given).drop(columns="scenario")),
        "set_aside": _table(aside.rename("rows").reset_index()),
        "settings": [
            (label(name), shown(name, value))
            for name, value in settings.items()
            if name not in run.swept and value is not None
        ],
        "credits": run.credits,
    }


def certainty(row: pd.Series) -> str:
    if row["status"] == "infeasible":
        return "It is proven that no plan meets these settings."
    if row["status"] == "unknown":
        return "No plan was found, and none is ruled out."
    if pd.isna(row["bound"]):
        return "The plan passed an independent check. How far it is from the best is not known."
    gap = shown("gap", max(row["gap"], 1e-4))
    if row["status"] == "optimal":
        within = "" if row["gap"] == 0 else f", to within {gap}"
        return f"The plan passed an independent check, and is proven to be the best{within}."
    return (
        f"The plan passed an independent check, and is within {gap} of its bound. {row['reason']}"
    )


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    used = [
        name for name in frame if (frame[name].notna() & (frame[name].astype("str") != "")).any()
    ]
    return {
        "header": [label(name) for name in used],
        "rows": [
            ["" if pd.isna(row[name]) is True else shown(name, row[name]) for name in used]
            for row in frame.to_dict("records")
        ],
    }


def _figures(folder: Path) -> list[dict[str, Any]]:
    figures = []
    for file in folder.glob("[!.]*.png"):
        with Image.open(file) as image:
            about = {"order": int(image.info["Order"]), "title": image.info["Title"]}
        figures.append(about | {"data": base64.b64encode(file.read_bytes()).decode()})
    return sorted(figures, key=lambda figure: figure["order"])
