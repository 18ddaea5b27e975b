"""A run's figures as files: those of the whole run, and those of each scenario by itself."""

import base64
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from chargeplan.report.finish import finished
from chargeplan.report.style import Drawn, save, styled
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording

MAX_DRAWN = 24  # scenarios, beyond which figures for each would take too long and weigh too much


class Picture(NamedTuple):
    order: int
    name: str
    scenario: str  # none for the whole run
    title: str
    data: str  # the PNG, in base 64


def write_pictures(
    run: RunView, draw: Callable[[RunView], Drawn], wording: Wording, audits: bool, folder: Path
) -> None:
    """A scenario's own are numbered by its row of the summary."""
    rows = run.summary if audits else run.solved
    apart = len(run.summary) > 1 and len(rows) <= MAX_DRAWN and not run.for_researchers
    with styled():
        for order, (name, figure) in enumerate(draw(run) if len(rows) else ()):
            save(finished(figure, run), folder / f"{name}.png", order)
        for at, scenario in zip(rows.index + 1, rows["scenario"]) if apart else ():
            for order, (name, figure) in enumerate(draw(own := run.only(scenario))):
                if name not in wording.side_by_side:
                    save(finished(figure, own), folder / f"{name}-{at}.png", order, scenario)


def read_pictures(files: Sequence[Path]) -> list[Picture]:
    """In their order, and without the whole run's where each scenario has its own."""
    pictures = []
    for file in files:
        with Image.open(file) as image:
            order, title, scenario = map(image.info.get, ("Order", "Title", "Scenario"))
        if order:
            name = file.stem.rpartition("-")[0] if scenario else file.stem
            data = base64.b64encode(file.read_bytes()).decode()
            pictures.append(Picture(int(order), name, scenario or "", str(title), data))
    own = {each.name for each in pictures if each.scenario}
    return sorted(each for each in pictures if each.scenario or each.name not in own)
