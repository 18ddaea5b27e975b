"""A run's result tables, gathered from the cache."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from chargeplan.io.set_aside import gather
from chargeplan.io.store import Folder, write_csv, write_parquet
from chargeplan.lazy import load
from chargeplan.pipeline.solve import stack
from chargeplan.report.geopackage import write_geopackage
from chargeplan.report.view import RunView
from chargeplan.settings import as_label


def tabulate(task: Mapping[str, Any], folder: Path) -> None:
    stages = cache(lambda place: Folder(folder.parent / "cache" / place))
    settings = f"chargeplan.studies.{task['study']}.settings"

    @cache
    def by_scenario(place: str, name: str) -> dict[str, pd.DataFrame]:
        return dict(list(stages(place)[name].groupby("scenario")))

    def collect(name: str) -> pd.DataFrame:
        parts = {
            s["name"]: by_scenario(s["solve"], name).get(s["key"], stages(s["solve"])[name][:0])
            for s in task["scenarios"]
        }
        return stack({name: part.drop(columns="scenario") for name, part in parts.items()})

    tables = {name: collect(name) for name in load(f"{settings}:TABLES")}
    tables["summary"] = _summary(task, collect("summary"), load(f"{settings}:MEASURES"))
    aside = [stages(place)["set_aside"] for place in task["stages"] if "set_aside" in stages(place)]
    tables["set_aside"] = _distinct(aside)
    provenance = {key: task[key] for key in ("run", "study", "checksums", "credits")}
    provenance["settings"] = {s["name"]: s["settings"] for s in task["scenarios"]}
    for name, table in tables.items():
        write_parquet(table, folder / f"{name}.parquet", provenance)
        write_csv(table, folder / f"{name}.csv")
    write_geopackage(RunView(task, folder), folder / "plan.gpkg", list(load(f"{settings}:TABLES")))


def _distinct(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Stages that differ in one setting set much the same rows aside."""
    numbered = [p.assign(copy=p.groupby(list(p), dropna=False).cumcount()) for p in parts if len(p)]
    return gather(numbered).drop_duplicates().drop(columns="copy", errors="ignore")


def _summary(
    task: Mapping[str, Any], solved: pd.DataFrame, measures: tuple[str, ...]
) -> pd.DataFrame:
    scenarios = task["scenarios"]
    names = dict.fromkeys([*(name for s in scenarios for name in s["swept"]), "method"])
    settings = {
        name: _column([s["swept"].get(name, s["settings"][name]) for s in scenarios])
        for name in names
    }
    outcome = ["status", "objective", "bound", "gap", "seconds", "reason"]
    results = solved.reindex(
        columns=list(dict.fromkeys([*outcome, *measures, *solved.columns[1:]]))
    )
    # A swept setting keeps its name, so a measure of the same name gives way.
    results = results.rename(columns={name: f"{name}_planned" for name in names})
    return pd.concat([solved[["scenario"]], pd.DataFrame(settings), results], axis=1)


def _column(values: list[Any]) -> pd.Series:
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float}:
        return pd.Series(values, dtype="int64" if kinds == {int} and None not in values else float)
    if kinds == {bool}:
        return pd.Series(values, dtype="boolean")
    return pd.Series([None if value is None else as_label(value) for value in values], dtype="str")
