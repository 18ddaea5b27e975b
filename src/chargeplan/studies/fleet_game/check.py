"""The independent check of a fleet_game plan. It replays every truck, and does both players' sums."""

import itertools
import math
from collections import Counter
from typing import Any

from chargeplan.core.checking import repayment, require, require_figures
from chargeplan.io.store import Tables
from chargeplan.studies.fleet_game.settings import Settings
from chargeplan.studies.result import Plan

SLACK = 1e-5


def check(pten: Tables, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    places = {place.place: place for place in pten["places"].itertuples()}
    vehicles = {vehicle.name: vehicle for vehicle in pten["vehicles"].itertuples()}
    routes = plan.tables["routes"]
    days = settings.days_per_year
    hours = pten["terms"]["step_hours"][0]
    customers = [name for name, place in places.items() if place.kind == "customer"]
    require(
        sorted(routes["place"][routes["action"] == "serve"]) == sorted(customers),
        "a customer is not served exactly once",
    )
    fleet = revenue = daily_km = yearly_kwh = 0.0
    for _, rows in routes.groupby("truck"):
        vehicle = vehicles[rows["vehicle"].iloc[0]]
        km = _replay(list(rows.itertuples()), vehicle, places, pten, settings)
        fleet += vehicle.cost * repayment(settings.discount_rate, settings.vehicle_years)
        fleet += days * km * vehicle.cost_per_km
        daily_km += km
    held = Counter(
        (row.place, round(row.start_hour / hours))
        for row in routes.itertuples()
        if row.action == "charge"
    )
    ports = Counter(dict(zip(plan.tables["stations"]["place"], plan.tables["stations"]["ports"])))
    for (name, step), trucks in held.items():
        require(trucks <= ports[name], f"{name} has too few ports in step {step}")
        place, price = places[name], settings.electricity_price
        fee = plan.measures["fee_charged"] if math.isnan(place.fee) else place.fee
        kwh = days * trucks * place.power_kw * settings.power_factor * hours
        fleet += kwh * (fee + (price[step] if isinstance(price, tuple) else price))
        revenue += kwh * fee
        yearly_kwh += kwh
    top = settings.max_fee if settings.fee == "best" else settings.fee
    require(
        plan.measures["fee_charged"] == top
        or (settings.fee == "best" and 0 <= plan.measures["fee_charged"] < top),
        "its fee is not allowed",
    )
    investment = sum(
        _outlay(place, ports[name], settings)
        for name, place in places.items()
        if place.kind == "station"
    )
    objective = (
        investment
        - revenue * (settings.planner != "central")
        + fleet * (settings.planner != "game")
    )
    claimed = {"provider_cost": investment - revenue, "fleet_cost": fleet, "objective": objective}
    claimed |= {"trucks": routes["truck"].nunique(), "ports": sum(ports.values())}
    claimed |= {"daily_km": daily_km, "daily_kwh": yearly_kwh / days}
    require_figures(plan.measures, claimed, plan.objective)


def _replay(
    rows: list[Any], vehicle: Any, places: dict[str, Any], pten: Tables, settings: Settings
) -> float:
    truck, terms = f"truck {rows[0].truck}", pten["terms"].iloc[0]
    legs = dict(zip(zip(pten["legs"]["tail"], pten["legs"]["head"]), pten["legs"]["km"]))
    kinds = [places[row.place].kind for row in rows]
    require(
        kinds[0] == kinds[-1] == "depot" and kinds.count("depot") == 2,
        f"{truck} makes no single round trip",
    )
    served = [places[row.place] for row in rows if places[row.place].kind == "customer"]
    require(
        len({place.operator for place in served}) == 1,
        f"{truck} serves no customer, or two operators'",
    )
    require(
        sum(place.demand for place in served) <= vehicle.capacity + SLACK, f"{truck} is overloaded"
    )
    clock, battery, driven = 0.0, vehicle.battery_kwh, 0.0
    for before, row in itertools.pairwise(rows):
        place = places[row.place]
        km = (
            0.0
            if before.place == row.place
            else legs.get((places[before.place].Index, place.Index), math.inf)
        )
        battery, driven = battery - km * vehicle.kwh_per_km, driven + km
        require(
            row.start_hour >= clock + km / terms["speed_kmh"] - SLACK,
            f"{truck} cannot be at {row.place} by then",
        )
        require(battery >= -SLACK, f"{truck} runs empty before {row.place}")
        require(
            (row.action == "serve") == (place.kind == "customer"),
            f"{truck} passes {row.place} without serving it",
        )
        clock = row.start_hour
        if row.action == "serve":
            require(
                place.earliest - SLACK <= clock <= place.latest + SLACK,
                f"{truck} misses the window of {row.place}",
            )
            clock += place.service_hours
        elif row.action == "charge":
            steps = clock / terms["step_hours"]
            require(
                place.kind == "station" and abs(steps - round(steps)) < SLACK,
                f"{truck} charges outside a station's steps",
            )
            clock = clock + terms["step_hours"]
            battery = battery + place.power_kw * settings.power_factor * terms["step_hours"]
            require(battery <= vehicle.battery_kwh + SLACK, f"{truck} overfills at {row.place}")
        require(
            abs(battery - row.battery_kwh) < 1e-3,
            f"{truck} has another battery level at {row.place}",
        )
    require(clock <= terms["horizon_hours"] + SLACK, f"{truck} is back too late")
    return driven


def _outlay(station: Any, ports: int, settings: Settings) -> float:
    allowed = (
        ports == station.existing_ports
        or max(station.existing_ports, station.min_ports) <= ports <= station.max_ports
    )
    require(allowed and ports == int(ports), f"{station.place} may not have {ports} ports")
    grid = min(settings.grid_kw.get(station.place, [station.grid_kw]))
    upgrade = (
        max(0, ports * station.power_kw * settings.power_factor - grid)
        * station.upgrade_cost_per_kw
    )
    price = (ports - station.existing_ports) * station.port_cost + upgrade
    return float(price * repayment(settings.discount_rate, settings.station_years))
