"""Trips that are estimated from traffic counts."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.core.marks import counted, distance
from chargeplan.core.notes import Note, note
from chargeplan.io.account import percent
from chargeplan.io.set_aside import gather
from chargeplan.io.store import Tables
from chargeplan.network.counts.entropy import Paths, assign, fit, paths_of
from chargeplan.network.counts.reading import Counts, read_counts
from chargeplan.network.distances import trees
from chargeplan.network.model import Network, marked
from chargeplan.network.settings import CountedDemand
from chargeplan.network.trips import Sieve, trip_table

MAX_ZONES = 600
MAX_CELLS = 30_000_000  # zones times nodes
MAX_TRIPS = 20_000
FOLDS = 5
SOURCE = "the trips estimated from counts"


def estimated_trips(network: Network, demand: CountedDemand) -> Tables:
    counts, random = read_counts(network, demand.counts), np.random.default_rng(0)
    paths, weights = _zones(network, random)
    if (
        not (lengths := paths.km[paths.km > 0]).size
        or not lengths.min() <= demand.mean_trip_km <= lengths.max()
    ):
        span = f"{lengths.min():,.0f} to {lengths.max():,.0f} km" if lengths.size else "0 km"
        raise InputError(
            f"`mean_trip_km` is {demand.mean_trip_km:g}, but the possible trips are {span}. Correct it."
        )
    flows = fit(paths, weights, counts.arcs, counts.vehicles, demand.mean_trip_km)
    if not flows.any() or not (counts.arcs @ assign(paths, flows)).any():
        raise InputError(
            f"{counts.source}: no trip between nodes with a `weight` passes a count. Add weights."
        )
    note(Note("loss", _verdict(paths, weights, counts, flows, demand.mean_trip_km, random)))
    origin, destination = np.nonzero(flows := _thinned(flows, paths.km, random))
    ends = paths.zones[origin], paths.zones[destination], paths.km[origin, destination]
    sieve = Sieve()
    trips = sieve.read(trip_table(network, *ends, SOURCE).assign(flow=flows[origin, destination]))
    record = sieve.tables()
    return {"trips": trips, **record, "set_aside": gather([counts.set_aside, record["set_aside"]])}


def _zones(network: Network, random: np.random.Generator) -> tuple[Paths, Floats]:
    """Of too many nodes, a sample stands for all, each for those that are nearest to it."""
    nodes = network.nodes
    alike = ~marked(nodes, "added") & (nodes["through"].all() | ~nodes["through"])
    weights = np.asarray(nodes.get("weight", alike), float)
    zones: Ints = np.flatnonzero(weights > 0)
    if sampled := len(zones) > (most := min(MAX_ZONES, max(MAX_CELLS // len(nodes), 20))):
        note(
            Note(
                "notice",
                f"The estimated trips start and end at {most:,} of the {len(zones):,} nodes that could.",
            )
        )
        zones = np.sort(random.choice(len(nodes), most, replace=False, p=weights / weights.sum()))
    km, arc = trees(network, zones)
    if sampled:
        weights = np.bincount(zones[km.argmin(axis=0)], weights, len(nodes))
    return paths_of(zones, km, arc, network.arcs["tail"].to_numpy(np.int64, copy=True)), weights[
        zones
    ]


def _verdict(
    paths: Paths,
    weights: Floats,
    counts: Counts,
    flows: Floats,
    mean_km: float,
    random: np.random.Generator,
) -> str:
    """With the error of a cross-validation, in which each count is left out of one fit."""
    vehicles, mean = counts.vehicles, (flows * paths.km).sum() / flows.sum()
    seen = abs(counts.arcs @ assign(paths, flows) - vehicles).sum() / vehicles.sum()
    said = (
        f"The trips are estimated from counts on {counted(len(vehicles), 'link')}, with a mean length of"
        f" {distance(mean, ',.0f')}. They miss those counts by {percent(round(seen, 2))}"
    )
    if (vehicles > 0).sum() < FOLDS:
        return f"{said}. The counts are too few to try the estimate on any that it has not seen."
    fold, missed = np.empty(len(vehicles), int), 0.0
    fold[np.lexsort((random.random(len(fold)), vehicles > 0))] = np.arange(len(fold)) % FOLDS
    for unseen in (fold == at for at in range(FOLDS)):
        trial = fit(paths, weights, counts.arcs[~unseen], vehicles[~unseen], mean_km)
        missed += abs(counts.arcs[unseen] @ assign(paths, trial) - vehicles[unseen]).sum()
    return f"{said}, and counts that the fit did not see by {percent(round(missed / vehicles.sum(), 2))}."


def _thinned(flows: Floats, km: Floats, random: np.random.Generator) -> Floats:
    """Priority sampling (Duffield, Lund and Thorup 2007): a few small trips stand for the many."""
    flows = flows * (flows > 1e-9 * flows.max())
    if (trips := np.count_nonzero(flows)) <= MAX_TRIPS:
        return flows
    note(
        Note(
            "notice",
            f"A sample of {MAX_TRIPS:,} estimated trips carries the flow of all {trips:,}.",
        )
    )
    driven = flows * km
    priority = driven / (1 - random.random(flows.shape))
    least = np.partition(priority, -MAX_TRIPS - 1, axis=None)[-MAX_TRIPS - 1]
    return np.where(priority > least, np.maximum(driven, least) / km.clip(1e-9), 0.0)
