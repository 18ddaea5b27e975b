"""A linear or mixed-integer program as plain arrays. It is always minimised."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.solver.outcome import OutOfTime, TooLarge

Sense = Literal["<", ">", "="]
MAX_COLUMNS = 2_000_000  # python-mip and CBC together need about 2 GB for a million
# A smaller weight is what rounding left of a zero. It ruins CBC's scaling, after which CBC calls
# points optimal that are not.
NOISE = 1e-11


def check_size(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise TooLarge(
            f"The model has {columns:,} variables or more, above the limit of {MAX_COLUMNS:,}."
            " Use `method: auto`."
        )


@dataclass(frozen=True, eq=False)
class Row:
    columns: Ints
    weights: Floats
    sense: Sense
    rhs: float

    def violation(self, x: Floats) -> float:
        """How far `x` breaks the row; negative where it has slack."""
        excess = float(x[self.columns] @ self.weights) - self.rhs
        return abs(excess) if self.sense == "=" else excess if self.sense == "<" else -excess


def row(sense: Sense, rhs: float, *terms: tuple[ArrayLike, ArrayLike]) -> Row:
    """A row from pairs of columns and their weights. No column may come twice."""
    columns = [np.asarray(columns, np.int64).ravel() for columns, _ in terms]
    weights = np.concatenate([np.ravel(w) * np.ones(len(c)) for c, (_, w) in zip(columns, terms)])
    return Row(np.concatenate(columns)[weights != 0], weights[weights != 0], sense, float(rhs))


def row_limits(rows: Sequence[Row]) -> tuple[Floats, Floats]:
    """The least and the most that each row may come to."""
    rhs, senses = np.array([each.rhs for each in rows]), np.array([each.sense for each in rows])
    return np.where(senses == "<", -np.inf, rhs), np.where(senses == ">", np.inf, rhs)


@dataclass
class Program:
    cost: Floats = field(default_factory=lambda: np.empty(0))
    lower: Floats = field(default_factory=lambda: np.empty(0))
    upper: Floats = field(default_factory=lambda: np.empty(0))
    integer: Flags = field(default_factory=lambda: np.empty(0, bool))
    rows: list[Row] = field(default_factory=list)
    constant: float = 0.0
    clock: Clock | None = None  # for a model so large that writing it down can outlast the limit
    fixed: float = 0.0  # the part of the value that no solution changes, which no gap counts

    def mind_the_clock(self) -> None:
        if self.clock and self.clock.expired:
            raise OutOfTime

    def add_columns(
        self,
        cost: ArrayLike,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
    ) -> Ints:
        """A column for each cost. Returns their numbers, in the shape of `cost`."""
        shape, first = np.shape(cost), len(self.cost)
        check_size(first + np.size(cost))
        self.mind_the_clock()
        self.cost = np.append(self.cost, cost)
        self.lower = np.append(self.lower, np.broadcast_to(lower, shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, shape))
        self.integer = np.append(self.integer, np.full(shape, integer))
        return np.arange(first, len(self.cost)).reshape(shape)

    def add_row(self, sense: Sense, rhs: float, *terms: tuple[ArrayLike, ArrayLike]) -> int:
        self.mind_the_clock()
        self.rows.append(row(sense, rhs, *terms))
        return len(self.rows) - 1


@dataclass(frozen=True)
class Solution:
    """The best point found, if any, and a proven lower bound, which is infinite if none exists."""

    x: Floats | None
    bound: float
    stopped: bool = False  # by the time


def row_matrix(rows: list[Row], factors: Floats, width: int) -> Any:
    from scipy.sparse import csr_array

    weights = np.concatenate([[], *(factor * row.weights for factor, row in zip(factors, rows))])
    columns = np.concatenate([[], *(row.columns for row in rows)]).astype(np.int64)
    starts = np.r_[0, np.cumsum([len(row.columns) for row in rows])].astype(np.int64)
    return csr_array((weights, columns, starts), shape=(len(rows), width))
