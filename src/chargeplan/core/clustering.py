"""k-means, as the studies use it to choose sites and days."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2

from chargeplan.core.arrays import Floats, Ints


def k_means(
    points: Floats, count: int, random: int | np.random.Generator, rounds: int = 10
) -> tuple[Floats, Ints]:
    """The centres, and each point's. A centre may end up with no point."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres, labels = kmeans2(points, count, rounds, minit="++", rng=random)
    return centres, labels.astype(np.int64)
