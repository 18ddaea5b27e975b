"""The programme study's results in words."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.glossary import COST, FLOW
from chargeplan.core.marks import joined
from chargeplan.core.quantity import Quantity
from chargeplan.io.account import percent
from chargeplan.report.labels import counted, money, number
from chargeplan.report.layers import Layers, on_network, places_in, with_routes
from chargeplan.report.on_time import CLOCK, SCOPE, delay_sentence, is_timed, with_the_clock
from chargeplan.report.view import RunView
from chargeplan.report.wording import Listing, Wording
from chargeplan.studies.programme.settings import USUAL_MINUTES

Given = Mapping[str, Any]
OVERNIGHT = ("overnight_kw", "overnight_cost", "max_overnight_stalls")


def _answer(row: pd.Series, settings: Given) -> str:
    served, today = percent(row["covered_share"]), percent(row["covered_share_today"])
    dated = row["last_year"] > 1
    by = f" by {row['last_year']:.0f}" if dated else ""
    nights, first_nights = (
        np.nan_to_num(row.get(name, 0)) for name in ("overnight_stalls", "first_overnight_stalls")
    )
    if not row["new_stalls"] and not nights:
        stands = f"What stands serves {served} of the flow{_of_trips(row, settings)}{by}."
        return f"Build nothing. {stands}{delay_sentence(row, settings)}"
    work = _work(row["stations_built"], row["new_stalls"], nights, bool(nights))
    kw = row["connection_kw"]
    power = f"{number(round(kw / 1000, 2 if kw < 10_000 else 1))} MW"
    if settings["plan"]:
        said = [f"The given programme has {work} for {money(row['capital'])}."]
    else:
        said = [f"Build {work}{by} for {money(row['capital'])}, with {power} connected in all."]
    if row["first_stalls"] < row["new_stalls"] or row["first_year"] < row["last_year"]:
        first = _work(row["first_stations"], row["first_stalls"], first_nights, bool(nights))
        said.append(
            f"The work begins in {row['first_year']:.0f}, with {first} for {money(row['first_capital'])}."
        )
    said.append(
        f"The flow that is served{_of_trips(row, settings)} goes from {today} today to {served}."
        + delay_sentence(row, settings)
    )
    if row.get("roadside_rests", 0) >= 1:
        trucks = counted(round(row["roadside_rests"]), "truck")
        said.append(
            f"Overnight stalls are for charging only. Parking elsewhere is assumed for {trucks} a night."
        )
    if row["simulated_wait_probability"] > 1 - settings["service_level"]:
        said.append(
            f"In a simulated week, {percent(row['simulated_wait_probability'])} of the peak's drivers wait"
            f" over {counted(settings['max_wait_minutes'], 'minute')}, which is more than is promised."
        )
    return " ".join(said)


def _of_trips(row: pd.Series, settings: Given) -> str:
    if row["trips"] != settings["top_trips"]:
        return ""
    return f" on the {counted(row['trips'], 'long trip')} with the largest flows"


def _work(sites: float, stalls: float, nights: float, two_kinds: bool) -> str:
    if two_kinds:
        parts = (sites, "site"), (stalls, "fast stall"), (nights, "overnight stall")
        return joined([counted(count, noun) for count, noun in parts if count])
    return (
        f"{counted(sites, 'site')} and {counted(stalls, 'stall')}"
        if sites
        else counted(stalls, "more stall")
    )


def _has_budgets(settings: Given) -> bool:
    return bool(settings["years"] and settings["years"][0]["budget"] is not None)


def _objective(settings: Given) -> Quantity:
    if settings["plan"] or _has_budgets(settings):
        return FLOW.called("Flow served over the years")
    return COST.called("Present cost")


def _best(settings: Given) -> str:
    if settings["plan"]:
        return "The programme was given, so only its routes were chosen, to serve the most flow."
    if _has_budgets(settings):
        return "The best programme serves the most flow over the years, within the budgets."
    return "The best programme serves each year's share at the least present cost."


def _is_timed_by_energy(settings: Given) -> bool:
    known = settings["kwh_per_km"] or any(car["kwh_per_km"] for car in settings["vehicles"] or ())
    return bool(known) and not settings["charge_minutes"]


def _scope(settings: Given) -> str:
    waits = (
        " A wait is judged as if each charge ahead in the queue were the longest that its site can"
        " get, which errs on the safe side."
    ) * _is_timed_by_energy(settings)
    if is_timed(settings):
        return f"{SCOPE} It makes no stop that it could skip and still be in time.{waits}"
    stops = "A vehicle makes no stop that it could skip, and charges just enough for its next leg."
    return waits and stops + waits


def _rests(settings: Given) -> bool:
    hours = settings.get("hours")
    return bool(hours and (hours["rule"] or hours["rest_hours"]))


def _in_force(settings: Given) -> Given:
    minutes = None if _is_timed_by_energy(settings) else settings["charge_minutes"] or USUAL_MINUTES
    priced = settings["selling_price"] is not None and not settings["tariff"]
    return {
        **with_the_clock(settings),
        **dict.fromkeys(() if _rests(settings) else OVERNIGHT),
        "charge_minutes": minutes,
        "energy_price": settings["energy_price"] if priced else None,
    }


def _layers(run: RunView, scenario: str) -> Layers:
    network, routes = run.network(scenario), run.table("routes", scenario)
    layers = on_network(network, run.table("stations", scenario), "Site", "stalls")
    used = run.table("substations", scenario).drop_duplicates("name")
    if len(used):
        layers = replace(layers, dots=places_in(used), dots_noun="Substation")
    last = routes[routes["year"] == routes["year"].max()]
    return with_routes(layers, network, last)


WORDING = Wording(
    "Which sites, how many stalls, how many megawatts and how much money, year by year?",
    _answer,
    _objective,
    (
        "capital",
        "stations_built",
        "new_stalls",
        "connection_kw",
        "covered_share_today",
        "covered_share",
    ),
    _layers,
    _scope,
    best=_best,
    more_numbers=lambda s: (
        ("overnight_stalls",) * _rests(s) + ("grant",) * (s["selling_price"] is not None)
    ),
    proven="The programme",
    assumptions=(
        *("range", "vehicles", "detour", "flow_per", "top_trips", "years", "peak_hour_share"),
        *(
            "charge_minutes",
            "kwh_per_km",
            "max_wait_minutes",
            "service_level",
            "stall_kw",
            "power_share",
        ),
        *CLOCK,
        *OVERNIGHT,
        *("min_stalls", "max_stalls", "station_cost", "stall_cost", "substations", "connection"),
        *("max_cable_km", "reinforcement_per_kw", "discount_rate", "life_years", "selling_price"),
        *("energy_price", "tariff", "require", "forbid", "built", "plan"),
    ),
    in_force=_in_force,
    leaves_out="drivers whom the programme does not serve but who come anyway, holidays,"
    " hills, weather, and the time that permits and grid works take",
    listings=(
        Listing(
            "Year by year",
            "years",
            (
                "year",
                "stations_built",
                "new_stalls",
                "new_overnight_stalls",
                "connection_kw",
                "capital",
                "carried_over",
                "covered_share",
                "binds",
            ),
        ),
        Listing(
            "What is built, and when",
            "programme",
            (
                "name",
                "year",
                "new_stalls",
                "stalls",
                "overnight_stalls",
                "connection_kw",
                "capital",
            ),
            "new_stalls > 0 or capital > 0",
            whole_by="year",
        ),
        Listing(
            "The peak hour's waits",
            "years",
            (
                "year",
                "wait_probability",
                "simulated_wait_probability",
                "full_probability",
                "simulated_full_probability",
            ),
        ),
        Listing(
            "The substations",
            "substations",
            ("name", "year", "sites", "free_kw", "used_kw", "reinforced_kw"),
            worst="reinforced_kw",
        ),
        Listing(
            "The regions", "regions", ("region", "year", "covered_share_today", "covered_share")
        ),
        Listing(
            "Each site as a business",
            "business",
            ("name", "utilisation", "capital", "present_value", "grant"),
            worst="grant",
        ),
        Listing(
            "The trips that no stalls could serve",
            "trips_at_fault",
            ("origin", "destination", "vehicle", "flow", "cause"),
            kinds="cause",
        ),
    ),
    side_by_side=("programme_map",),
)
