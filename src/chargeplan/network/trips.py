"""The table of trips that every demand becomes, and the account of those that drop out of it."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.io.account import book, entry
from chargeplan.io.set_aside import gather, set_aside, unnumbered
from chargeplan.io.store import Tables
from chargeplan.network.limits import MAX_SEARCH, at_most
from chargeplan.network.model import Network

NO_ROAD = "no road connects its ends"
NOT_AMONG = "not among the {:,} largest flows"


def trip_table(
    network: Network, origins: Ints, destinations: Ints, km: Floats, source: str
) -> pd.DataFrame:
    """Each has a `flow` of 1 so far. `row` is the first of the `rows` of its `source` that it adds up."""
    return pd.DataFrame(
        {
            "origin": network.ids[origins],
            "destination": network.ids[destinations],
            "flow": 1.0,
            "distance": km,
            "source": pd.Series(source, range(len(origins)), "str"),
            "row": pd.Series(pd.NA, range(len(origins)), "Int64"),
            "rows": 1,
        }
    )


def check_origins(network: Network, origins: Ints) -> None:
    at_most(
        MAX_SEARCH // len(network.nodes),
        len(np.unique(origins)),
        "different origins on a network of this size",
        "Add up the flows by zone first, or keep the major roads.",
    )


class Sieve:
    """Takes trips out, and keeps the record of them. Of too many to list, it keeps their number."""

    def __init__(self, listing: bool = True) -> None:
        self._listing, self._source = listing, ""
        self._aside: list[pd.DataFrame] = []
        self._entries: list[pd.DataFrame] = []

    def read(self, trips: pd.DataFrame) -> pd.DataFrame:
        self._entries.append(
            entry("read", "trips", trips["rows"].sum(), trips["flow"].sum(), "flow")
        )
        return trips

    def drop(
        self, trips: pd.DataFrame, marked: pd.Series, reason: str, asked: bool
    ) -> pd.DataFrame:
        if not marked.any():
            return trips
        gone, self._source = trips[marked], trips["source"].iloc[0]
        flow = gone.get("flow_read", gone["flow"]).sum()
        self._entries.append(
            entry("left_out" if asked else "set_aside", reason, gone["rows"].sum(), flow)
        )
        if self._listing:
            names = (gone["origin"] + " → " + gone["destination"]).set_axis(gone["row"])
            self._aside.append(
                set_aside("", names, reason, asked).assign(source=gone["source"].array)
            )
        return trips[~marked]

    def lose(self, source: str, count: int, flow: float, reason: str) -> None:
        """For trips that were never made, since an end of theirs is gone."""
        if count:
            self._entries += [
                entry("read", "trips", count, flow, "flow"),
                entry("set_aside", reason, count, flow),
            ]
            self._aside.append(set_aside(source, unnumbered([f"{count:,} trips"]), reason))

    def tables(self) -> Tables:
        account, aside = book(self._entries), list(self._aside)
        dropped = (
            account[account["kind"] != "read"].groupby(["kind", "text"], sort=False)["rows"].sum()
        )
        for (kind, reason), count in () if self._listing else dropped.items():
            aside.append(
                set_aside(
                    self._source, unnumbered([f"{count:,} trips"]), reason, kind == "left_out"
                )
            )
        return {"set_aside": gather(aside), "account": account}
