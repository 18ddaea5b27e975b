"""A running solve's best value and bound, which python-mip gives only at the end, from its log.

They serve the progress lines. A result's bound can be lowered by them, but never raised.
"""

import re
from pathlib import Path

import numpy as np

TAIL_BYTES = 50_000
_NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?"
_COUNT = r"\d[\d.]*[kKmM]?"
_BEST, _BOUND = rf"(?P<best>{_NUMBER})", rf"(?P<bound>{_NUMBER})"
_LINES = [
    re.compile(pattern)
    for pattern in (
        # CBC: its first heuristics, its cuts at the root, and its tree
        rf"^✔ .* best {_BEST} in ",
        rf"^(?: +\d+){{4}} +{_NUMBER} +{_BOUND} +[\d.]+$",
        rf"^\W+(?:{_COUNT} +){{3}}(?:{_BEST}|—) .* {_BOUND} +(?:\S+%|—) +[\d.]+$",
        # HiGHS: its tree
        rf"^ [A-Za-z ] +(?:{_COUNT} +){{3}}[\d.]+% +(?:{_BOUND}|-inf) +(?:{_BEST}|inf) ",
    )
]


def standing(log: Path) -> tuple[float, float]:
    """The last best value and the last bound, each infinite if there is none."""
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - TAIL_BYTES, 0))
        lines = file.read().decode(errors="replace").split("\n")
    found = {"best": np.inf, "bound": -np.inf}
    for line in lines[1:-1]:  # the first and the last may be cut short
        for pattern in _LINES:
            if match := pattern.match(line):
                found |= {name: float(text) for name, text in match.groupdict().items() if text}
    return found["best"], found["bound"]
