"""The agency's blocks, and what is odd about them."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from chargeplan.core.marks import distance
from chargeplan.network.coordinates import in_space

TOP_KMH = 100  # a block that asks for more between two trips, in a straight line, is not one bus's


def blocks_of(trips: pd.DataFrame, places: pd.DataFrame) -> pd.Series:
    """An id that no one bus can drive, as when two services share it, becomes several blocks."""
    where = _positions(places)
    blocks = trips["block_id"].where(trips["leaves"].isna(), "")  # a frequency needs many buses
    taken = set(blocks)
    for name, block in trips[blocks != ""].groupby("block_id"):
        chains = _chains(block, where)
        if len(chains) > 1:
            apart = [c for _, part in block.groupby("service_id") for c in _chains(part, where)]
            chains = apart if len(apart) <= len(chains) else chains
            names = (new for at in itertools.count(1) if (new := f"{name}/{at}") not in taken)
            for chain, new in zip(chains, names):
                blocks[chain] = new
    return blocks


def remarks(trips: pd.DataFrame, places: pd.DataFrame, others: pd.DataFrame) -> Iterator[str]:
    """`others` are the day's bus trips that are not planned."""
    if count := (trips["block"] == "").sum():
        yield (
            f"{count:,} of {len(trips):,} trips have no block, or run by frequency. Blocks are built"
            " for them"
        )
    trips = trips[trips["block"] != ""]
    if len(ids := trips["block_id"][trips["block"] != trips["block_id"]].unique()):
        clash = _clash(trips[trips["block_id"] == ids[0]], places)
        yield (
            f"{len(ids):,} block ids have trips that one bus cannot drive. In '{ids[0]}', {clash}."
            f" They are read as several blocks, '{ids[0]}/1' and so on"
        )
    if len(ids := trips["block_id"][trips["block_id"].isin(others["block_id"])].unique()):
        yield (
            f"{len(ids):,} of {trips['block_id'].nunique():,} blocks, such as '{ids[0]}', lose trips"
            " that are not of the `routes` or are set aside. Only the rest of each is planned, so"
            " its verdict does not hold for the whole block"
        )
    by_block = trips.groupby("block")
    pause = (trips["start"] - by_block["end"].shift()).groupby(trips["block"]).max()
    night = 1440 + by_block["start"].min() - by_block["end"].max()
    if len(odd := pause[pause > 2 * night.clip(120)].index):
        yield (
            f"{len(odd):,} blocks pause for far longer than their night: '{odd[0]}' for"
            f" {pause[odd[0]] / 60:.1f} hours against {night[odd[0]] / 60:.1f}. They are read as"
            " written. If their first trips run after midnight, write 01:00:00 as 25:00:00"
        )


def _positions(places: pd.DataFrame) -> dict[str, np.ndarray]:
    return dict(zip(places["place"], in_space(places)))


def _reaches(km: float, minutes: float) -> bool:
    return minutes >= 0 and km <= TOP_KMH * (minutes + 1) / 60  # times are rounded


def _chains(trips: pd.DataFrame, where: dict[str, np.ndarray]) -> list[list[int]]:
    chains: list[list[tuple[int, float, str]]] = []
    for at, start, end, origin, destination in trips[
        ["start", "end", "origin", "destination"]
    ].itertuples():
        for chain in chains:
            _, free, place = chain[-1]
            if _reaches(float(np.linalg.norm(where[place] - where[origin])), start - free):
                chain.append((at, end, destination))
                break
        else:
            chains.append([(at, end, destination)])
    return [[at for at, _, _ in chain] for chain in chains]


def _clash(trips: pd.DataFrame, places: pd.DataFrame) -> str:
    """The first two trips in a row that one bus cannot drive."""
    where = _positions(places)
    for a, b in itertools.pairwise(trips.to_dict("records")):
        km = float(np.linalg.norm(where[a["destination"]] - where[b["origin"]]))
        if not _reaches(km, gap := b["start"] - a["end"]):
            break
    both = f"trips '{a['trip_id']}' and '{b['trip_id']}'"
    if gap < 0:
        return f"{both} overlap by {min(a['end'], b['end']) - b['start']:.4g} min"
    return f"{both} leave {gap:.4g} min for the {distance(km, '.1f')} between them"
