"""Step 1: each link's time in each hour, and how well these times foretell the trips' own."""

from pathlib import Path

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Column, read_table
from chargeplan.network.coordinates import in_space
from chargeplan.network.model import Network
from chargeplan.studies.ride_hail.inputs.estimate import estimate_seconds
from chargeplan.studies.ride_hail.inputs.places import drivable
from chargeplan.studies.ride_hail.matching.drives import HOURS, Drives, build_drives
from chargeplan.studies.ride_hail.settings import WEEKDAY_TIMES, Settings

TIME_COLUMNS = [
    Column("from"),
    Column("to"),
    Column("hour", "number", minimum=0),
    Column("minutes", "number", minimum=0, unit="min"),
]
FEWEST, MOST = 50, 100_000  # trips to learn from


def link_times(
    trips: Tables, network: Network, settings: Settings, data: Path | None = None
) -> Tables:
    """`links` in whole centimetres and milliseconds, whose sums are exact; and the `errors`."""
    arcs, inside = network.arcs, drivable(network).nodes["through"].to_numpy()
    arcs = arcs[inside[arcs["tail"]] & inside[arcs["head"]]].reset_index(drop=True)
    links = arcs[["from", "to", "tail", "head"]].assign(km=arcs["length"].round(5))
    places = trips["places"]
    known, held_out = _split(trips, settings.seed)
    if settings.link_times == "estimate":
        seconds = _estimated(links, network, places, known)
    else:
        seconds = _given(arcs, network, settings, data)
    links[HOURS] = np.rint(1000 * seconds).astype(np.int64)
    if held_out.empty:
        return {"links": links, "errors": pd.DataFrame({"travel_time_error": [np.nan]})}
    drives = build_drives(places, {"links": links}, settings)
    # The quickest path picks the links that were guessed too fast, so it needs a common factor.
    bias = 1.0
    if settings.link_times == "estimate":
        bias = float(np.median(known["seconds"] / np.maximum(_predicted(drives, known), 1)))
        links[HOURS] = np.rint(1000 * bias * seconds).astype(np.int64)
    pace = np.median(known["seconds"] / np.maximum(_km(drives, known), 1e-3))
    guesses = {
        "travel_time_error": bias * _predicted(drives, held_out),
        "constant_speed_error": pace * _km(drives, held_out),
    }
    errors = {
        name: [np.mean(abs(guess / held_out["seconds"] - 1))] for name, guess in guesses.items()
    }
    return {"links": links, "errors": pd.DataFrame(errors)}


def _split(day: Tables, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Real trips of a minute or more between two places: some to learn from, and a fifth held out."""
    trips = day["recorded"] if len(day["recorded"]) else day["trips"]
    trips = trips.assign(seconds=trips["dropoff"] - trips["pickup"])
    points = in_space(day["places"])
    moved = (points[trips["origin"]] != points[trips["destination"]]).any(axis=1)
    trips = trips[moved & (trips["seconds"] >= 60)]
    trips = trips.iloc[np.random.default_rng(seed).permutation(len(trips))]
    return trips.iloc[len(trips) // 5 :][:MOST], trips.iloc[: len(trips) // 5]


def _predicted(drives: Drives, trips: pd.DataFrame) -> Floats:
    return drives.taking(*trips[["pickup", "origin", "destination"]].to_numpy().T).astype(float)


def _km(drives: Drives, trips: pd.DataFrame) -> Floats:
    return drives.km[trips["origin"], trips["destination"]].astype(float)


def _estimated(
    links: pd.DataFrame, network: Network, places: pd.DataFrame, trips: pd.DataFrame
) -> Floats:
    if len(trips) < FEWEST:
        raise InputError(
            f"{len(trips)} trips are too few to estimate travel times from. Set `link_times: network`."
        )
    nodes, points = places["position"].to_numpy(), np.nan_to_num(in_space(network.nodes))
    trips = trips.assign(
        tail=nodes[trips["origin"]],
        head=nodes[trips["destination"]],
        hour=trips["pickup"] // 3600 % 24,
    )
    measured = links.assign(km=links["km"].clip(lower=1e-3))
    return estimate_seconds(measured, (points[links["tail"]] + points[links["head"]]) / 2, trips)


def _given(arcs: pd.DataFrame, network: Network, settings: Settings, data: Path | None) -> Floats:
    """A link or an hour that is not listed takes the network's `minutes`, or else `speed_kmh`."""
    steady = arcs["length"] / settings.speed_kmh * 60
    seconds = np.tile(60 * arcs.get("minutes", steady).fillna(steady).to_numpy()[:, None], 24)
    if settings.link_times == "network":
        return seconds
    source = settings.link_times
    listed = _table(source, network) if isinstance(source, TableSource) else _weekday(data)
    listed = listed.merge(_whole_links(arcs).assign(link=np.arange(len(arcs))), on=["from", "to"])
    seconds[listed["link"], listed["hour"].astype(int)] = 60 * listed["minutes"] * listed["share"]
    return seconds


def _whole_links(arcs: pd.DataFrame) -> pd.DataFrame:
    """The ends of the link that each arc is a share of, since a site may have split it."""
    if "link_share" not in arcs:
        return arcs[["from", "to"]].assign(share=1.0)
    return arcs[["link_from", "link_to", "link_share"]].set_axis(["from", "to", "share"], axis=1)


def _table(source: TableSource, network: Network) -> pd.DataFrame:
    table = read_table(source, TIME_COLUMNS)
    rows = table.frame
    table.refuse(~rows["hour"].isin(range(24)), "hour", "is no hour. Give one from 0 to 23.")
    pairs = pd.MultiIndex.from_frame(rows[["from", "to"]])
    unknown = ~pairs.isin(pd.MultiIndex.from_frame(_whole_links(network.arcs)[["from", "to"]]))
    table.refuse(unknown, "to", "has no link from that row's `from`. Correct it.")
    table.refuse(
        rows.duplicated(["from", "to", "hour"]), "hour", "comes twice for its link. Keep one."
    )
    return rows


def _weekday(data: Path | None) -> pd.DataFrame:
    """The file has seconds by link number, and 0 where it knows none."""
    from chargeplan.io.fetch import fetched

    ends = pd.read_csv(fetched("manhattan4091/edges.csv", data), names=["from", "to"], dtype="str")
    seconds = pd.read_csv(fetched(WEEKDAY_TIMES, data), names=range(24))
    minutes = ends.set_axis(ends.index.astype(int)).join(seconds / 60)
    return minutes.melt(["from", "to"], var_name="hour", value_name="minutes").query("minutes > 0")
