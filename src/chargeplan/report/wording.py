"""How a study speaks of its results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from chargeplan.report.layers import Layers
from chargeplan.report.view import RunView

Given = Mapping[str, Any]  # a scenario's settings


@dataclass(frozen=True)
class Wording:
    question: str
    answer: Callable[[pd.Series, Given], str]  # from a summary row
    objective: Callable[[Given], str]  # its name, with its unit in brackets
    key_numbers: tuple[str, ...]  # the measures that stand beside the objective
    layers: Callable[[RunView, str], Layers] | None = None  # of a scenario's map
    scope: Callable[[Given], str] = lambda _: ""  # what its proofs are limited to

    def sentence(self, run: RunView, scenario: str) -> str:
        row = run.row(scenario).copy()
        if pd.isna(row["objective"]):
            return str(row["reason"])
        row["reason"] = run.remark(scenario)
        return " ".join([self.answer(row, run.settings(scenario)), *run.account(scenario).losses])
