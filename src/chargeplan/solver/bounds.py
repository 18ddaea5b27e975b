"""Setting a lower bound beside a plan: whether it can be right, and how much it leaves open."""

from math import inf

from chargeplan.core.errors import CheckError

ROUNDING = 1e-6  # what LP tolerances may add to a gap


def passes(bound: float, value: float) -> bool:
    """Whether a lower bound lies above a value by more than rounding."""
    return bound > value + 10 * ROUNDING * max(abs(value), 1)


def checked(bound: float, value: float) -> float:
    """A bound on all plans of a problem, without the rounding that lifts it above one of them.

    Use it in place of `min`, which would turn a wrong bound into a proof. It is not for the bound
    of a part of the plans, such as a node's, which may rightly pass a plan of another part.
    """
    if passes(bound, value):
        raise CheckError(
            f"The proof failed its check: a plan passes the bound ({value:.10g} against"
            f" {bound:.10g}, as its method counts them)."
        )
    return min(bound, value)


def relative_gap(value: float, bound: float, fixed: float = 0.0) -> float:
    """The distance between the two, as a share of the value without the part that is `fixed`.

    If nothing else is left of the value, all that is at stake is unproven, and the gap is 1.
    """
    distance, noise = abs(value - bound), 1e-9 * abs(value) or 1e-7
    if distance == inf:
        return inf
    if distance <= noise:
        return 0.0
    at_stake = abs(value - fixed)
    return distance / (at_stake if at_stake > noise else distance)


def within(gap: float, value: float, bound: float, fixed: float = 0.0) -> bool:
    """Whether a lower bound proves that a plan is within `gap` of the best."""
    return relative_gap(value, checked(bound, value), fixed) <= max(gap, ROUNDING)
