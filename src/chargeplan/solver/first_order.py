"""A rough answer to a linear program, from a point near it, in a set number of cheap steps.

This is the primal-dual hybrid gradient method with the diagonal steps of Pock and Chambolle, and
Halpern's anchor. It proves nothing. Its duals move little, which suits column generation.
"""

import numpy as np
from scipy import sparse

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit

RESTART = 50  # steps


def approach(
    matrix: sparse.csc_array,
    cost: Floats,
    bounds: tuple[Floats, Floats],
    rhs: Floats,
    equal: Flags,
    point: tuple[Floats, Floats],
    scale: float,
    steps: int,
) -> tuple[Floats, Floats]:
    """Moves the columns' values and the rows' duals towards the least cost with `matrix @ x >= rhs`,
    or `equal` to it. `scale` is the size of a dual, over that of a value."""
    size = abs(matrix)
    primal, dual = 1 / size.sum(axis=0).clip(1e-9) / scale, scale / size.sum(axis=1).clip(1e-9)
    x, y = point[0].copy(), point[1].copy()
    entries = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
    floor = np.where(equal, -np.inf, 0.0)
    for _ in range(0, steps, RESTART):
        _steps(*entries, cost, *bounds, rhs, floor, primal, dual, x, y, RESTART)
    return x, y


@jit
def _steps(
    starts: Ints,
    rows: Ints,
    weights: Floats,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    rhs: Floats,
    floor: Floats,
    primal: Floats,
    dual: Floats,
    x: Floats,
    y: Floats,
    steps: int,
) -> None:
    x0, y0, lack = x.copy(), y.copy(), rhs.copy()
    for step in range(steps):
        # Each step is reflected and drawn back to the anchor, but for the last.
        ahead, back = (2.0, 1 / (step + 2)) if step + 1 < steps else (1.0, 0.0)
        for column in range(len(x)):
            reduced = cost[column]
            for at in range(starts[column], starts[column + 1]):
                reduced -= weights[at] * y[rows[at]]
            move = min(max(x[column] - primal[column] * reduced, lower[column]), upper[column])
            move -= x[column]
            beyond = x[column] + 2 * move
            if beyond:
                for at in range(starts[column], starts[column + 1]):
                    lack[rows[at]] -= weights[at] * beyond
            x[column] = (1 - back) * (x[column] + ahead * move) + back * x0[column]
        for row in range(len(y)):
            move = max(y[row] + dual[row] * lack[row], floor[row]) - y[row]
            y[row], lack[row] = (1 - back) * (y[row] + ahead * move) + back * y0[row], rhs[row]
