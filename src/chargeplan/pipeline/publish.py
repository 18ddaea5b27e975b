"""The report of all runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chargeplan.lazy import load
from chargeplan.report.html import Section, write_report
from chargeplan.report.view import RunView


def publish(task: Mapping[str, Any], path: Path) -> None:
    sections = []
    for run in task["runs"]:
        module = f"chargeplan.studies.{run['study']}.answer"
        view = RunView(run, path.parent / run["run"])
        sections.append(Section(view, load(f"{module}:WORDING")))
    write_report(sections, path)
