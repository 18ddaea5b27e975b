"""Choosing the column to branch on, by reliability branching."""

from collections.abc import Callable

import numpy as np

from chargeplan.core.arrays import Floats, Ints

RELIABLE = 1  # observations of each side, after which a column is no longer probed
MAX_PROBED = 6  # columns a node


class Pseudocosts:
    """How much the bound rose, for each unit that a column was pushed down (0) or up (1)."""

    def __init__(self, columns: int) -> None:
        self.gain = np.zeros((2, columns))
        self.count = np.zeros((2, columns))

    def record(self, column: int, side: int, distance: float, gain: float) -> None:
        if np.isfinite(gain):
            self.gain[side, column] += max(gain, 0) / max(distance, 0.05)
            self.count[side, column] += 1

    def choose(
        self,
        columns: Ints,
        x: Floats,
        bound: float,
        room: float,
        probe: Callable[[int, int], float],
    ) -> tuple[int, list[float]]:
        """The best of the fractional `columns`, with a bound for each child.

        `probe` solves a child's LP. A gain of more than `room` closes a child, and counts no more.
        """
        distances = np.array([x[columns] % 1, 1 - x[columns] % 1])
        mean = (self.gain.sum(axis=1) + 1e-3 * room) / (self.count.sum(axis=1) + 1)
        count = self.count[:, columns]
        gains = distances * np.where(count, self.gain[:, columns] / count.clip(1), mean[:, None])
        bounds = np.full(gains.shape, bound)
        ranked = np.argsort(-_score(gains, room), kind="stable")
        unreliable = ranked[count.min(axis=0)[ranked] < RELIABLE]
        for at in unreliable[:MAX_PROBED]:
            for side in (0, 1):
                bounds[side, at] = max(bound, probe(columns[at], side))
                gains[side, at] = min(bounds[side, at] - bound, room)
                self.record(columns[at], side, distances[side, at], gains[side, at])
        score = _score(gains, room)
        score[unreliable[MAX_PROBED:]] = -1
        best = int(score.argmax())
        return int(columns[best]), list(bounds[:, best])


def _score(gains: Floats, room: float) -> Floats:
    return np.asarray(gains.clip(1e-4 * room, room).prod(axis=0))
