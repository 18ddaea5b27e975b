"""A run's figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chargeplan.lazy import load
from chargeplan.report.style import save, styled
from chargeplan.report.view import RunView


def illustrate(task: Mapping[str, Any], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    run = RunView(task, folder.parent)
    if run.solved.empty:
        return
    with styled():
        drawn = load(f"chargeplan.studies.{task['study']}.figures:draw")(run)
        for order, (name, figure) in enumerate(drawn):
            save(figure, folder / f"{name}.png", order)
