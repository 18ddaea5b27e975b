"""Reading the trips, and setting aside those that cannot be right."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.io.account import book, entry, notice, of_set_aside
from chargeplan.io.header import fold
from chargeplan.io.repeats import REPEAT, REPEAT_COLUMNS, repeats
from chargeplan.io.set_aside import gather, refuse_heavy_loss, set_aside
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Column, Table, read_table
from chargeplan.network.coordinates import coordinate_columns, coordinates, in_space, km_per_unit
from chargeplan.network.limits import at_most
from chargeplan.network.model import Network
from chargeplan.network.snapping import nearest_nodes, too_far
from chargeplan.studies.ride_hail.inputs.places import distinct_places, drivable, rows_of_nodes
from chargeplan.studies.ride_hail.inputs.sites import with_sites
from chargeplan.studies.ride_hail.inputs.sources import resampled, synthetic_trips
from chargeplan.studies.ride_hail.settings import (
    MAX_TRIPS,
    TLC_ZONES,
    TRIP_DATASETS,
    Settings,
    SyntheticTrips,
    TripsDataset,
)

ENDS = ("pickup", "dropoff")
_TIMES = ("{}_datetime", "tpep_{}_datetime", "lpep_{}_datetime", "trip_{}_datetime")
TRIP_COLUMNS = [
    *(
        Column(
            f"{end}_time",
            "time",
            aliases=(*(t.format(end) for t in _TIMES), f"trip_{word}_timestamp"),
            blanks=True,
            lenient=True,
        )
        for end, word in zip(ENDS, ("start", "end"))
    ),
    *coordinate_columns("pickup_", "start_", "pickup_centroid_", lenient=True),
    *coordinate_columns("dropoff_", "end_", "dropoff_centroid_", lenient=True),
    Column("pickup_zone", required=False, aliases=("PULocationID",)),
    Column("dropoff_zone", required=False, aliases=("DOLocationID",)),
    *REPEAT_COLUMNS,
]
PLACINGS = (("lon", "lat"), ("x", "y"), ("zone",))
ONE_DAY = pd.Timedelta(days=1)
STRAY = pd.Timedelta(days=31)
TOP_KMH = 200
CITY_KMH = 30  # in a straight line, for a trip whose recorded times are equal
GRIDS = (15, 10, 5)  # minutes to which open data rounds its times


@dataclass
class _Sieve:
    """The rows that are left, and the record of the others."""

    name: str
    rows: pd.DataFrame
    aside: list[pd.DataFrame] = field(default_factory=list)
    said: list[str] = field(default_factory=list)

    def drop(self, wrong: Any, reason: str, asked: bool = False) -> None:
        wrong = np.asarray(wrong)
        self.aside.append(
            set_aside(self.name, pd.Series("trip", self.rows.index[wrong]), reason, asked)
        )
        self.rows = self.rows[~wrong]
        if self.rows.empty:
            counts = gather(self.aside)["reason"].value_counts()
            reasons = "; ".join(f"{reason} ({count:,})" for reason, count in counts.items())
            raise InputError(f"{self.name}: no trip is left. Set aside: {reasons}.")

    def end(self, end: str) -> pd.DataFrame:
        axes = ["lon", "lat"] if f"{end}_lat" in self.rows else ["x", "y"]
        return self.rows[[f"{end}_{axis}" for axis in axes]].set_axis(axes, axis=1)


def read_trips(settings: Settings, network: Network | None, data: Path | None = None) -> Tables:
    """`trips` by pickup, with times in seconds after midnight and ends as rows of `places`.
    `recorded` has the real trips of a resampled day."""
    table = _table(settings, data)
    if table.frame.empty:
        raise InputError(f"{table.name} has no trips. Give it a row for each.")
    sieve, grid = _Sieve(table.name, table.frame), _rounding(table.frame)
    midnight = _keep_timely(sieve, table, settings, grid)
    read, table = len(table.frame), replace(table, frame=sieve.rows)  # which frees the other days
    at_most(MAX_TRIPS, len(sieve.rows), f"trips in {table.name}", "Shorten the `period`.")
    zones = _locate(sieve, table, settings, network, data)
    _keep_plausible(sieve, settings, km_per_unit(network), grid)
    ends = _snapped(sieve, drivable(network)) if network else pd.concat(map(sieve.end, ENDS))
    places, place = distinct_places(ends)
    places, sites, said = with_sites(places, settings, network)
    rows = sieve.rows
    seconds = {end: (rows[f"{end}_time"] - midnight) // pd.Timedelta(seconds=1) for end in ENDS}
    origin, destination = place.reshape(2, -1)
    trips = _ordered(
        pd.DataFrame({"trip": rows.index, **seconds, "origin": origin, "destination": destination})
    )
    aside = gather(sieve.aside)
    refuse_heavy_loss(aside, len(rows), table.name, "trips", settings.max_set_aside)
    notices = map(notice, [*sieve.said, *said])
    account = book([entry("read", "trips", read), of_set_aside(aside), *notices])
    tables = {
        "places": places,
        "sites": sites,
        "zones": zones,
        "set_aside": aside,
        "account": account,
    }
    if settings.resample:
        drawn = _ordered(resampled(trips, settings.resample, settings.seed))
        return tables | {"trips": drawn, "recorded": trips}
    return tables | {"trips": trips, "recorded": trips[:0]}


def timely(table: Table, settings: Settings) -> pd.DataFrame:
    """The account of what the times alone rule out."""
    sieve, grid = _Sieve(table.name, table.frame), _rounding(table.frame)
    _keep_timely(sieve, table, settings, grid)
    rounded = [f"The times are rounded to {grid} minutes."] * bool(grid)
    return book([of_set_aside(gather(sieve.aside)), *map(notice, [*sieve.said, *rounded])])


def _ordered(trips: pd.DataFrame) -> pd.DataFrame:
    return trips.sort_values([*ENDS, "origin", "destination", "trip"], ignore_index=True)


def _table(settings: Settings, data: Path | None) -> Table:
    source = settings.trips
    if isinstance(source, SyntheticTrips):
        source = synthetic_trips(source.synthetic, settings.seed)
    if isinstance(source, TripsDataset):
        file = _public(TRIP_DATASETS[source.dataset], data)
        return replace(read_table(file, TRIP_COLUMNS, settings.timezone), name=source.dataset)
    return read_table(source, TRIP_COLUMNS, settings.timezone, "the trips")


def _public(file: str, data: Path | None) -> TableSource:
    from chargeplan.io.fetch import fetched

    return TableSource(path=str(fetched(file, data)))


def _rounding(rows: pd.DataFrame) -> int:
    """The minutes to which the times are rounded, or 0. A few times may be round by chance."""
    times = [rows[f"{end}_time"].dt for end in ENDS]
    minutes = pd.concat([each.minute[each.second == 0] for each in times])
    most = 0.99 * max(sum(rows[f"{end}_time"].count() for end in ENDS), 1)
    return next((g for g in GRIDS if len(rows) >= 10 and (minutes % g == 0).sum() >= most), 0)


def _keep_timely(sieve: _Sieve, table: Table, settings: Settings, grid: int) -> pd.Timestamp:
    """Returns the midnight from which times are counted. Other days go first, so that their faults
    do not count against the planned one."""
    longest = settings.max_trip_hours
    faults = {
        "a time is missing": _hours(sieve).isna(),
        "negative or zero duration": _hours(sieve) < (0 if grid else 1 / 3600),
        f"longer than {longest:g} hours (`max_trip_hours`)": _hours(sieve) > longest,
    }
    pickups = sieve.rows["pickup_time"]
    if len(sound := pickups[~np.any(list(faults.values()), axis=0)]):
        start, end = _planned_day(sound, settings, sieve.name)
        other = pickups.notna() & ~pickups.between(start, end, "left")
        stray = (pickups - start).abs() > STRAY
        if settings.period or not settings.resample:
            other &= ~stray | bool(settings.period) | (stray.mean() > 0.1)
            reason = "outside the `period`" if settings.period else "outside the busiest 24 hours"
            sieve.drop(other, reason, asked=True)
        faults["stray date, over 31 days from the rest"] = stray
    for reason, fault in faults.items():
        sieve.drop(fault[sieve.rows.index], reason)
    copies, said = repeats(replace(table, frame=sieve.rows), "trips")
    sieve.drop(copies, REPEAT, asked=True)
    sieve.said += [*table.notices, *said]
    return sieve.rows["pickup_time"].min().normalize()


def _planned_day(pickups: pd.Series, settings: Settings, file: str) -> tuple[pd.Timestamp, ...]:
    if not settings.period:
        times = np.sort(np.asarray(pickups.values))  # pandas' sort makes several copies
        in_a_day = times.searchsorted(times + np.timedelta64(1, "D"))
        in_a_day -= np.arange(len(times))
        start = pickups.iloc[np.argmax(pickups.values == times[in_a_day.argmax()])]
        return start, start + ONE_DAY
    start, end = (
        pd.Timestamp(time).tz_localize(pickups.dt.tz, True, "shift_forward")
        for time in (settings.period.start, settings.period.until)
    )
    if not pickups.between(start, end, "left").any():
        raise InputError(
            f"{file} has no pickup in the `period`. Most lie between"
            f" {pickups.quantile(0.01):%Y-%m-%d %H:%M} and {pickups.quantile(0.99):%Y-%m-%d %H:%M}."
        )
    return start, end


def _hours(sieve: _Sieve) -> pd.Series:
    return (sieve.rows["dropoff_time"] - sieve.rows["pickup_time"]).dt.total_seconds() / 3600


def _locate(
    sieve: _Sieve, table: Table, settings: Settings, network: Network | None, data: Path | None
) -> pd.DataFrame:
    """Leaves the rows with their times and both ends' coordinates. Returns the zones, if any."""
    zones = pd.DataFrame(columns=["name"], dtype="str")
    given = sieve.rows.dropna(axis=1, how="all")
    for axes in PLACINGS[:2]:
        if set(columns := [f"{end}_{axis}" for end in ENDS for axis in axes]) <= set(given):
            sieve.rows = given[["pickup_time", "dropoff_time", *columns]]
            sieve.drop(given[columns].isna().any(axis=1), "a coordinate is missing")
            if "lat" in axes:
                _keep_on_earth(sieve, columns)
            left, crs = replace(table, frame=sieve.rows), network.crs if network else None
            ends = [coordinates(left, crs, f"{end}_") for end in ENDS]
            break
    else:
        _require_zones(table, set(given))
        ends, zones = _zone_points(sieve, table, settings, data)
    points = [places.add_prefix(f"{end}_") for end, places in zip(ENDS, ends)]
    sieve.rows = pd.concat([sieve.rows[["pickup_time", "dropoff_time"]], *points], axis=1)
    sieve.drop(sieve.rows.isna().any(axis=1), "unknown zone")
    return zones


