"""Link times by hour, from the trips' own durations."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from chargeplan.core.arrays import Floats, Ints

ROUNDS = 3  # of routing and fitting
# Ridge penalties: how firmly the log paces of the districts, the districts' hours, the links and
# the links' hours are held to the city's, against one trip's squared log error.
RIDGE_WEIGHTS = (0.3, 1.0, 0.15, 1.0)
DISTRICT_LINKS = 60
OUTLIER = 0.3  # beyond this log error a trip pulls no harder


def estimate_seconds(links: pd.DataFrame, middles: Floats, trips: pd.DataFrame) -> Floats:
    """By link and hour. `trips` have `tail`, `head`, `hour` and `seconds`.

    A link's log pace is a sum of effects: the hour's, its district's, its own, and those two's in
    that hour. So a link that few trips use takes after its neighbours.
    """
    km, district = links["km"].to_numpy(), _districts(middles)
    seconds = np.tile(km[:, None], 24)
    shares = np.bincount(trips["hour"], minlength=24) / len(trips)
    routes = csr_array((len(trips), len(links)))
    for done in range(ROUNDS):
        # Drivers spread over routes. A fit to the latest alone would swing between them.
        routes = (done * routes + _routes(links, seconds @ shares, trips)) / (done + 1)
        seconds = _fit(routes, km, district, trips)
    seconds[:, shares == 0] = (seconds @ shares)[:, None]
    return seconds


def _districts(middles: Floats) -> Ints:
    """Halves the links along their longer side until the parts are small."""
    district, parts = np.zeros(len(middles), np.int64), [np.arange(len(middles))]
    while len(parts[0]) > 2 * DISTRICT_LINKS:
        sides = [middles[part, np.ptp(middles[part], axis=0).argmax()] for part in parts]
        parts = [half for p, s in zip(parts, sides) for half in np.array_split(p[s.argsort()], 2)]
    for number, part in enumerate(parts):
        district[part] = number
    return district


def _routes(links: pd.DataFrame, weights: Floats, trips: pd.DataFrame) -> csr_array:
    """Which links each trip's quickest path takes."""
    tails, heads = links["tail"].to_numpy(), links["head"].to_numpy()
    size = heads.max() + 1
    graph = csr_array((weights + 1e-9, (tails.astype(np.int32), heads.astype(np.int32))))
    keys, ends = tails * size + heads, trips["head"].to_numpy()
    sources, source_of = np.unique(trips["tail"], return_inverse=True)
    rows, columns, step = [], [], max(1, 5_000_000 // size)
    for first in range(0, len(sources), step):
        before = dijkstra(graph, indices=sources[first : first + step], return_predecessors=True)[1]
        trip = np.flatnonzero(source_of // step == first // step)
        node = ends[trip]
        while len(trip):
            previous = before[source_of[trip] - first, node].astype(np.int64)
            going = previous >= 0
            rows.append(trip := trip[going])
            columns.append(np.searchsorted(keys, (previous * size + node)[going]))
            node = previous[going]
    used = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.ones(len(used[0])), used), (len(trips), len(links)))


def _fit(routes: csr_array, km: Floats, district: Ints, trips: pd.DataFrame) -> Floats:
    used, count, districts = routes.tocoo(), len(km), district.max() + 1
    cells = used.col * 24 + trips["hour"].to_numpy()[used.row]
    driven = csr_array((used.data * km[used.col], (used.row, cells)), (len(trips), 24 * count))
    link, hour = np.divmod(np.arange(24 * count), 24)
    effects = [hour, district[link], district[link] * 24 + hour, link, link * 24 + hour]
    sizes = [24, districts, 24 * districts, count, 24 * count]
    members = np.concatenate([e + start for e, start in zip(effects, np.cumsum([0, *sizes]))])
    design = csr_array((np.ones(len(members)), (np.tile(np.arange(24 * count), 5), members)))
    ridge = np.repeat([0.01, *RIDGE_WEIGHTS], sizes)
    observed, lengths = np.log(trips["seconds"].to_numpy()), driven.sum(axis=1)
    typical = np.median(observed - np.log(lengths))
    # Scaled by its curvature, an effect that few trips see is found as quickly as one that all do.
    seen = (csr_array(driven.multiply(1 / lengths[:, None])) @ design).power(2).sum(axis=0)
    free = np.flatnonzero(seen)
    design, ridge, scale = design[:, free], ridge[free], (seen + ridge)[free] ** -0.5

    def loss(scaled: Floats) -> tuple[float, Floats]:
        effect = scaled * scale
        pace = np.exp(typical + design @ effect)
        predicted = driven @ pace
        error = np.log(predicted) - observed
        soft = np.hypot(1, error / OUTLIER)
        slope = design.T @ (pace * (driven.T @ (error / soft / predicted))) + ridge * effect
        return OUTLIER**2 * (soft - 1).sum() + ridge @ effect**2 / 2, slope * scale

    best = minimize(loss, np.zeros(len(free)), jac=True, method="L-BFGS-B", options={"maxiter": 40})
    return km[:, None] * np.exp(typical + design @ (best.x * scale)).reshape(count, 24)
