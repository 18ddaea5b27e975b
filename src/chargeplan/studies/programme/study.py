"""The declaration of the programme study."""

from dataclasses import replace

from chargeplan.charging.stages import TARIFF
from chargeplan.core.glossary import (
    CAPITAL,
    CONNECTION,
    COST_COLUMNS,
    DEGREES,
    FLOW,
    ITINERARY,
    NAME,
    PLACE,
    ROUTE,
    STATION,
    TIMES,
    TRIPS_AT_FAULT,
    YEAR,
)
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.equipment.curves import CURVES
from chargeplan.network.stages import DEMAND, GIVEN, LONG_TRIPS, ZONING
from chargeplan.studies.programme.settings import DATASETS, GridDataset, Settings
from chargeplan.studies.study import Study

STALLS, NEW_STALLS = Quantity("Stalls", "count"), Quantity("New stalls", "count")
SERVED, TODAY = Quantity("Flow served", "share"), Quantity("Served with nothing built", "share")
KWH = Quantity("Energy", "kWh", "year")
WAITS = {
    "wait_probability": Quantity("Wait too long, promised", "share"),
    "simulated_wait_probability": Quantity("Wait too long, simulated", "share"),
}
ROUTES = {"year": YEAR, **ROUTE, "share": Quantity("Share of the trip's flow", "share")}
TABLES = {
    "stations": {
        **STATION,
        "year": YEAR.called("Opens in"),
        "stalls": STALLS.called("Stalls at the end"),
        "connection_kw": CONNECTION,
        "capital": CAPITAL.called("Capital in all years"),
    },
    "programme": {
        **PLACE,
        "year": YEAR,
        "stalls": STALLS,
        "new_stalls": NEW_STALLS,
        "arrivals_per_hour": Quantity("Arrivals in the peak hour", "count", "hour"),
        "connection_kw": CONNECTION,
        "kwh": KWH,
        "capital": CAPITAL,
        **WAITS,
        "simulated_peak_kw": Quantity("Simulated peak", "kW"),
    },
    "years": {
        "year": YEAR,
        "stations_built": Quantity("New sites", "count"),
        "new_stalls": NEW_STALLS,
        "stalls": STALLS,
        "connection_kw": CONNECTION,
        "capital": CAPITAL,
        "budget": Quantity("Budget", "money"),
        "carried_over": Quantity("Left for the next year", "money"),
        "flow_served": Quantity("Flow served, scaled", "flow"),
        "covered_share": SERVED,
        "covered_share_today": TODAY,
        "binds": text("What binds"),
        **WAITS,
    },
    "substations": {
        "name": NAME,
        **DEGREES,
        "year": YEAR,
        "sites": Quantity("Sites", "count"),
        "free_kw": Quantity("Free today", "kW"),
        "used_kw": Quantity("Taken by the programme", "kW"),
        "reinforced_kw": Quantity("Reinforced", "kW"),
    },
    "regions": {
        "region": text("Region"),
        "year": YEAR,
        "flow": FLOW,
        "covered_share": SERVED,
        "covered_share_today": TODAY,
    },
    "business": {
        **PLACE,
        "utilisation": Quantity("Use of its stalls", "share"),
        "revenue": Quantity("Revenue", "money", "year"),
        "running_cost": Quantity("Power and upkeep", "money", "year"),
        "capital": CAPITAL,
        "present_value": Quantity("Present value", "money"),
        "grant": Quantity("Grant needed", "money"),
    },
    "routes": ROUTES,
    "routes_today": ROUTES,
    "itineraries": {**ITINERARY, "route": Quantity("Route", "id")},
    "load": {
        "node": PLACE["node"],
        "year": YEAR,
        "minute": Quantity("From Monday's midnight", "min"),
        "kw": Quantity("Load", "kW"),
    },
    "trips_at_fault": TRIPS_AT_FAULT,
    "costs": COST_COLUMNS,
}
MEASURES = {
    "trips": Quantity("Trips planned for", "count"),
    "stations_built": Quantity("New sites", "count"),
    "stalls": STALLS,
    "new_stalls": NEW_STALLS,
    "connection_kw": CONNECTION,
    "covered_share_today": Quantity("Flow served today", "share"),
    "covered_share": Quantity("Flow served at the end", "share"),
    "first_year": Quantity("First year of work", "calendar year"),
    "last_year": Quantity("Last year", "calendar year"),
    "first_stations": Quantity("New sites in the first year of work", "count"),
    "first_stalls": Quantity("New stalls in the first year of work", "count"),
    "first_capital": Quantity("Capital in the first year of work", "money"),
    "simulated_wait_probability": WAITS["simulated_wait_probability"],
    "present_cost": Quantity("Present cost", "money"),
    "capital": CAPITAL,
}
EXTRAS = {
    **TIMES,
    "route": Quantity("Route", "id"),
    "overnight_stalls": Quantity("Overnight stalls", "count"),
    "new_overnight_stalls": Quantity("New overnight stalls", "count"),
    "first_overnight_stalls": Quantity("Overnight stalls in the first year of work", "count"),
    "roadside_rests": Quantity("Trucks that rest elsewhere", "count", "day"),
    "trucks_a_night": Quantity("Trucks that rest there", "count", "day"),
    "full_probability": Quantity("No overnight stall free, promised", "share"),
    "simulated_full_probability": Quantity("No overnight stall free, simulated", "share"),
    "vehicle": text("Vehicle"),
    "substation": text("Substation"),
    "level": text("Level"),
    "cable_km": Quantity("Cable", "km"),
    "grant": Quantity("Grants needed", "money"),
}
_PLACED = ("network", "demand", "zoning", "given", "fixed")