def _keep_on_earth(sieve: _Sieve, columns: list[str]) -> None:
    sieve.drop((sieve.rows[columns] == 0).any(axis=1), "zero coordinates")
    beyond = (sieve.rows[columns].abs() > [180, 90, 180, 90]).any(axis=1)
    if beyond.mean() < 0.5:  # else the whole file is wrong, and `coordinates` will say how
        sieve.drop(beyond, "coordinates out of range")


def _require_zones(table: Table, filled: set[str]) -> None:
    """Names what is lacking from the way of giving places that the table comes nearest to."""
    ways = [{f"{end}_{part}" for end in ENDS for part in parts} for parts in PLACINGS]
    if lacking := max(ways, key=lambda way: len(way & filled) / len(way)) - filled:
        raise InputError(
            f"{table.name} has no values for {', '.join(sorted(lacking))}. It needs pickup_lat,"
            " pickup_lon, dropoff_lat and dropoff_lon; or the same with _x and _y in km; or"
            " pickup_zone and dropoff_zone. Fill them in, rename them, or map them with `columns`."
        )


def _zone_points(
    sieve: _Sieve, table: Table, settings: Settings, data: Path | None
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    if not settings.zones and fold(table.labels["pickup_zone"]) != "pulocationid":
        raise InputError(f"{table.name} gives zones. Name a layer of their shapes in `zones`.")
    from chargeplan.studies.ride_hail.inputs.zones import outlines, points_in_zones, read_zones

    ids = pd.concat([sieve.rows[f"{end}_zone"] for end in ENDS])
    zones = read_zones(settings.zones or _public(TLC_ZONES, data))
    points = points_in_zones(ids, zones, settings.seed)
    return [points.iloc[: len(sieve.rows)], points.iloc[len(sieve.rows) :]], outlines(zones)


def _keep_plausible(sieve: _Sieve, settings: Settings, scale: float, grid: int) -> None:
    pickups, dropoffs = (scale * in_space(sieve.end(end)) for end in ENDS)
    middle = np.median(pickups, axis=0)
    far = np.linalg.norm([pickups - middle, dropoffs - middle], axis=2).max(axis=0)
    far = far > settings.city_radius_km
    reason = f"more than {settings.city_radius_km:g} km (`city_radius_km`) from the middle"
    if far.mean() > 0.5:
        raise InputError(
            f"{sieve.name}: most trips reach {reason}. Give x and y in km, check that no"
            " coordinates are swapped, or raise that."
        )
    km = np.linalg.norm(pickups - dropoffs, axis=1)
    fast = km > TOP_KMH * (_hours(sieve).to_numpy() + grid / 60)
    if grid:
        _give_durations(sieve, km, grid)
    sieve.drop(far, reason)
    sieve.drop(fast[~far], f"faster than {TOP_KMH} km/h")


def _give_durations(sieve: _Sieve, km: Floats, grid: int) -> None:
    """Two times that round alike lie a third of the grid apart on average, and at most all of it."""
    short = _hours(sieve) == 0
    minutes = np.clip(60 * km / CITY_KMH, grid / 3, grid).round() * short.to_numpy()
    ends = sieve.rows["dropoff_time"] + pd.to_timedelta(minutes, "min")
    sieve.rows = sieve.rows.assign(dropoff_time=ends)
    sieve.said += [
        f"{sieve.name}: its times are rounded to {grid} minutes. Trips whose two times are equal"
        f" ({short.sum():,}) get {grid / 3:.0f} to {grid} minutes, by their length."
    ] * bool(short.any())


def _snapped(sieve: _Sieve, network: Network) -> pd.DataFrame:
    nodes = np.array([nearest_nodes(network, sieve.end(end), sieve.name) for end in ENDS])
    off = (nodes < 0).any(axis=0)
    sieve.drop(off, too_far(network))
    return rows_of_nodes(network, nodes[:, ~off].ravel())
