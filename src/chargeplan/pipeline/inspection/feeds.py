"""What the buses study makes of a GTFS feed."""

import zipfile
from collections.abc import Iterator
from pathlib import Path

from chargeplan.io.source import FeedSource
from chargeplan.studies.buses.inputs import service
from chargeplan.studies.buses.inputs.feed import feed_tables
from chargeplan.studies.buses.settings import Settings


def is_feed(path: str) -> bool:
    if Path(path).is_dir():
        return bool(FeedSource(path=path).files)
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith("stop_times.txt") for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):  # the reader of tables says what is wrong
        return False


def feed_lines(path: str) -> Iterator[str]:
    gtfs = feed_tables(Settings(feed=FeedSource(path=path)))
    buses = service.chosen_routes(gtfs["routes"], None, path)
    yield f"File: {path}, a GTFS feed"
    yield f"Bus routes: {len(buses):,} of {len(gtfs['routes']):,}"
    trips = service.with_departure_counts(gtfs["trips"], gtfs["frequencies"])
    trips = trips[trips["route_id"].isin(buses)]
    day = service.service_date(gtfs, service.per_service(trips), None, path)
    dates = service.trips_by_date(gtfs, service.per_service(trips)).index
    yield f"It has bus trips on {service.in_words(dates)}."
    trips = trips[trips["service_id"].isin(service.services_on(gtfs, day))]
    blocks, counts = trips["block_id"], trips["departures"]
    yield (
        f"With no `date`, the plan is for {day:%A, %Y-%m-%d}. Trips: {counts.sum():,}. Block ids:"
        f" {blocks[blocks != ''].nunique():,}. Trips with no block: {counts[blocks == ''].sum():,}."
    )
