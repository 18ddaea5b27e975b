"""The declaration of the buses study."""

from chargeplan.charging.stages import TARIFF
from chargeplan.core.glossary import (
    CAPITAL,
    CONNECTION,
    COST_COLUMNS,
    DEGREES,
    END,
    LENGTH,
    NAME,
    START,
)
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.network.stages import WITH_CUTS
from chargeplan.studies.buses.settings import DATASETS, FeedDataset, Settings, SyntheticFeed
from chargeplan.studies.study import Study

TABLES = {
    "chargers": {
        "place": text("Place"),
        "name": NAME,
        "kind": text("Kind"),
        **DEGREES,
        "chargers": Quantity("Chargers", "count"),
        "kw": Quantity("Peak", "kW"),
        "daily_kwh": Quantity("Charged", "kWh", "day"),
        "cost": Quantity("Cost", "money", "year"),
        "connection_kw": CONNECTION,
    },
    "blocks": {
        "block": text("Block"),
        "routes": text("Routes"),
        "trips": Quantity("Trips", "count"),
        "start_minute": START,
        "end_minute": END,
        "km": LENGTH,
        "kwh": Quantity("Energy", "kWh"),
        "electric": text("Electric"),
        "buses": Quantity("Buses", "count"),
        "verdict": text("Verdict"),
    },
    "block_trips": {"block": text("Block"), "trip": text("Trip"), "start_minute": START},
    "duties": {
        "bus": Quantity("Bus", "id"),
        "activity": text("Activity"),
        "trip": text("Trip"),
        "block": text("Block"),
        "place": text("Place"),
        "start_minute": START,
        "end_minute": END,
        "km": LENGTH,
        "charged_kwh": Quantity("Charged", "kWh"),
        "battery_kwh": Quantity("Battery", "kWh"),
    },
    "charging": {
        "bus": Quantity("Bus", "id"),
        "place": text("Place"),
        "start_minute": START,
        "minute": Quantity("Step", "min"),
        "charged_kwh": Quantity("Charged", "kWh"),
    },
    "load": {
        "place": text("Place"),
        "minute": Quantity("Time", "min"),
        "kw": Quantity("Power", "kW"),
        "arrival_kw": Quantity("Power if charged on arrival", "kW"),
        "price": Quantity("Price", "money/kWh"),
    },
    "costs": COST_COLUMNS,
}
MEASURES = {
    "trips": Quantity("Trips planned for", "count"),
    "blocks": Quantity("Blocks", "count"),
    "buses": Quantity("Buses", "count"),
    "terminal_chargers": Quantity("Terminal chargers", "count"),
    "depot_chargers": Quantity("Depot chargers", "count"),
    "peak_kw": Quantity("Peak at a depot", "kW"),
    "service_km": Quantity("Service", "km", "day"),
    "deadhead_km": Quantity("Deadhead", "km", "day"),
    "terminals_equipped": Quantity("Terminals equipped", "count"),
    "split_blocks": Quantity("Split blocks", "count"),
    "diesel_blocks": Quantity("Diesel blocks", "count"),
    "electric_km": Quantity("Electric", "km", "day"),
    "bus_cost": Quantity("Bus cost", "money", "year"),
    "site_cost": Quantity("Site cost", "money", "year"),
    "charger_cost": Quantity("Charger cost", "money", "year"),
    "deadhead_cost": Quantity("Deadhead cost", "money", "year"),
    "energy_cost": Quantity("Energy cost", "money", "year"),
    "demand_cost": Quantity("Demand cost", "money", "year"),
    "diesel_cost": Quantity("Diesel cost", "money", "year"),
    "daily_kwh": Quantity("Charged", "kWh", "day"),
    "depot_bill": Quantity("Depot bill", "money", "year"),
    "arrival_peak_kw": Quantity("Peak if charged on arrival", "kW"),
    "arrival_bill": Quantity("Bill if charged on arrival", "money", "year"),
    "depot_alone_cost": Quantity("Cost with depot charging alone", "money", "year"),
    "every_terminal_cost": Quantity("Cost with every terminal equipped", "money", "year"),
    "capital": CAPITAL,
}
EXTRAS = {"cost_per_year": Quantity("Cost", "money", "year")}

STAGES = (
    Stage(
        "gtfs",
        "read_feed",
        "A GTFS feed's files, as tables.",
        ".inputs.feed:feed_tables",
        tables=(
            *("routes", "trips", "stops", "stop_times"),
            *("calendar", "calendar_dates", "frequencies", "shapes", "about", "account"),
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
    site_loads=".load:site_loads",
    extras=EXTRAS,
    quick=lambda s, _: isinstance(s.feed, SyntheticFeed) and s.feed.synthetic <= 12,
    obstacle=".problem:obstacle",
)
