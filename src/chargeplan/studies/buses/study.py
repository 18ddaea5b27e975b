"""The declaration of the buses study."""

from chargeplan.charging.stages import TARIFF
from chargeplan.core.stage import Stage
from chargeplan.network.stages import WITH_CUTS
from chargeplan.studies.buses.settings import DATASETS, FeedDataset, Settings, SyntheticFeed
from chargeplan.studies.study import Study

TABLES = {
    "chargers": ("place", "name", "kind", "lat", "lon", "chargers", "kw", "daily_kwh", "cost"),
    "blocks": (
        *("block", "routes", "trips", "start_minute", "end_minute", "km", "kwh"),
        *("electric", "buses", "verdict"),
    ),
    "block_trips": ("block", "trip", "start_minute"),
    "duties": (
        *("bus", "activity", "trip", "block", "place", "start_minute", "end_minute", "km"),
        *("charged_kwh", "battery_kwh"),
    ),
    "charging": ("bus", "place", "start_minute", "minute", "charged_kwh"),
    "load": ("place", "minute", "kw", "arrival_kw", "price"),
}
MEASURES = (
    *("trips", "blocks", "buses", "terminal_chargers", "depot_chargers", "peak_kw"),
    *(
        "service_km",
        "deadhead_km",
        "terminals_equipped",
        "split_blocks",
        "diesel_blocks",
        "electric_km",
    ),
    *("bus_cost", "site_cost", "charger_cost", "deadhead_cost", "energy_cost", "demand_cost"),
    *("diesel_cost", "daily_kwh", "depot_bill", "arrival_peak_kw", "arrival_bill"),
    *("depot_alone_cost", "every_terminal_cost"),
)

STAGES = (
    Stage(
        "gtfs",
        "read_feed",
        "A GTFS feed's files, as tables.",
        ".inputs.feed:feed_tables",
        tables=(
            *("routes", "trips", "stops", "stop_times"),
            *("calendar", "calendar_dates", "frequencies", "shapes", "about"),
        ),
        reads=lambda s: {"feed": s.feed, "seed": s.seed * isinstance(s.feed, SyntheticFeed)},
        datasets=lambda s: (DATASETS[s.feed.dataset],) if isinstance(s.feed, FeedDataset) else (),
    ),
    Stage(
        "timetable",
        "build_timetable",
        "One day's bus trips, with their blocks, their terminals and the deadheads between those.",
        ".inputs.timetable:timetable_tables",
        tables=(
            "day",
            "trips",
            "places",
            "stops",
            "passed_over",
            "deadheads",
            "lines",
            "cuts",
            "set_aside",
            "account",
        ),
        amends=WITH_CUTS,
        reads=(
            "date",
            "routes",
            "depot",
            "circuity",
            "stop_circuity",
            "distance_unit",
            "terminal_km",
        ),
        after=("network", "gtfs"),
    ),
    TARIFF,
)
STUDY = Study(
    "buses",
    Settings,
    needs={"feed": "a GTFS zip file or folder"},
    networks=lambda settings: {"network": settings.network} if settings.network else {},
    stages=STAGES,
    tables=TABLES,
    measures=MEASURES,
    quick=lambda s, _: isinstance(s.feed, SyntheticFeed) and s.feed.synthetic <= 12,
    obstacle=".problem:obstacle",
)
