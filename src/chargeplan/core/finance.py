"""Spreading an investment over its life."""


def annuity(rate: float, years: float) -> float:
    """The equal yearly payment that repays 1."""
    return rate / (1 - (1 + rate) ** -years) if rate else 1 / years
