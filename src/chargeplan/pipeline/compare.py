"""Our results beside the papers', for each scenario that repeats a published case."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from chargeplan import studies
from chargeplan.pipeline.published import Case, Figure, paper
from chargeplan.report.units import Units
from chargeplan.report.view import RunView

COLUMNS = (
    "study",
    "source",
    "figure",
    "case",
    "run",
    "scenario",
    "published",
    "published_trend",
    "ours",
    "ours_error",
    "unit",
    "data",
    "verdict",
    "why",
)
ALWAYS_FREE = ("seed", "solver")


def compare(runs: Iterable[RunView]) -> pd.DataFrame:
    rows = pd.DataFrame([row for run in runs for row in _rows(run)], columns=list(COLUMNS))
    numbers = ("published", "ours", "ours_error")
    rows = rows.astype({name: float if name in numbers else "str" for name in COLUMNS})
    # Runs may overlap, but two stand-ins for one figure are both worth a row.
    return rows.drop_duplicates(["figure", "case", "data", "ours"], ignore_index=True)


def _rows(run: RunView) -> Iterator[dict[str, Any]]:
    source, solved = paper(run.study), run.solved.set_index("scenario")
    for figure in source.figures if len(solved) else ():
        for data in map(source.data.__getitem__, figure.data):
            for case in figure.each_case():
                wanted = data.settings | figure.where | case.where
                if (used := _scenarios(run, figure, wanted)) is None:
                    continue
                ours = _value(solved.loc[used], figure)
                if np.isfinite(ours):
                    verdict = _verdict(ours, figure, case, data.kind)
                    trend = isinstance(case.published, str)
                    yield {
                        "study": run.study,
                        "source": source.source,
                        "figure": figure.name,
                        "case": Units(glossary=studies.find(run.study).glossary).describe(
                            case.where
                        ),
                        "run": run.name,
                        "scenario": used[0],
                        "published": np.nan if trend else case.published,
                        "published_trend": case.published if trend else "",
                        "ours": ours,
                        "ours_error": solved.loc[used[0]].get(figure.error, np.nan),
                        "unit": "change" if figure.against else figure.unit,
                        "data": data.kind,
                        "verdict": verdict,
                        "why": _why(verdict, case.why or figure.why, solved.loc[used]),
                    }


def _scenarios(run: RunView, figure: Figure, wanted: Mapping[str, Any]) -> list[str] | None:
    """The first scenario with these settings, and after it the one that it is measured against."""
    free = {*ALWAYS_FREE, *figure.free} | {"method"} - {*wanted, *(figure.against or ())}
    model = studies.find(run.study).settings

    def alike(settings: Mapping[str, Any], apart_from: Iterable[str]) -> list[str]:
        fixed = model(**settings).model_dump(mode="json", exclude=set(apart_from)).items()
        return [s for s in run.solved["scenario"] if fixed <= run.public_settings(s).items()]

    for scenario in alike(wanted, free):
        if not figure.against:
            return [scenario]
        chosen = {k: v for k, v in run.public_settings(scenario).items() if k in free}
        if others := alike({**wanted, **chosen, **figure.against}, ["solver"]):
            return [scenario, others[0]]
    return None


def _value(rows: pd.DataFrame, figure: Figure) -> float:
    measures = rows.select_dtypes("number").rename(columns=lambda n: n.removesuffix("_planned"))
    measures = measures.loc[:, ~measures.columns.duplicated(keep="last")]
    value, *base = np.asarray(measures.eval(figure.measure, engine="python"), float)
    with np.errstate(all="ignore"):
        return float((value - base[0]) / abs(base[0]) if base else value)


def _verdict(ours: float, figure: Figure, case: Case, data: str) -> str:
    published = case.published
    if isinstance(published, str):
        direction = 1.0 if published == "rises" else -1.0
    elif abs(ours - published) <= figure.within + 1e-9:
        return "matches"
    elif data != "same" and (figure.against or figure.signed):
        direction = np.sign(published)
    else:
        return "differs"
    return "same trend" if ours * direction > 1e-9 else "differs"


def _why(verdict: str, known: str, used: pd.DataFrame) -> str:
    """A cause on record is only given for a figure that does not match."""
    why = "" if verdict == "matches" else known or "No cause is on record." * (verdict == "differs")
    gap = used["gap"][used["status"] != "optimal"].max()
    return f"{why} Ours is proven only to within {gap:.1%}.".strip() if gap > 0 else why
