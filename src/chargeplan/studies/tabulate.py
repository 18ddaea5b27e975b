"""From the results of single scenarios to the tables of a run."""

import json
from collections.abc import Callable, Collection, Mapping
from typing import Any

import pandas as pd

from chargeplan import studies
from chargeplan.core.run import Run, Scenario
from chargeplan.core.settings import as_label
from chargeplan.io.set_aside import gather
from chargeplan.io.store import Tables
from chargeplan.io.stores import Store
from chargeplan.studies.result import Result
from chargeplan.studies.study import Study

MARKED = "marked"  # a column of a cached summary


def stack_results(study: Study, results: Mapping[str, Result]) -> Tables:
    """The tables of several scenarios, which are told apart by their keys."""
    tables = {"summary": pd.DataFrame({"scenario": k} | r.summary() for k, r in results.items())}
    tables["summary"][MARKED] = [json.dumps(result._marked) for result in results.values()]
    for name, columns in study.tables.items():
        parts = {key: r.tables[name] for key, r in results.items() if name in r.tables}
        tables[name] = _stack(parts) if parts else pd.DataFrame(columns=["scenario", *columns])
    return tables


def run_tables(run: Run, solved: Callable[[Scenario], Tables], store: Store) -> Tables:
    """`solved` gives the stacked tables that hold a scenario's result."""
    study = studies.find(run.study)

    def collect(name: str) -> pd.DataFrame:
        groups: dict[int, dict[str, pd.DataFrame]] = {}
        parts = {}
        for scenario in run.scenarios:
            table = solved(scenario)[name]
            if id(table) not in groups:
                groups[id(table)] = dict(list(table.groupby("scenario")))
            parts[scenario.name] = groups[id(table)].get(scenario.key, table[:0])
        return _stack({name: part.drop(columns="scenario") for name, part in parts.items()})

    aside = [
        store.tables(step)["set_aside"] for step in run.own_steps if "set_aside" in step.tables
    ]
    return {name: collect(name) for name in study.tables} | {
        "set_aside": _distinct(aside),
        "summary": _summary(run, collect("summary").drop(columns=MARKED), study.measures),
    }


def marked_texts(run: Run, solved: Callable[[Scenario], Tables]) -> list[str]:
    """The sentences of the solves as they were written, for a reader who wants miles."""
    summaries = {
        id(summary): summary for summary in (solved(s)["summary"] for s in run.scenarios)
    }.values()
    keys = {scenario.key for scenario in run.scenarios}
    cells = (
        cell for summary in summaries for cell in summary[MARKED][summary["scenario"].isin(keys)]
    )
    return sorted({text for cell in cells for text in json.loads(cell)})


def _stack(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    filled = {name: part for name, part in parts.items() if len(part)} or parts
    return pd.concat(filled, names=["scenario"]).reset_index("scenario").reset_index(drop=True)


def _summary(run: Run, solved: pd.DataFrame, measures: Collection[str]) -> pd.DataFrame:
    names = dict.fromkeys([*(name for s in run.scenarios for name in s.swept), "method"])
    settings = {
        name: _column([s.swept.get(name, s.values_by_any_name[name]) for s in run.scenarios])
        for name in names
    }
    outcome = ["status", "objective", "bound", "gap", "seconds", "reason"]
    results = solved.reindex(
        columns=list(dict.fromkeys([*outcome, *measures, *solved.columns[1:]]))
    )
    # A swept setting keeps its name, so a measure of the same name gives way.
    results = results.rename(columns={name: f"{name}_planned" for name in names})
    return pd.concat([solved[["scenario"]], pd.DataFrame(settings), results], axis=1)


def _distinct(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Stages that differ in one setting set much the same rows aside."""
    numbered = [p.assign(copy=p.groupby(list(p), dropna=False).cumcount()) for p in parts if len(p)]
    return gather(numbered).drop_duplicates().drop(columns="copy", errors="ignore")


def _column(values: list[Any]) -> pd.Series:
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float}:
        return pd.Series(values, dtype="int64" if kinds == {int} and None not in values else float)
    if kinds == {bool}:
        return pd.Series(values, dtype="boolean")
    return pd.Series([None if value is None else as_label(value) for value in values], dtype="str")
