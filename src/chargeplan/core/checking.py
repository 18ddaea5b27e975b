"""What every study's check shares. No method uses any of it."""

import math
from collections.abc import Mapping
from typing import Any

from chargeplan.core.errors import CheckError


def require(holds: object, complaint: str) -> None:
    """One assertion of a plan's check."""
    if not holds:
        raise CheckError(f"The plan failed its check: {complaint}.")


def require_figures(
    stated: Mapping[str, float], true: Mapping[str, float], objective: float
) -> None:
    """The plan states each figure as its check found it; one not `stated` is the objective."""
    for name, value in true.items():
        figure = stated.get(name, objective)
        require(
            math.isclose(figure, value, rel_tol=1e-7, abs_tol=1e-4),
            f"its {name} is {value}, not {figure}",
        )


def repayment(rate: float, years: Any) -> Any:
    """The yearly payment on a loan of 1, found apart from `finance.annuity`."""
    growth = (1 + rate) ** years
    return rate * growth / (growth - 1) if rate else 1 / years
