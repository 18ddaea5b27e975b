"""Our results beside the papers', for each scenario that repeats a published case."""

from collections import defaultdict
from collections.abc import ItemsView, Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from chargeplan import studies
from chargeplan.pipeline.published import Case, Figure, Trial, paper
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
    "cause",
    "trial",
    "trial_values",
    "trial_low",
    "trial_high",
)
_NUMBERS = ("published", "ours", "ours_error", "trial_values", "trial_low", "trial_high")
ALWAYS_FREE = ("seed", "solver")


def compare(runs: Iterable[RunView]) -> pd.DataFrame:
    solved = [_Solved(run) for run in runs if paper(run.study).figures and len(run.solved)]
    found: list[dict[str, Any]] = []
    for run in sorted(solved, key=lambda run: len(run.seeds) > 1):
        # A run of many draws gives the ranges, and a row only where no other run does.
        known = {_identity(row) for row in found if len(run.seeds) > 1}
        found += [row for row in _rows(run, solved) if _identity(row) not in known]
    rows = pd.DataFrame(found, columns=list(COLUMNS))
    rows = rows.astype({name: float if name in _NUMBERS else "str" for name in COLUMNS})
    # Runs may overlap, but two stand-ins for one figure are both worth a row.
    return rows.drop_duplicates(["figure", "case", "data", "ours"], ignore_index=True)


def _identity(row: Mapping[str, Any]) -> tuple[str, ...]:
    return row["figure"], row["case"], row["data"]


class _Solved:
    """A run's scenarios that have a plan, to be looked up by their settings."""

    def __init__(self, run: RunView) -> None:
        self.name, self.study, self.rows = run.name, run.study, run.solved.set_index("scenario")
        self.seeds: dict[int, dict[str, dict[str, Any]]] = defaultdict(dict)
        for scenario in self.rows.index:
            settings = run.public_settings(scenario)
            self.seeds[settings["seed"]][scenario] = settings

    def matching(self, figure: Figure, wanted: Mapping[str, Any]) -> Iterator[pd.DataFrame]:
        """For each seed, the first scenario with these settings, and after it the one that it is
        measured against."""
        free = {*ALWAYS_FREE, *figure.free} | {"method"} - {*wanted, *(figure.against or ())}
        fixed = self._dumped(wanted, free)
        for scenarios in self.seeds.values():
            for scenario in (name for name, given in scenarios.items() if fixed <= given.items()):
                used = [scenario]
                if figure.against:
                    chosen = {k: v for k, v in scenarios[scenario].items() if k in free}
                    base = self._dumped({**wanted, **chosen, **figure.against}, ["solver"])
                    used += [name for name, given in scenarios.items() if base <= given.items()][:1]
                if len(used) == 1 + bool(figure.against):
                    yield self.rows.loc[used]
                    break

    def _dumped(self, settings: Mapping[str, Any], free: Iterable[str]) -> ItemsView[str, Any]:
        model = studies.find(self.study).settings(**settings)
        return model.model_dump(mode="json", exclude=set(free)).items()


def _rows(run: _Solved, runs: list[_Solved]) -> Iterator[dict[str, Any]]:
    source, units = paper(run.study), Units(glossary=studies.find(run.study).glossary)
    peers = [each for each in runs if each.study == run.study]
    for figure in source.figures:
        for data, case in product(map(source.data.__getitem__, figure.data), figure.each_case()):
            wanted = data.settings | figure.where | case.where
            used = next(run.matching(figure, wanted), None)
            if used is None or not np.isfinite(ours := _value(used, figure)):
                continue
            verdict, trend = (
                _verdict(ours, figure, case, data.kind),
                isinstance(case.published, str),
            )
            trial, tried = data.trial or figure.trial, []
            if trial:
                settings = source.data.get(trial.data, data).settings | figure.where | case.where
                tried = _tried(figure, trial, settings | trial.where, peers)
            proven = figure.proves and (used["status"] == "optimal").all()
            if verdict == "matches":
                cause = ""
            else:
                cause = "shown" if proven else _standing(ours, tried, figure, case)
            yield {
                "study": run.study,
                "source": source.source,
                "figure": figure.name,
                "case": units.describe(case.where),
                "run": run.name,
                "scenario": used.index[0],
                "published": np.nan if trend else case.published,
                "published_trend": case.published if trend else "",
                "ours": ours,
                "ours_error": used.iloc[0].get(figure.error, np.nan),
                "unit": "change" if figure.against else figure.unit,
                "data": data.kind,
                "verdict": verdict,
                "why": _why(verdict, data.why or case.why or figure.why, used),
                "cause": cause,
                "trial": trial.change if trial and tried else "",
                "trial_values": len(tried),
                "trial_low": min(tried, default=np.nan),
                "trial_high": max(tried, default=np.nan),
            }


def _tried(
    figure: Figure, trial: Trial, wanted: Mapping[str, Any], runs: list[_Solved]
) -> list[float]:
    """The figure's values under its trial's change, from the run that has the most."""
    against = figure.against and figure.against | trial.against
    changed = figure.model_copy(update={"against": against})
    found = (
        [_value(used, changed) for used in run.matching(changed, wanted)]
        for run in runs
        if trial.where or trial.data or len(run.seeds) > 1  # one seed is no other draw
    )
    return [value for value in max(found, key=len, default=[]) if np.isfinite(value)]


def _standing(ours: float, tried: list[float], figure: Figure, case: Case) -> str:
    """Whether a trial bears out the cause on record."""
    if not tried:
        return "likely"
    if isinstance(published := case.published, str):
        shown = any(_verdict(value, figure, case, "") == "same trend" for value in tried)
    elif len(tried) > 1:
        shown = min(tried) - figure.within - 1e-9 <= published <= max(tried) + figure.within + 1e-9
    else:
        shown = (tried[0] - published) / (ours - published) <= 0.5
    return "shown" if shown else "not shown"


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
