"""The solve stage: a batch of one study's scenarios."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from chargeplan.io.store import Inputs, Tables, write_parquet
from chargeplan.lazy import load
from chargeplan.pipeline.supervise import supervised
from chargeplan.solver.progress import Progress
from chargeplan.studies.result import Result


def announce(task: Mapping[str, Any], manifest: Path) -> None:
    """Records which scenarios this batch holds, so that later runs keep them together."""
    write_parquet(pd.DataFrame({"scenario": list(task["settings"]["scenarios"])}), manifest, task)


def solve_tables(batch: Mapping[str, Any], inputs: Inputs) -> Tables:
    package = f"chargeplan.studies.{batch['study']}"
    model, solve = load(f"{package}.settings:Settings"), load(f"{package}.scenario:solve_scenario")
    scenarios = [model(**settings) for settings in batch["scenarios"].values()]

    def announced(at: int) -> Result:
        Progress.subject = batch["study"] + f", {at + 1} of {len(scenarios)}" * (len(scenarios) > 1)
        return solve(scenarios[at], inputs)

    solves = [(partial(announced, at), s.solver.max_seconds) for at, s in enumerate(scenarios)]
    results = dict(zip(batch["scenarios"], supervised(solves)))
    tables = {"summary": pd.DataFrame({"scenario": k} | r.summary() for k, r in results.items())}
    for name, columns in load(f"{package}.settings:TABLES").items():
        parts = {
            key: result.tables[name] for key, result in results.items() if name in result.tables
        }
        tables[name] = stack(parts) if parts else pd.DataFrame(columns=["scenario", *columns])
    return tables


def stack(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The scenarios' tables as one, with `scenario` first."""
    filled = {name: part for name, part in parts.items() if len(part)} or parts
    return pd.concat(filled, names=["scenario"]).reset_index("scenario").reset_index(drop=True)
