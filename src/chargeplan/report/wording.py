"""How a study speaks of its results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Wording:
    question: str
    answer: Callable[[pd.Series, Mapping[str, Any]], str]  # from a summary row and its settings
    scope: Callable[[Mapping[str, Any]], str] = lambda _: ""  # what its proofs are limited to