STUDY = Study(
    "programme",
    Settings,
    networks=lambda settings: {"network": settings.network},
    snap_km=lambda s: max((y.rule.terms.exit_km or 0 for y in s.years or () if y.rule), default=0),
    stages=(
        DEMAND,
        ZONING,
        replace(GIVEN, reads=lambda s: {"built": s.built, "plan": None}, when=lambda s: s.built),
        Stage(
            "fixed",
            "place_programme",
            "The stalls of a given programme, by site and year.",
            ".inputs.given:programme_tables",
            tables=("stalls", "cuts", "account"),
            reads=lambda s: {
                "plan": s.plan,
                "years": tuple(year.year for year in s.years or ()),
                "rests": s.rests,
            },
            after=("network", "demand", "given", "plan"),
            when=lambda settings: settings.plan,
            amends="chargeplan.studies.programme.inputs.given:with_programme",
        ),
        replace(LONG_TRIPS, after=_PLACED),
        Stage(
            "graded",
            "grade_by_rules",
            "For each year's rule, the stations that meet it and the sites that could.",
            ".inputs.rules:grade_by_rules",
            tables=("sites", "verdicts", "cuts", "set_aside", "account"),
            reads=lambda s: {"rules": tuple(year.rule for year in s.years)},
            after=_PLACED,
            when=lambda s: not s.plan and any(year.rule for year in s.years or ()),
        ),
        Stage(
            "grid",
            "read_substations",
            "The substations, each with its spare power.",
            ".inputs.substations:substation_tables",
            tables=("substations", "set_aside", "account"),
            reads=("substations",),
            after=("network",),
            when=lambda settings: settings.substations,
            datasets=lambda s: (
                tuple(DATASETS[s.substations.dataset])
                if isinstance(s.substations, GridDataset)
                else ()
            ),
        ),
        Stage(
            "regions",
            "read_regions",
            "The region of each node.",
            ".inputs.regions:region_tables",
            tables=("members", "account"),
            reads=("regions",),
            after=("network", "demand"),
            when=lambda settings: settings.regions,
        ),
        TARIFF,
        CURVES,
    ),
    tables=TABLES,
    measures=MEASURES,
    extras=EXTRAS,
    obstacle=".diagnosis:obstacle",
    optimise=".methods.optimise:optimise",
    why_infeasible=".diagnosis:shortfall",
    site_loads=".load:site_loads",
)
