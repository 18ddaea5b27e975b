"""The report of all runs, and their comparison with the papers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chargeplan.io.store import write_csv, write_parquet
from chargeplan.lazy import load
from chargeplan.pipeline.compare import compare
from chargeplan.report.html import Section, write_report
from chargeplan.report.view import RunView


def publish(task: Mapping[str, Any], results: Path) -> None:
    runs = [RunView(run, results / run["run"]) for run in task["runs"]]
    comparison = compare(runs)
    provenance = {"runs": [run.name for run in runs], "checksums": task["published"]}
    write_parquet(comparison, results / "comparison.parquet", provenance)
    write_csv(comparison, results / "comparison.csv")
    sections = [
        Section(run, load(f"chargeplan.studies.{run.study}.answer:WORDING")) for run in runs
    ]
    write_report(sections, comparison, results / "report.html")
